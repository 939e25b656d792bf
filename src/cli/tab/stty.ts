// Puts terminal modes into stty's words, such that stty would accept them.
import { NO_SWITCH } from '../../getty/stty-modes';
import { CC, CFLAG, IFLAG, LFLAG, OFLAG, type Termios } from '../../os/termios-flags';

export interface SttyWords {
  /** Empty when the line keeps its own. */
  readonly speed: string[];
  readonly control: string[];
  readonly input: string[];
  readonly output: string[];
  readonly local: string[];
  readonly characters: string[];
}

function switches(word: number, flags: Readonly<Record<string, number>>): string[] {
  return Object.entries(flags)
    .filter(([name]) => !NO_SWITCH.test(name))
    .map(([name, bit]) => (word & bit ? '' : '-') + name.toLowerCase());
}

function speedWords({ ispeed, ospeed }: Termios): string[] {
  if (ispeed === ospeed) return ospeed ? [String(ospeed)] : [];
  return [ispeed && `ispeed ${ispeed}`, ospeed && `ospeed ${ospeed}`].flatMap((word) => word || []);
}

function characterWord(byte = 0): string {
  if (byte === 0) return 'undef';
  if (byte < 0x20 || byte === 0x7f) return `^${String.fromCharCode(byte ^ 0x40)}`;
  return byte > 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `0x${byte.toString(16)}`;
}

// prettier-ignore
const CHARACTERS = {
  intr: CC.VINTR, quit: CC.VQUIT, erase: CC.VERASE, kill: CC.VKILL, eof: CC.VEOF, eol: CC.VEOL,
  eol2: CC.VEOL2, start: CC.VSTART, stop: CC.VSTOP, susp: CC.VSUSP, rprnt: CC.VREPRINT,
  werase: CC.VWERASE, lnext: CC.VLNEXT, discard: CC.VDISCARD,
};

export function sttyWords(modes: Termios): SttyWords {
  const size = [CFLAG.CS5, CFLAG.CS6, CFLAG.CS7, CFLAG.CS8].findIndex(
    (bits) => bits === (modes.cflag & CFLAG.CSIZE),
  );
  const tabs = ((modes.oflag & OFLAG.TAB3) * 3) / OFLAG.TAB3;
  return {
    speed: speedWords(modes),
    control: [`cs${5 + size}`, ...switches(modes.cflag, CFLAG)],
    input: switches(modes.iflag, IFLAG),
    output: [...switches(modes.oflag, OFLAG), `tab${tabs}`],
    local: switches(modes.lflag, LFLAG),
    characters: Object.entries(CHARACTERS).map(
      ([name, slot]) => `${name} ${characterWord(modes.cc[slot])}`,
    ),
  };
}
