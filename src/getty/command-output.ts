// Runs a command whose output is part of the banner: `iM`, and tput for `cs`.
import { startChild } from '../os/spawn';
import { limited, TIME_UP } from './clock';
import type { GettyLine } from './line';
import { MAX_SHOWN_BYTES } from './machine-facts';

// A command that hangs, on a dead network mount say, must not keep the prompt away.
const COMMAND_MS = 10_000;

/** What the command wrote, up to the limits of time and size. A failure is logged, not thrown. */
export async function commandOutput(
  line: GettyLine,
  command: string,
  terminalType: string,
  signal: AbortSignal,
): Promise<Buffer> {
  const child = await startChild(['/bin/sh', '-c', `exec 2>&1; ${command}`], {
    stdio: ['ignore', 'pipe', 'ignore'],
    env: { TERM: terminalType },
  }).catch((error: Error) => line.log('warning', `cannot run "${command}": ${error.message}`));
  const output = child?.process.stdout;
  if (!child || !output) return Buffer.alloc(0);

  let gathered = Buffer.alloc(0);
  const gather = (inner: AbortSignal) =>
    new Promise<void>((resolve, reject) => {
      inner.addEventListener('abort', () => reject(inner.reason), { once: true });
      output.on('close', resolve).on('data', (bytes: Buffer) => {
        gathered = Buffer.concat([gathered, bytes]);
        if (gathered.length >= MAX_SHOWN_BYTES) resolve();
      });
    });
  try {
    if ((await limited(line.clock, COMMAND_MS, signal, gather)) === TIME_UP) {
      line.log('warning', `"${command}" was stopped after ${COMMAND_MS / 1000} s`);
    }
    return gathered.subarray(0, MAX_SHOWN_BYTES);
  } finally {
    output.destroy();
    // Waited for, or login would inherit a child that it knows nothing of.
    await child.stop('SIGKILL');
  }
}
