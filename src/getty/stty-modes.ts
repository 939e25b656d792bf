// stty's words for the flags of a terminal, as `ms` holds them.
import { CFLAG, IFLAG, LFLAG, OFLAG, withBits } from '../os/termios-flags';
import type { Flags } from './bsd-flags';

export interface SttyMode {
  readonly word: keyof Flags;
  /** The bits that it decides, and those of them that it sets. */
  readonly mask: number;
  readonly bits: number;
}

const WORDS = [
  ['cflag', CFLAG],
  ['iflag', IFLAG],
  ['oflag', OFLAG],
  ['lflag', LFLAG],
] as const;

/** Fields of several bits, and one flag that stty has no word for. */
export const NO_SWITCH = /^(CS\d|CSIZE|TAB3|PENDIN)$/;

/** Undefined for what is no such word. */
export function sttyMode(text: string): SttyMode | undefined {
  const digit = Number(text.at(-1));
  if (/^cs[5-8]$/.test(text))
    return { word: 'cflag', mask: CFLAG.CSIZE, bits: (digit - 5) * CFLAG.CS6 };
  if (/^tab[0-3]$/.test(text))
    return { word: 'oflag', mask: OFLAG.TAB3, bits: (digit * OFLAG.TAB3) / 3 };
  const name = /^-?([a-z\d]+)$/.exec(text)?.[1]?.toUpperCase();
  if (!name || NO_SWITCH.test(name)) return undefined;
  for (const [word, flags] of WORDS) {
    const mask = Object.entries(flags).find(([known]) => known === name)?.[1];
    if (mask) return { word, mask, bits: text.startsWith('-') ? 0 : mask };
  }
  return undefined;
}

export const wordsOf = (text = ''): string[] => text.split(/\s+/).filter(Boolean);

/** A word that is not known is skipped. */
export function withSttyModes<T extends Flags>(flags: T, text: string | undefined): T {
  return wordsOf(text).reduce((result, each) => {
    const mode = sttyMode(each);
    if (!mode) return result;
    const cleared = withBits(result[mode.word], mode.mask, false);
    return { ...result, [mode.word]: withBits(cleared, mode.bits, true) };
  }, flags);
}
