// `gettyplex clog`, and the program under that name: logs a console's lines with the time in front.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { ClientError } from '../../client/failure';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { Backoff, within } from '../../os/pacing';
import { addConnectionFlags, type ConnectionFlags } from '../client-flags';
import { consoleOpener, openPath, type ClogSource } from '../clog/source';
import { StampedLog } from '../clog/stamped-log';
import { newProgram } from '../program';

// What a server's consoles say before we are back is not logged, so the wait for it is short.
const RETRY_MS = 100;
// A server that answers and says no logs each attempt.
const LONGEST_RETRY_MS = 5000;
const LAST_WRITE_MS = 5000;

type Report = (text: string) => void;

export function clogProgram(name: string): Command {
  const program = newProgram(
    name,
    "Append a console's lines to a file, each with the time in front.",
  )
    .argument('<CONSOLE>', "a console's name or, with a slash in it, a file's path")
    .argument('<LOGFILE>', 'the file to append to')
    .addHelpText('after', '\nIt waits out a restart of the server. SIGHUP reopens the log.');
  return addConnectionFlags(program);
}

/** Resolves to why the feed ended. Throws if a finite one could not be read to its end. */
async function copy(input: ClogSource, log: StampedLog): Promise<string> {
  try {
    for await (const chunk of input.chunks) await log.write(chunk);
    return 'closed by the other end';
  } catch (error) {
    if (input.isFinite) throw new InputError(describeSystemError(error));
    return describeSystemError(error);
  }
}

async function regain(
  open: () => Promise<ClogSource>,
  backoff: Backoff,
  report: Report,
): Promise<ClogSource> {
  let said: string | undefined;
  for (let waitMs = backoff.next(); ;) {
    await sleep(waitMs);
    try {
      return await open();
    } catch (error) {
      const reason = describeSystemError(error);
      if (reason !== said) report(`${reason}; trying again`);
      said = reason;
      const refused = error instanceof ClientError && error.reason !== 'unreachable';
      waitMs = refused ? backoff.next() : RETRY_MS;
    }
  }
}

async function follow(
  first: ClogSource,
  open: () => Promise<ClogSource>,
  log: StampedLog,
  report: Report,
): Promise<void> {
  const backoff = new Backoff(RETRY_MS, LONGEST_RETRY_MS);
  for (let input = first; ;) {
    const since = performance.now();
    const reason = await copy(input, log);
    if (input.isFinite) return;
    if (performance.now() - since > LONGEST_RETRY_MS) backoff.reset();
    log.mark(`lost the console: ${reason}`);
    input = await regain(open, backoff, report);
    log.mark('the console is back; anything it said meanwhile is missing');
  }
}

function handleSignals(log: StampedLog): void {
  process.on('SIGHUP', () => void log.reopen());
  for (const signal of ['SIGTERM', 'SIGINT'] as const) {
    // Only a fatal signal ends a read that waits on a mount, so the same one is raised again.
    process.once(signal, () => {
      void within(LAST_WRITE_MS, log.close(), undefined).then(() =>
        process.kill(process.pid, signal),
      );
    });
  }
}

export async function run(args: string[], name: string): Promise<number> {
  const program = clogProgram(name).parse(args, { from: 'user' });
  const [source = '', path = ''] = program.args;
  const report: Report = (text) => console.error(`${name}: ${text}`);
  const open = source.includes('/')
    ? (): Promise<ClogSource> => openPath(source)
    : await consoleOpener(source, program.opts<ConnectionFlags>());

  const log = new StampedLog(path, report);
  handleSignals(log);
  try {
    // A first attempt that fails is most likely a mistake, and is not repeated.
    await follow(await open(), open, log, report);
    return 0;
  } finally {
    await log.close();
  }
}
