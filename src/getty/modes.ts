// Works out a class's terminal modes for each phase. Nothing here touches a line.
import type { Entry } from '../config/gettytab/resolve';
import {
  CC,
  CFLAG,
  IFLAG,
  LFLAG,
  OFLAG,
  rawModes,
  type Termios,
  withBits,
} from '../os/termios-flags';
import { type Flags, fromBsdTermios, fromSgtty } from './bsd-flags';
import { withSttyModes } from './stty-modes';

/** The manual's phases 0, 1 and 2: writing the banner, reading the name, and what login gets. */
export const PHASES = ['banner', 'name', 'login'] as const;
export type Phase = (typeof PHASES)[number];

const DIGIT = { banner: 0, name: 1, login: 2 } as const;

const CHARACTERS = [
  { slot: CC.VINTR, property: 'interruptCharacter' },
  { slot: CC.VQUIT, property: 'quitCharacter' },
  { slot: CC.VERASE, property: 'eraseCharacter' },
  { slot: CC.VKILL, property: 'killCharacter' },
  { slot: CC.VEOF, property: 'endOfFileCharacter' },
  { slot: CC.VSTART, property: 'startCharacter' },
  { slot: CC.VSTOP, property: 'stopCharacter' },
  { slot: CC.VSUSP, property: 'suspendCharacter' },
  { slot: CC.VEOL, property: 'endOfLineCharacter' },
  { slot: CC.VREPRINT, property: 'reprintCharacter' },
  { slot: CC.VDISCARD, property: 'discardCharacter' },
  { slot: CC.VWERASE, property: 'wordEraseCharacter' },
  { slot: CC.VLNEXT, property: 'literalNextCharacter' },
  { slot: CC.VEOL2, property: 'secondEndOfLineCharacter' },
] as const;

const CC_SLOTS = 19;

/** What a class may keep of the modes that the line had: speeds, UTF-8 and the control modes. */
export type Inherited = Pick<Termios, 'ispeed' | 'ospeed' | 'iflag' | 'cflag'>;

/** What the top bit of each byte is, on a line of seven data bits. */
export type GettyParity = 'even' | 'odd' | 'mark';

const when = (condition: boolean, bits: number): number => (condition ? bits : 0);

function parityFlags(entry: Entry): Pick<Flags, 'cflag' | 'iflag'> {
  const { evenParity: even, oddParity: odd, anyParity: any } = entry;
  if (entry.noParity || !(even || odd || any)) return { cflag: CFLAG.CS8, iflag: 0 };
  const one = even !== odd;
  return {
    cflag: CFLAG.CS7 | CFLAG.PARENB | when(one && odd, CFLAG.PARODD),
    iflag: IFLAG.ISTRIP | when(one, IFLAG.IGNPAR) | when(one && !any, IFLAG.INPCK),
  };
}

/** What sgtty had no bits for. */
function wiringFlags(entry: Entry, inherited: Inherited): number {
  return (
    when(entry.noCarrier, CFLAG.CLOCAL) |
    when(entry.keepCarrierMode, inherited.cflag & CFLAG.CLOCAL) |
    when(entry.hardwareFlowControl, CFLAG.CRTSCTS) |
    when(entry.twoStopBits, CFLAG.CSTOPB)
  );
}

/** The control modes, with this framing unless the line's own are kept. */
function controlFlags(entry: Entry, inherited: Inherited, framing: number): number {
  const own = entry.keepControlModes
    ? inherited.cflag
    : framing | when(!entry.noHangUp, CFLAG.HUPCL);
  return own | CFLAG.CREAD | wiringFlags(entry, inherited);
}

function derivedFlags(entry: Entry, phase: Phase, inherited: Inherited): Flags {
  const parity = parityFlags(entry);
  const cflag = controlFlags(entry, inherited, parity.cflag);
  const iflag =
    IFLAG.BRKINT |
    IFLAG.IMAXBEL |
    IFLAG.IXON |
    when(entry.inputFlowControl, IFLAG.IXOFF) |
    when(!(phase === 'login' && entry.onlyStartResumes), IFLAG.IXANY) |
    when(!entry.hasNewline, IFLAG.ICRNL) |
    (inherited.iflag & IFLAG.IUTF8) |
    parity.iflag;
  const oflag =
    OFLAG.OPOST | when(!entry.hasNewline, OFLAG.ONLCR) | when(!entry.hasTabs, OFLAG.TAB3);
  const always = LFLAG.ISIG | LFLAG.IEXTEN;
  const echoStyle = LFLAG.ECHOE | LFLAG.ECHOKE | LFLAG.ECHOCTL;

  switch (phase) {
    case 'banner':
      return { iflag, oflag, cflag, lflag: always | LFLAG.ICANON | LFLAG.ECHO | echoStyle };
    case 'name':
      // Getty echoes the name itself, and needs a break to arrive as a NUL.
      return entry.cbreak
        ? { iflag: iflag & ~IFLAG.BRKINT, oflag, cflag, lflag: always | echoStyle }
        : {
            iflag: 0,
            oflag: oflag & ~OFLAG.OPOST,
            cflag: controlFlags(entry, inherited, CFLAG.CS8),
            lflag: 0,
          };
    case 'login': {
      const echo =
        when(!entry.noEcho, LFLAG.ECHO) |
        when(entry.crtErase, LFLAG.ECHOE) |
        // Linux wipes a killed line only if ECHOK is set as well.
        when(entry.crtKill, LFLAG.ECHOKE | LFLAG.ECHOK) |
        when(entry.printerErase, LFLAG.ECHOPRT) |
        when(!entry.noControlEcho, LFLAG.ECHOCTL);
      return { iflag, oflag, cflag, lflag: always | LFLAG.ICANON | echo };
    }
  }
}

