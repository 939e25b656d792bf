// Puts the user on the shared console, through the ordinary client in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Console } from '../../mux/console';
import { PROGRAM } from './directions';

// After piped input has ended, this much silence means that the answers are in.
const QUIET_MS = 2000;
const LEAVE = '\x05c.';

/** Passes a script on, and leaves after it. With no input at all, the server just stays up. */
async function feed(keys: NodeJS.WritableStream, { stream, input }: Console): Promise<void> {
  let typed = false;
  for await (const bytes of process.stdin) {
    typed = true;
    if (!keys.write(bytes)) await once(keys, 'drain');
  }
  if (!typed) return;
  do await sleep(QUIET_MS);
  while (!input.isEmpty || Date.now() - stream.lastOutputAt < QUIET_MS);
  keys.write(LEAVE);
}

/** Resolves when the user has left. `stop` ends the client first, which would wait for a new server. */
export async function attachUser(
  shared: Console,
  socket: string,
  stop: AbortSignal,
): Promise<void> {
  const args = [PROGRAM, 'console', '-n', '-C', '/dev/null', '--socket', socket, '-A', shared.name];
  // A token in the environment is for some other server.
  const env = { ...process.env, GETTYPLEX_TOKEN: undefined, GETTYPLEX_TOKEN_FILE: undefined };
  const client = spawn(process.execPath, args, {
    env,
    stdio: [process.stdin.isTTY ? 0 : 'pipe', 1, 2],
  });
  stop.addEventListener('abort', () => client.kill());
  // A client that has ended takes no more input, and that is no failure.
  if (client.stdin)
    feed(
      client.stdin.on('error', () => {}),
      shared,
    ).catch(() => {});
  await once(client, 'exit');
}
