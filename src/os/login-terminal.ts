// Takes a terminal for a new login: opening it, its owner and mode, earlier holders, the session.
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  openSync,
  readFileSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { setBlocking } from './descriptor';
import { errorCode, ioctl, ioctlIfKnown, native } from './libc';
import { TTY_OPEN_FLAGS } from './pty';
import { getTermios } from './termios';

const TIOCNXCL = 0x540d;
const TIOCSCTTY = 0x540e;
const TIOCSPGRP = 0x5410;
const TIOCSETD = 0x5423;
const TIOCGSID = 0x5429;
const TIOCVHANGUP = 0x5437;
const TIOCSLCKTRMIOS = 0x5457;
const KDGKBMODE = 0x4b44;
const KDGKBLED = 0x4b64;
const K_UNICODE = 3;

// /dev/tty and /dev/ptmx. Each is another terminal to every process, and must stay open to all.
const SHARED_DEVICES = [0x500, 0x502];

const ttyName = native<string | null>('const char *ttyname(int fd)');
const getSession = native('int getsid(int pid)');
const newSession = native('int setsid()');
const getGroup = native('int getpgid(int pid)');
const setGroup = native('int setpgid(int pid, int group)');

export interface OpenTerminal {
  /** Non-blocking. */
  readonly fd: number;
  /** With links resolved. */
  readonly path: string;
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** Never waits for carrier, and never makes the terminal our controlling one. */
export function openTerminal(given: string): OpenTerminal {
  const path = realpathSync.native(given);
  const stat = statSync(path);
  if (!stat.isCharacterDevice()) throw new Error('not a terminal');
  if (SHARED_DEVICES.includes(stat.rdev))
    throw new Error('not one particular line: name that, or give -');
  const fd = openSync(path, TTY_OPEN_FLAGS);
  try {
    getTermios(fd);
    return { fd, path };
  } catch (error) {
    closeSync(fd);
    // The kernel has a ttyS for each port that might be there, and this is how it says "not this".
    if (errorCode(error) === 'EIO') throw new Error('no port answers there', { cause: error });
    throw errorCode(error) ? new Error('not a terminal', { cause: error }) : error;
  }
}

export const nameOfStandardInput = (): string | null => ttyName(0);

export function openStandardInput(): OpenTerminal {
  const path = nameOfStandardInput();
  if (path === null && !attempt(() => getTermios(0))) throw new Error('not a terminal');
  // Our own opening, where we may, so that being non-blocking is not shared with our parent.
  const own = path === null ? undefined : attempt(() => openTerminal(path));
  if (own) return own;
  setBlocking(0, false);
  return { fd: 0, path: path ?? '/dev/tty' };
}

/** The session whose controlling terminal this is, if we are in it. */
export function sessionOf(fd: number): number | undefined {
  return ioctlIfKnown(fd, TIOCGSID);
}

/** Whether a person started us and reads our errors, as opposed to init or a supervisor. */
export function startedFromShell(): boolean {
  if (getSession(0) === process.pid || !attempt(() => getTermios(2))) return false;
  const fd = attempt(() => openSync('/dev/tty', TTY_OPEN_FLAGS));
  if (fd !== undefined) closeSync(fd);
  return fd !== undefined;
}

/** Undefined for anything but a virtual console. */
export function virtualConsole(fd: number): { readonly utf8: boolean } | undefined {
  const mode = ioctlIfKnown(fd, KDGKBMODE);
  return mode === undefined ? undefined : { utf8: mode === K_UNICODE };
}

/** A virtual console's lock keys, a bit each: those that are on, and those that a reset leaves on. */
export function keyboardLocks(fd: number): { readonly now: number; readonly usual: number } {
  const bits = ioctlIfKnown(fd, KDGKBLED) ?? 0;
  return { now: bits & 7, usual: (bits >> 4) & 7 };
}

/** From the file and not through NSS, which may be waiting for the very network that is down. */
function localId(file: '/etc/passwd' | '/etc/group', name: string): number | undefined {
  const text = attempt(() => readFileSync(file, 'latin1')) ?? '';
  const id = new RegExp(`^${name}:[^:\\n]*:(\\d+):`, 'm').exec(text)?.[1];
  return id === undefined ? undefined : Number(id);
}

/** Root's, and writable for the programs of group tty. */
export function resetOwner(fd: number): void {
  if (SHARED_DEVICES.includes(fstatSync(fd).rdev)) return;
  const gid = localId('/etc/group', 'tty');
  fchownSync(fd, 0, gid ?? 0);
  fchmodSync(fd, gid === undefined ? 0o600 : 0o620);
}

/** Open to the group that may use serial ports, and to uucp, whom cu becomes when root runs it. */
export function lendToDiallers(fd: number): void {
  const gid = localId('/etc/group', 'dialout') ?? localId('/etc/group', 'uucp');
  fchownSync(fd, localId('/etc/passwd', 'uucp') ?? 0, gid ?? 0);
  fchmodSync(fd, 0o660);
}

/** Undoes what a killed pppd, a boot splash or the last user may have left. Each is best effort. */
export function resetDriver(fd: number): void {
  attempt(() => ioctl('TIOCSETD', fd, TIOCSETD, Buffer.alloc(4)));
  attempt(() => ioctl('TIOCSLCKTRMIOS', fd, TIOCSLCKTRMIOS, Buffer.alloc(64)));
  attempt(() => ioctl('TIOCNXCL', fd, TIOCNXCL));
}

/** Makes every open descriptor of the terminal useless, this one too. Its session gets SIGHUP. */
export function hangUpHolders(fd: number): void {
  ioctl('hang-up', fd, TIOCVHANGUP);
}

/** Makes this process the leader of a session whose controlling terminal this is. */
export function takeControl(fd: number): void {
  if (getSession(0) !== process.pid && newSession() < 0) {
    // A process group's leader may not start a session, and forking would change our pid.
    setGroup(0, getGroup(process.ppid));
    newSession();
  }
  if (sessionOf(fd) === undefined) ioctl('TIOCSCTTY', fd, TIOCSCTTY, 1);
  ioctl('TIOCSPGRP', fd, TIOCSPGRP, Buffer.from(Int32Array.of(process.pid).buffer));
}
