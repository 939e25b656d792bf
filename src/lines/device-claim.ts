// Opens a serial port for ourselves alone, or says exactly what stands in the way.
import fs from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { describeSystemError } from '../config/diagnostic';
import { LineMissing } from '../mux/line';
import { findGroup } from '../os/accounts';
import { tryLock } from '../os/descriptor';
import { errorCode } from '../os/libc';
import { exists, onMount } from '../os/mounts';
import { within } from '../os/pacing';
import { lockFileOf, lockHolder, processName, setExclusive, takeLockFile } from '../os/port-lock';
import { TTY_OPEN_FLAGS } from '../os/pty';

// Both can take a while on a USB adapter, so they run off the main thread.
const open = promisify(fs.open);
const close = promisify(fs.close);

const GROUP_NAME_PATIENCE_MS = 1000;
const GROUP_READ_WRITE = 0o060;
const PTY_PATH = /^\/dev\/pts\/\d+$/;
const PTY_MAJORS = { first: 136, last: 143 };

export interface ClaimedPort {
  readonly fd: number;
  /** A pty has no framing, and its name is too short-lived for a lock file. */
  readonly isPty: boolean;
  /** Its path without links. */
  readonly real: string;
  release(): Promise<void>;
}

const majorOf = ({ rdev }: fs.Stats): number => (rdev >> 8) & 0xfff;
const minorOf = ({ rdev }: fs.Stats): number => (rdev & 0xff) | ((rdev >>> 12) & 0xfff00);

async function whyDenied({ uid, gid, mode }: fs.Stats): Promise<string> {
  if (process.geteuid?.() === 0) return '';
  if ((mode & GROUP_READ_WRITE) !== GROUP_READ_WRITE)
    return ` (only its owner, ${uid === 0 ? 'root' : `uid ${uid}`}, may use it)`;
  if (process.getgroups?.().includes(gid)) return '';
  const group = await within(
    GROUP_NAME_PATIENCE_MS,
    findGroup(gid).catch(() => undefined),
    undefined,
  );
  return ` (its group is ${group?.name ?? gid}, and you are not in it)`;
}

async function explain(path: string, error: unknown, node?: fs.Stats): Promise<Error> {
  const reason = `${path}: ${describeSystemError(error)}`;
  switch (errorCode(error)) {
    case 'ENOENT':
      return new LineMissing(reason, () => exists(path));
    case 'EACCES':
      return new Error(reason + (node ? await whyDenied(node) : ''));
    case 'EBUSY':
      return new Error(`${path}: another program has it for its exclusive use`);
    case 'ENXIO':
    case 'ENODEV': {
      // Where /dev is not kept by the kernel, the node stays while the adapter is away.
      const device = node && `/sys/dev/char/${majorOf(node)}:${minorOf(node)}`;
      if (device && !(await exists(device))) return new LineMissing(reason, () => exists(device));
      return new Error(reason);
    }
    default:
      return new Error(reason);
  }
}

async function lockFile(
  path: string,
  device: string,
  isPty: boolean,
): Promise<() => Promise<void>> {
  if (isPty) return async () => {};
  const result = await takeLockFile(device);
  if (typeof result === 'function') return result;
  const holder =
    result === 'unknown'
      ? 'another program'
      : result === process.pid
        ? 'another console of this server'
        : `${processName(result) ?? 'a program'}, pid ${result}`;
  const isFree = async (): Promise<boolean> => (await lockHolder(device)) === undefined;
  throw new LineMissing(`${path}: locked by ${holder} (${lockFileOf(device)})`, isFree);
}

export async function claimPort(path: string): Promise<ClaimedPort> {
  const attempt = async <T>(call: () => T | Promise<T>, node?: fs.Stats): Promise<T> => {
    try {
      return await call();
    } catch (error) {
      throw await explain(path, error, node);
    }
  };
  // A trip to another thread costs ten times the call, and the kernel's own ptys cannot hang.
  const isPlainPty = PTY_PATH.test(path);
  const [real, node] = await attempt<[string, fs.Stats]>(() =>
    isPlainPty
      ? [path, fs.statSync(path)]
      : onMount(path, async () => [await realpath(path), await stat(path)]),
  );
  if (!node.isCharacterDevice()) throw new Error(`${path}: not a terminal`);
  const isPty = majorOf(node) >= PTY_MAJORS.first && majorOf(node) <= PTY_MAJORS.last;
  // Before the open, which would raise DTR under the holder's feet.
  const unlock = await lockFile(path, real, isPty);

  const opener = isPlainPty ? fs.openSync : open;
  const fd = await attempt(() => opener(real, TTY_OPEN_FLAGS), node).catch(async (error) => {
    await unlock();
    throw error;
  });
  const problem = !isatty(fd)
    ? 'not a terminal'
    : !tryLock(fd) && 'locked by another program or console';
  if (problem) {
    await close(fd).finally(unlock);
    throw new Error(`${path}: ${problem}`);
  }
  return holding({ fd, isPty, real }, unlock);
}

/** For a port that the program before has claimed, and left open. */
export async function resumeClaim(held: Omit<ClaimedPort, 'release'>): Promise<ClaimedPort> {
  return holding(held, await lockFile(held.real, held.real, held.isPty).catch(() => () => {}));
}

function holding(
  { fd, isPty, real }: Omit<ClaimedPort, 'release'>,
  unlock: () => unknown,
): ClaimedPort {
  const exclude = (on: boolean): void => {
    try {
      // A pty would stay exclusive after we were killed, for as long as its master is open.
      if (!isPty) setExclusive(fd, on);
    } catch {
      // It has been unplugged.
    }
  };
  exclude(true);
  return { fd, isPty, real, release: () => (exclude(false), close(fd).finally(unlock)) };
}
