// The ways, besides flock, to keep others off a serial port: UUCP lock files, which cu, minicom and
// pppd honour, and the kernel's exclusive use, which stops every program that is not root's.
import * as fs from 'node:fs';
import { chmod, lstat, open, rm, unlink, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { errorCode, ioctl } from './libc';
import { onMount } from './mounts';
import { enrolLeaver, Parcels } from './parcels';

const [TIOCEXCL, TIOCNXCL] = [0x540c, 0x540d];
const LOCK_FOLDER = '/var/lock';
// A lock without a pid may be one whose maker has yet to write it.
const WRITING_MS = 5000;
// A console does not wait longer for a lock folder that hangs.
const FOLDER_PATIENCE_MS = 2000;
const { O_NOCTTY, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;

/** So that a lock with our pid from an earlier life, as in a container, counts as stale. */
const held = new Set<string>();

const LOCK = new Parcels<true>('lock');
enrolLeaver({ pack: () => [...held].map((file) => LOCK.pack(file, true, { files: [file] })) });

export function setExclusive(fd: number, on: boolean): void {
  ioctl('exclusive use', fd, on ? TIOCEXCL : TIOCNXCL);
}

/** `device` is the port's real path, here and below. */
export const lockFileOf = (device: string): string => join(LOCK_FOLDER, `LCK..${basename(device)}`);

/** A Node program, as we are, goes by its script. */
export function processName(pid: number): string | undefined {
  try {
    const name = fs.readFileSync(`/proc/${pid}/comm`, 'utf8').trim();
    const [program = '', script] = fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    return /^node(js)?$/.test(basename(program)) && script && !script.startsWith('-')
      ? basename(script)
      : name;
  } catch {
    return undefined;
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Anyone may have put the file there, so it is not followed, waited for or read far. */
async function readPid(file: string): Promise<number | undefined> {
  const bytes = Buffer.alloc(64);
  const handle = await open(file, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
  try {
    const { bytesRead: count } = await handle.read(bytes);
    const text = /^\s*(\d{1,9})(?!\S)/.exec(bytes.toString('latin1', 0, count))?.[1];
    // Old programs write it as a binary number.
    const pid = text ? Number(text) : count === 4 ? bytes.readInt32LE() : 0;
    return pid > 0 ? pid : undefined;
  } finally {
    await handle.close();
  }
}

/** The paths that a process has open. Undefined if that is not ours to know. */
export function openFilesOf(pid: number): string[] | undefined {
  const paths: string[] = [];
  try {
    for (const fd of fs.readdirSync(`/proc/${pid}/fd`)) {
      try {
        paths.push(fs.readlinkSync(`/proc/${pid}/fd/${fd}`));
      } catch (error) {
        if (errorCode(error) !== 'ENOENT') throw error;
      }
    }
    return paths;
  } catch {
    return undefined;
  }
}

type Holder = number | 'unknown';

function inLockFolder<T>(job: () => Promise<T>): Promise<T | undefined> {
  return onMount(LOCK_FOLDER, job, { patienceMs: FOLDER_PATIENCE_MS }).catch(() => undefined);
}

/** Every user may write to the folder, so another's lock counts only if it may well have the port open. */
async function otherHolder(device: string): Promise<Holder | undefined> {
  const file = lockFileOf(device);
  const { uid, mtimeMs } = await lstat(file);
  const isTrusted = uid === 0 || uid === process.geteuid?.();
  const pid = await readPid(file);
  if (pid === undefined)
    return isTrusted && Math.abs(Date.now() - mtimeMs) < WRITING_MS ? 'unknown' : undefined;
  if (pid === process.pid || !isRunning(pid)) return undefined;
  return isTrusted || (openFilesOf(pid)?.includes(device) ?? true) ? pid : undefined;
}

/** The pid in the port's lock file. Undefined if there is none, or it is stale. */
export async function lockHolder(device: string): Promise<Holder | undefined> {
  const file = lockFileOf(device);
  return held.has(file) || LOCK.peek(file) ? process.pid : inLockFolder(() => otherHolder(device));
}

/**
 * Gives the function that lets go, or the holder. Where lock files cannot be written the port is
 * used without one, since a console matters more.
 */
export async function takeLockFile(device: string): Promise<(() => Promise<void>) | Holder> {
  const file = lockFileOf(device);
  if (held.has(file)) return process.pid;
  held.add(file);
  if (LOCK.take(file)) return () => unlock(file);
  const holder = await inLockFolder(async () => {
    const other = await otherHolder(device).catch(() => undefined);
    if (other !== undefined) return other;
    try {
      await rm(file, { force: true });
      await writeFile(file, `${String(process.pid).padStart(10)}\n`, { flag: 'wx', mode: 0o644 });
      return void (await chmod(file, 0o644));
    } catch {
      return otherHolder(device);
    }
  });
  if (holder !== undefined) {
    held.delete(file);
    return holder;
  }
  return () => unlock(file);
}

async function unlock(file: string): Promise<void> {
  await inLockFolder(async () => (await readPid(file)) === process.pid && unlink(file));
  held.delete(file);
}
