// Going into the background, and the pid file by which an init script then finds the server.
import { spawn } from 'node:child_process';
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { describeSystemError, InputError } from '../config/diagnostic';
import type { Journal } from '../os/journal';

const DAEMON_MARK = 'GETTYPLEX_DAEMON';
// Debian's folder for it belongs to another user, who must not steer root's write with a link.
const PID_FILE_FLAGS =
  constants.O_WRONLY |
  constants.O_CREAT |
  constants.O_TRUNC |
  constants.O_NOFOLLOW |
  constants.O_NONBLOCK;

/** Whether this process is the background half. Its own children must not think so. */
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

export function usualPidFile(): string {
  return existsSync('/run/conserver') ? '/run/conserver/conserver.pid' : '/run/conserver.pid';
}

/** A failure is logged and no more. Returns the function that removes the file again. */
export function writePidFile(path: string, journal: Journal): () => void {
  const content = `${process.pid}\n`;
  try {
    const fd = openSync(path, PID_FILE_FLAGS, 0o644);
    try {
      writeFileSync(fd, content);
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    journal.error(`cannot write ${path}: ${describeSystemError(error)}`);
  }
  return () => {
    try {
      if (readFileSync(path, 'utf8') === content) unlinkSync(path);
    } catch {
      // It was never written, or someone has cleaned up.
    }
  };
}
