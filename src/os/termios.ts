// A terminal's modes, queues, modem lines and break. No call here blocks.
import { setTimeout as sleep } from 'node:timers/promises';
import { ioctl, ioctlIfKnown, ioctlQuery } from './libc';
import { SPEED_BITS, STANDARD_SPEEDS, type Termios } from './termios-flags';

// The kernel's termios2 is used instead of libc's termios because it takes any speed.
const TCGETS2 = 0x802c542a;
const TCSETS2 = 0x402c542b;
const TERMIOS2 = { size: 44, cc: 17, ccCount: 19, ispeed: 36, ospeed: 40 };
const scratch = Buffer.allocUnsafeSlow(TERMIOS2.size);

const TCXONC = 0x540a;
const TCFLSH = 0x540b;
const TIOCOUTQ = 0x5411;
const TIOCGWINSZ = 0x5413;
const TIOCSWINSZ = 0x5414;
const TIOCMGET = 0x5415;
const TIOCMBIS = 0x5416;
const TIOCMBIC = 0x5417;
const TIOCSBRK = 0x5427;
const TIOCCBRK = 0x5428;

// Speeds with a code of their own get it, since libc, and so stty and login, know no others.
const BOTHER = 0x1000;
// The codes up to this count from 1; the later ones from BOTHER + 1.
const LOW_CODES = 15;

function speedCode(speed: number): number {
  const number = STANDARD_SPEEDS.indexOf(speed) + 1;
  if (number === 0) return speed === 0 ? 0 : BOTHER;
  return number <= LOW_CODES ? number : BOTHER + number - LOW_CODES;
}

export function getTermios(fd: number): Termios {
  const raw = scratch;
  ioctl('TCGETS2', fd, TCGETS2, raw);
  return {
    iflag: raw.readUInt32LE(0),
    oflag: raw.readUInt32LE(4),
    cflag: (raw.readUInt32LE(8) & ~SPEED_BITS) >>> 0,
    lflag: raw.readUInt32LE(12),
    cc: [...raw.subarray(TERMIOS2.cc, TERMIOS2.cc + TERMIOS2.ccCount)],
    ispeed: raw.readUInt32LE(TERMIOS2.ispeed),
    ospeed: raw.readUInt32LE(TERMIOS2.ospeed),
  };
}

/** Applies at once. A driver changes what it cannot do without saying so: read back to know. */
export function setTermios(fd: number, modes: Termios): void {
  const { ispeed, ospeed } = modes;
  const speeds = speedCode(ospeed) | (ispeed === ospeed ? 0 : speedCode(ispeed) << 16);
  const raw = scratch.fill(0);
  raw.writeUInt32LE(modes.iflag >>> 0, 0);
  raw.writeUInt32LE(modes.oflag >>> 0, 4);
  raw.writeUInt32LE(((modes.cflag & ~SPEED_BITS) | speeds) >>> 0, 8);
  raw.writeUInt32LE(modes.lflag >>> 0, 12);
  raw.set(modes.cc.slice(0, TERMIOS2.ccCount), TERMIOS2.cc);
  raw.writeUInt32LE(ispeed, TERMIOS2.ispeed);
  raw.writeUInt32LE(ospeed, TERMIOS2.ospeed);
  ioctl('TCSETS2', fd, TCSETS2, raw);
}

export type Queue = 'input' | 'output' | 'both';

export function flushQueue(fd: number, queue: Queue): void {
  ioctl('TCFLSH', fd, TCFLSH, { input: 0, output: 1, both: 2 }[queue]);
}

/** Lets output go on after an XOFF. */
export function restartOutput(fd: number): void {
  // The kernel undoes only a stop that was asked for in this way, so ask first.
  ioctl('TCXONC', fd, TCXONC, 0);
  ioctl('TCXONC', fd, TCXONC, 1);
}

/** Bytes that the driver has yet to send. */
export function unsentBytes(fd: number): number {
  return ioctlQuery('TIOCOUTQ', fd, TIOCOUTQ);
}

const FIONREAD = 0x541b;

/** Bytes that a read would give. Of a terminal that has been hung up, none. */
export function unreadBytes(fd: number): number {
  try {
    return ioctlQuery('FIONREAD', fd, FIONREAD);
  } catch {
    return 0;
  }
}

const DRAIN_POLL_MS = 10;

/** Waits until all output is sent. False if none of it moved for `stallMs`, as under flow control. */
export async function drainOutput(
  fd: number,
  stallMs: number,
  signal?: AbortSignal,
): Promise<boolean> {
  let least = Infinity;
  let stalledMs = 0;
  for (let left = unsentBytes(fd); left > 0; left = unsentBytes(fd)) {
    stalledMs = left < least ? 0 : stalledMs + DRAIN_POLL_MS;
    if (stalledMs >= stallMs) return false;
    least = Math.min(least, left);
    await sleep(DRAIN_POLL_MS, undefined, { signal });
  }
  return true;
}

/** Starting a break throws away unsent output, for which the kernel would otherwise block. */
export function setBreak(fd: number, on: boolean): void {
  if (on && unsentBytes(fd) > 0) flushQueue(fd, 'output');
  ioctl('break', fd, on ? TIOCSBRK : TIOCCBRK);
}

const MODEM_BITS = { dtr: 0x2, rts: 0x4, cts: 0x20, dcd: 0x40, ring: 0x80, dsr: 0x100 };

export type ModemLines = Record<keyof typeof MODEM_BITS, boolean>;

/** Undefined for a line that has none, such as a pty. */
export function getModemLines(fd: number): ModemLines | undefined {
  const bits = ioctlIfKnown(fd, TIOCMGET);
  if (bits === undefined) return undefined;
  const on = (name: keyof ModemLines): boolean => (bits & MODEM_BITS[name]) !== 0;
  return {
    dtr: on('dtr'),
    rts: on('rts'),
    cts: on('cts'),
    dcd: on('dcd'),
    ring: on('ring'),
    dsr: on('dsr'),
  };
}

/** Throws on a line that has none. */
export function setModemLine(fd: number, name: 'dtr' | 'rts', on: boolean): void {
  const bits = Buffer.alloc(4);
  bits.writeInt32LE(MODEM_BITS[name]);
  ioctl(name.toUpperCase(), fd, on ? TIOCMBIS : TIOCMBIC, bits);
}

export interface WindowSize {
  readonly rows: number;
  readonly columns: number;
}

export function getWindowSize(fd: number): WindowSize {
  const raw = Buffer.alloc(8);
  ioctl('TIOCGWINSZ', fd, TIOCGWINSZ, raw);
  return { rows: raw.readUInt16LE(0), columns: raw.readUInt16LE(2) };
}

export function setWindowSize(fd: number, { rows, columns }: WindowSize): void {
  const raw = Buffer.alloc(8);
  raw.writeUInt16LE(rows, 0);
  raw.writeUInt16LE(columns, 2);
  ioctl('TIOCSWINSZ', fd, TIOCSWINSZ, raw);
}
