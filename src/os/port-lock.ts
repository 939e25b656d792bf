// The ways, besides flock, to keep others off a serial port: UUCP lock files, which cu, minicom and
// pppd honour, and the kernel's exclusive use, which stops every program that is not root's.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { errorCode, ioctl } from './libc';

const [TIOCEXCL, TIOCNXCL] = [0x540c, 0x540d];
const LOCK_FOLDER = '/var/lock';
// A lock without a pid may be one whose maker has yet to write it.
const WRITING_MS = 5000;
const { O_NOCTTY, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } = fs.constants;

/** So that a lock with our pid from an earlier life, as in a container, counts as stale. */
const held = new Set<string>();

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
function readPid(file: string): number | undefined {
  const bytes = Buffer.alloc(64);
  const fd = fs.openSync(file, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
  try {
    const count = fs.readSync(fd, bytes);
    const text = /^\s*(\d{1,9})(?!\S)/.exec(bytes.toString('latin1', 0, count))?.[1];
    // Old programs write it as a binary number.
    const pid = text ? Number(text) : count === 4 ? bytes.readInt32LE() : 0;
    return pid > 0 ? pid : undefined;
  } finally {
    fs.closeSync(fd);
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

/**
 * The pid in the port's lock file. Undefined if there is none, or it is stale. Every user may write
 * to the folder, so another user's lock counts only if its process may well have the port open.
 */
export function lockHolder(device: string): number | 'unknown' | undefined {
  const file = lockFileOf(device);
  try {
    const { uid, mtimeMs } = fs.lstatSync(file);
    const isTrusted = uid === 0 || uid === process.geteuid?.();
    const pid = readPid(file);
    if (pid === undefined)
      return isTrusted && Math.abs(Date.now() - mtimeMs) < WRITING_MS ? 'unknown' : undefined;
    if (pid === process.pid) return held.has(file) ? pid : undefined;
    const holds = isRunning(pid) && (isTrusted || (openFilesOf(pid)?.includes(device) ?? true));
    return holds ? pid : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Gives the function that lets go, or the holder. Where lock files cannot be written the port is
 * used without one, since a console matters more.
 */
export function takeLockFile(device: string): (() => void) | number | 'unknown' {
  const file = lockFileOf(device);
  const holder = lockHolder(device);
  if (holder !== undefined) return holder;
  try {
    fs.rmSync(file, { force: true });
    fs.writeFileSync(file, `${String(process.pid).padStart(10)}\n`, { flag: 'wx', mode: 0o644 });
    fs.chmodSync(file, 0o644);
  } catch {
    return lockHolder(device) ?? ((): void => {});
  }
  held.add(file);
  return () => {
    try {
      if (lockHolder(device) === process.pid) fs.unlinkSync(file);
    } catch {
      // It is stale once we have gone.
    }
    held.delete(file);
  };
}