/** The phase's `c`, `i`, `l` and `o` if it has all four, or else its `f`. */
function exactFlags(entry: Entry, phase: Phase, inherited: Inherited): Flags | undefined {
  const digit = DIGIT[phase];
  const cflag = entry[`controlFlags${digit}`];
  const iflag = entry[`inputFlags${digit}`];
  const lflag = entry[`localFlags${digit}`];
  const oflag = entry[`outputFlags${digit}`];
  if (cflag !== undefined && iflag !== undefined && lflag !== undefined && oflag !== undefined) {
    const flags = { iflag, oflag, cflag, lflag };
    return entry.nativeFlags ? flags : fromBsdTermios(flags);
  }
  const sgtty = entry[`sgttyFlags${digit}`];
  if (sgtty === undefined) return undefined;
  const flags = fromSgtty(sgtty);
  return { ...flags, cflag: flags.cflag | wiringFlags(entry, inherited) };
}

export function phaseModes(entry: Entry, phase: Phase, inherited: Inherited): Termios {
  const plain = exactFlags(entry, phase, inherited) ?? derivedFlags(entry, phase, inherited);
  const more = withSttyModes(plain, entry.moreModes);
  const given = phase === 'login' ? more : { ...plain, cflag: more.cflag };
  // What a console sends during the banner must not be echoed, edited or translated.
  const flags = entry.multiplex && phase === 'banner' ? { ...given, iflag: 0, lflag: 0 } : given;
  const cc = new Array<number>(CC_SLOTS).fill(0);
  for (const { slot, property } of CHARACTERS) cc[slot] = entry[property];
  cc[CC.VMIN] = 1;
  // At the prompt these are keys for getty to read, never signals.
  if (phase === 'name' && flags.lflag & LFLAG.ISIG) cc[CC.VINTR] = cc[CC.VQUIT] = cc[CC.VSUSP] = 0;
  return {
    iflag: flags.iflag,
    oflag: flags.oflag,
    lflag: flags.lflag,
    cflag: flags.cflag >>> 0,
    cc,
    ispeed: entry.inputSpeed || entry.speed || inherited.ispeed,
    ospeed: entry.outputSpeed || entry.speed || inherited.ospeed,
  };
}

/** The class's speed and wiring, with no echo: a modem would take that for commands. */
export function quietModes(entry: Entry, inherited: Inherited): Termios {
  const banner = phaseModes(entry, 'banner', inherited);
  const raw = rawModes(banner);
  const { cflag } = entry.keepControlModes ? banner : withSttyModes(raw, entry.moreModes);
  return { ...raw, cflag };
}

/** For a console's data: the class's speed, framing and wiring, and no processing of any byte. */
export function dataModes(entry: Entry, inherited: Inherited): Termios {
  const modes = phaseModes(entry, 'login', inherited);
  return {
    ...modes,
    iflag: 0,
    oflag: 0,
    lflag: 0,
    cflag: withBits(modes.cflag, CFLAG.CREAD, true),
  };
}

export function translatesNewline({ oflag }: Flags): boolean {
  return (oflag & OFLAG.OPOST) !== 0 && (oflag & OFLAG.ONLCR) !== 0;
}

export function topBit(byte: number, parity: GettyParity): number {
  if (parity === 'mark') return 0x80;
  let bit = parity === 'odd' ? 1 : 0;
  for (let bits = byte & 0x7f; bits > 0; bits >>= 1) bit ^= bits & 1;
  return bit << 7;
}

export function addParity(bytes: Buffer, parity: GettyParity): Buffer {
  return Buffer.from(bytes.map((byte) => (byte & 0x7f) | topBit(byte, parity)));
}

/** Getty's own output carries parity in its top bit, whatever the driver is set to. */
export function withParity(entry: Entry, bytes: Buffer): Buffer {
  if (entry.noParity) return bytes;
  return addParity(bytes, entry.oddParity && !entry.evenParity ? 'odd' : 'even');
}
