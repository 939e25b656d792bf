// Going into the background, and the pid file by which an init script then finds the server.
import { spawn } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { readFile, unlink, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { describeSystemError, InputError } from '../config/diagnostic';
import type { Journal } from '../os/journal';
import { exists, onMount } from '../os/mounts';
import { within } from '../os/pacing';

const DAEMON_MARK = 'GETTYPLEX_DAEMON';
const PID_FILE_PATIENCE_MS = 2000;
// Debian's folder for it belongs to another user, who must not steer root's write with a link.
const PID_FILE_FLAGS =
  constants.O_WRONLY |
  constants.O_CREAT |
  constants.O_TRUNC |
  constants.O_NOFOLLOW |
  constants.O_NONBLOCK;

/** Whether this process has been started as the background half. Its own children must not think so. */
export const isDaemon = process.env[DAEMON_MARK] !== undefined && process.send !== undefined;
Reflect.deleteProperty(process.env, DAEMON_MARK);

interface Outcome {
  readonly status: number;
  readonly message?: string;
}

/** Node cannot fork, so it runs itself again; and returns only once that one serves, or has failed. */
export async function startDaemon(): Promise<number> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    env: { ...process.env, [DAEMON_MARK]: '1' },
  });
  const { status, message } = await new Promise<Outcome>((resolve, reject) => {
    child.once('message', resolve).once('error', reject);
    child.once('close', () => resolve({ status: 1, message: 'the server ended while starting' }));
  });
  if (child.connected) child.disconnect();
  child.unref();
  if (status !== 0) throw new InputError(message ?? '', { exitCode: status });
  return 0;
}

export function tellParent(outcome: Outcome): Promise<void> {
  return new Promise((resolve) =>
    isDaemon ? process.send?.(outcome, () => resolve()) : resolve(),
  );
}

/** Debian's conserver package has folders of its own for both files. */
export function usualLogFile(): string {
  return existsSync('/var/log/conserver/.')
    ? '/var/log/conserver/server.log'
    : '/var/log/conserver';
}

/** For the foreground half: the other could say this only in that very log. */
export function warnIfUnwritable(log: string, journal: Journal): void {
  try {
    accessSync(existsSync(log) ? log : dirname(log), constants.W_OK);
  } catch (error) {
    journal.error(`cannot write the server's log ${log}: ${describeSystemError(error)}`);
  }
}

export async function usualPidFile(): Promise<string> {
  return (await exists('/run/conserver')) ? '/run/conserver/conserver.pid' : '/run/conserver.pid';
}

/** A failure is logged and no more. Gives the function that removes the file again. */
export async function writePidFile(path: string, journal: Journal): Promise<() => Promise<void>> {
  const content = `${process.pid}\n`;
  const written = onMount(path, () =>
    writeFile(path, content, { flag: PID_FILE_FLAGS, mode: 0o644 }),
  ).catch((error: unknown) => journal.error(`cannot write ${path}: ${describeSystemError(error)}`));
  await within(PID_FILE_PATIENCE_MS, written, undefined);
  const remove = async (): Promise<void> => {
    if ((await readFile(path, 'utf8')) === content) await unlink(path);
  };
  // It may never have been written, or someone has cleaned up.
  return () =>
    within(
      PID_FILE_PATIENCE_MS,
      onMount(path, remove).catch(() => {}),
      undefined,
    );
}
