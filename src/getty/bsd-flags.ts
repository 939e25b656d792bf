// Translates the flag numbers that BSD files hold, termios and the older sgtty, into Linux's.
import { CFLAG, IFLAG, LFLAG, OFLAG, type Termios } from '../os/termios-flags';

export type Flags = Pick<Termios, 'iflag' | 'oflag' | 'cflag' | 'lflag'>;

/** Any of the first number's bits gives the second's. A bit with no row has no Linux form. */
type Translation = readonly (readonly [number, number])[];

// prettier-ignore
const FROM_BSD: Readonly<Record<keyof Flags, Translation>> = {
  iflag: [
    [0x1, IFLAG.IGNBRK], [0x2, IFLAG.BRKINT], [0x4, IFLAG.IGNPAR], [0x8, IFLAG.PARMRK],
    [0x10, IFLAG.INPCK], [0x20, IFLAG.ISTRIP], [0x40, IFLAG.INLCR], [0x80, IFLAG.IGNCR],
    [0x100, IFLAG.ICRNL], [0x200, IFLAG.IXON], [0x400, IFLAG.IXOFF], [0x800, IFLAG.IXANY],
    [0x1000, IFLAG.IUCLC], [0x2000, IFLAG.IMAXBEL], [0x4000, IFLAG.IUTF8],
  ],
  oflag: [
    [0x1, OFLAG.OPOST], [0x2, OFLAG.ONLCR], [0x4, OFLAG.TAB3], [0x10, OFLAG.OCRNL],
    [0x20, OFLAG.ONOCR], [0x40, OFLAG.ONLRET],
  ],
  cflag: [
    [0x100, CFLAG.CS6], [0x200, CFLAG.CS7], [0x400, CFLAG.CSTOPB], [0x800, CFLAG.CREAD],
    [0x1000, CFLAG.PARENB], [0x2000, CFLAG.PARODD], [0x4000, CFLAG.HUPCL], [0x8000, CFLAG.CLOCAL],
    [0x30000, CFLAG.CRTSCTS],
  ],
  lflag: [
    [0x1, LFLAG.ECHOKE], [0x2, LFLAG.ECHOE], [0x4, LFLAG.ECHOK], [0x8, LFLAG.ECHO],
    [0x10, LFLAG.ECHONL], [0x20, LFLAG.ECHOPRT], [0x40, LFLAG.ECHOCTL], [0x80, LFLAG.ISIG],
    [0x100, LFLAG.ICANON], [0x400, LFLAG.IEXTEN], [0x800, LFLAG.EXTPROC], [0x400000, LFLAG.TOSTOP],
    [0x800000, LFLAG.FLUSHO], [0x1000000, LFLAG.XCASE], [0x20000000, LFLAG.PENDIN],
    [0x80000000, LFLAG.NOFLSH],
  ],
};

function translate(word: number, table: Translation): number {
  return table.reduce((result, [from, to]) => (word & from ? result | to : result), 0) >>> 0;
}

export function fromBsdTermios(flags: Flags): Flags {
  return {
    iflag: translate(flags.iflag, FROM_BSD.iflag),
    oflag: translate(flags.oflag, FROM_BSD.oflag),
    cflag: translate(flags.cflag, FROM_BSD.cflag),
    lflag: translate(flags.lflag, FROM_BSD.lflag),
  };
}

// sg_flags in the low half, the local mode word in the high half.
// prettier-ignore
const SGTTY = {
  TANDEM: 0x1, CBREAK: 0x2, LCASE: 0x4, ECHO: 0x8, CRMOD: 0x10, RAW: 0x20, ODDP: 0x40, EVENP: 0x80,
  XTABS: 0xc00, PRTERA: 0x20000, CRTERA: 0x40000, LITOUT: 0x200000, TOSTOP: 0x400000,
  FLUSHO: 0x800000, NOHANG: 0x1000000, CRTKIL: 0x4000000, PASS8: 0x8000000, CTLECH: 0x10000000,
  PENDIN: 0x20000000, DECCTQ: 0x40000000, NOFLSH: 0x80000000,
};

// prettier-ignore
const FROM_SGTTY = {
  iflag: [[SGTTY.LCASE, IFLAG.IUCLC], [SGTTY.CRMOD, IFLAG.ICRNL]],
  oflag: [[SGTTY.LCASE, OFLAG.OLCUC], [SGTTY.CRMOD, OFLAG.ONLCR], [SGTTY.XTABS, OFLAG.TAB3]],
  lflag: [
    [SGTTY.LCASE, LFLAG.XCASE], [SGTTY.ECHO, LFLAG.ECHO], [SGTTY.PRTERA, LFLAG.ECHOPRT],
    [SGTTY.CRTERA, LFLAG.ECHOE], [SGTTY.CRTKIL, LFLAG.ECHOKE | LFLAG.ECHOK],
    [SGTTY.CTLECH, LFLAG.ECHOCTL], [SGTTY.TOSTOP, LFLAG.TOSTOP], [SGTTY.FLUSHO, LFLAG.FLUSHO],
    [SGTTY.PENDIN, LFLAG.PENDIN], [SGTTY.NOFLSH, LFLAG.NOFLSH],
  ],
} satisfies Record<string, Translation>;

export function fromSgtty(word: number): Flags {
  const has = (bits: number): boolean => (word & bits) !== 0;
  let iflag = translate(word, FROM_SGTTY.iflag) | IFLAG.BRKINT | IFLAG.IMAXBEL | IFLAG.IXON;
  let oflag = translate(word, FROM_SGTTY.oflag);
  let lflag = translate(word, FROM_SGTTY.lflag);
  let cflag = CFLAG.CREAD | (has(SGTTY.NOHANG) ? 0 : CFLAG.HUPCL);

  if (has(SGTTY.RAW | SGTTY.LITOUT | SGTTY.PASS8)) cflag |= CFLAG.CS8;
  else cflag |= CFLAG.CS7 | (has(SGTTY.ODDP | SGTTY.EVENP) ? CFLAG.PARENB : 0);
  if (cflag & CFLAG.PARENB && has(SGTTY.ODDP) !== has(SGTTY.EVENP)) {
    iflag |= IFLAG.INPCK;
    if (has(SGTTY.ODDP)) cflag |= CFLAG.PARODD;
  }
  if (!has(SGTTY.PASS8)) iflag |= IFLAG.ISTRIP;
  if (!has(SGTTY.RAW | SGTTY.LITOUT)) oflag |= OFLAG.OPOST;

  if (has(SGTTY.RAW)) iflag = 0;
  else lflag |= LFLAG.ISIG | LFLAG.IEXTEN | (has(SGTTY.CBREAK) ? 0 : LFLAG.ICANON);
  if (has(SGTTY.TANDEM)) iflag |= IFLAG.IXOFF;
  if (!has(SGTTY.DECCTQ)) iflag |= IFLAG.IXANY;
  return { iflag, oflag, cflag, lflag };
}
