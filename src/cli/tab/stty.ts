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
export const CHARACTERS = {
  intr: { slot: CC.VINTR, code: 'in' }, quit: { slot: CC.VQUIT, code: 'qu' },
  erase: { slot: CC.VERASE, code: 'er' }, kill: { slot: CC.VKILL, code: 'kl' },
  eof: { slot: CC.VEOF, code: 'et' }, eol: { slot: CC.VEOL, code: 'bk' }, eol2: { slot: CC.VEOL2, code: 'b2' },
  start: { slot: CC.VSTART, code: 'xn' }, stop: { slot: CC.VSTOP, code: 'xf' },
  susp: { slot: CC.VSUSP, code: 'su' }, rprnt: { slot: CC.VREPRINT, code: 'rp' },
  werase: { slot: CC.VWERASE, code: 'we' }, lnext: { slot: CC.VLNEXT, code: 'ln' },
  discard: { slot: CC.VDISCARD, code: 'fl' },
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
      ([name, { slot }]) => `${name} ${characterWord(modes.cc[slot])}`,
    ),
  };
}
