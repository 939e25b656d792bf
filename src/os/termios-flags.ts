// Linux's termios numbers, as x86-64, arm64 and 32-bit arm have them. No native code is loaded here.

export interface Termios {
  iflag: number;
  oflag: number;
  /** Without the speed bits. */
  cflag: number;
  lflag: number;
  /** Indexed by `CC`; 0 disables a character. */
  cc: number[];
  /** In bits per second. An output speed of 0 hangs up. */
  ispeed: number;
  ospeed: number;
}

// prettier-ignore
export const IFLAG = {
  IGNBRK: 0x1, BRKINT: 0x2, IGNPAR: 0x4, PARMRK: 0x8, INPCK: 0x10, ISTRIP: 0x20, INLCR: 0x40,
  IGNCR: 0x80, ICRNL: 0x100, IUCLC: 0x200, IXON: 0x400, IXANY: 0x800, IXOFF: 0x1000,
  IMAXBEL: 0x2000, IUTF8: 0x4000,
} as const;

// prettier-ignore
export const OFLAG = {
  OPOST: 0x1, OLCUC: 0x2, ONLCR: 0x4, OCRNL: 0x8, ONOCR: 0x10, ONLRET: 0x20, OFILL: 0x40,
  OFDEL: 0x80, TAB3: 0x1800,
} as const;

// prettier-ignore
export const CFLAG = {
  CSIZE: 0x30, CS5: 0, CS6: 0x10, CS7: 0x20, CS8: 0x30, CSTOPB: 0x40, CREAD: 0x80, PARENB: 0x100,
  PARODD: 0x200, HUPCL: 0x400, CLOCAL: 0x800, CMSPAR: 0x40000000, CRTSCTS: 0x80000000,
} as const;

// prettier-ignore
export const LFLAG = {
  ISIG: 0x1, ICANON: 0x2, XCASE: 0x4, ECHO: 0x8, ECHOE: 0x10, ECHOK: 0x20, ECHONL: 0x40,
  NOFLSH: 0x80, TOSTOP: 0x100, ECHOCTL: 0x200, ECHOPRT: 0x400, ECHOKE: 0x800, FLUSHO: 0x1000,
  PENDIN: 0x4000, IEXTEN: 0x8000, EXTPROC: 0x10000,
} as const;

// prettier-ignore
export const CC = {
  VINTR: 0, VQUIT: 1, VERASE: 2, VKILL: 3, VEOF: 4, VTIME: 5, VMIN: 6, VSWTC: 7, VSTART: 8,
  VSTOP: 9, VSUSP: 10, VEOL: 11, VREPRINT: 12, VDISCARD: 13, VWERASE: 14, VLNEXT: 15, VEOL2: 16,
} as const;

/** Those that the kernel has a code for, in the order of the codes. */
// prettier-ignore
export const STANDARD_SPEEDS: readonly number[] = [
  50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400, 57600, 115200,
  230400, 460800, 500000, 576000, 921600, 1000000, 1152000, 1500000, 2000000, 2500000, 3000000,
  3500000, 4000000,
];

// A line that was left at speed 0 has none to keep, and would hold DTR down.
export const SPEED_OF_LAST_RESORT = 9600;

/** Drivers round a speed to what their clock gives, and a receiver copes with this much. */
export function isSameSpeed(wanted: number, actual: number): boolean {
  return Math.abs(wanted - actual) <= wanted * 0.03;
}

/** The bits of cflag that hold the output and the input speed. */
export const SPEED_BITS = 0x100f100f;

/** `word` with `bits` set or cleared, kept unsigned. */
export function withBits(word: number, bits: number, on: boolean): number {
  return (on ? word | bits : word & ~bits) >>> 0;
}

/** Modes under which all 256 byte values pass unchanged, one read as soon as one byte is there. */
export function rawModes(modes: Termios): Termios {
  return {
    ...modes,
    iflag: 0,
    oflag: 0,
    lflag: 0,
    cflag: withBits(modes.cflag & ~(CFLAG.PARENB | CFLAG.CMSPAR), CFLAG.CS8 | CFLAG.CREAD, true),
    cc: modes.cc.with(CC.VMIN, 1).with(CC.VTIME, 0),
  };
}
