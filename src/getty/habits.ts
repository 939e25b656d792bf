// What the typing of a name shows about the terminal, and the modes that login gets for it.
import type { Entry } from '../config/gettytab/resolve';
import { CC, type Termios } from '../os/termios-flags';
import { type Keystroke, PromptEditor } from './editor';
import { type GettyParity, topBit } from './modes';
import { withSttyModes } from './stty-modes';

export interface Habits {
  /** The name ended with CR, so the terminal needs CR and LF translated. */
  readonly sendsReturn: boolean;
  readonly capitalsOnly: boolean;
  readonly parity: GettyParity | undefined;
  readonly eraseKey: number | undefined;
  readonly killKey: number | undefined;
}

const GUESSES: readonly GettyParity[] = ['even', 'odd', 'mark'];

/**
 * Edits a name as seven bits with parity for as long as some parity fits every byte, and otherwise
 * as UTF-8, which seldom fits one beyond a character or two.
 */
export class ParityGuess {
  #possible = GUESSES;
  #sawTopBit = false;
  /** Only where parity is guessed. */
  readonly #narrow: PromptEditor | undefined;
  readonly #plain: PromptEditor;

  constructor(entry: Entry, secret?: boolean) {
    this.#plain = new PromptEditor(entry, secret);
    if (entry.guessParity && entry.noParity)
      this.#narrow = new PromptEditor({ ...entry, noParity: false }, secret);
  }

  get parity(): GettyParity | undefined {
    return this.#sawTopBit ? this.#possible[0] : undefined;
  }

  get editor(): PromptEditor {
    return (this.parity && this.#narrow) ?? this.#plain;
  }

  press(byte: number): Keystroke {
    if (!this.#narrow) return this.#plain.press(byte);
    this.#possible = this.#possible.filter((parity) => topBit(byte, parity) === (byte & 0x80));
    this.#sawTopBit ||= byte >= 0x80;
    const continuesCharacter = this.#plain.isWithinCharacter;
    const [narrow, plain] = [this.#narrow.press(byte), this.#plain.press(byte)];
    if (this.parity) return narrow;
    // Noise has spoilt the guess, and a Return with parity would never end the line.
    const isReturn = byte === 0x8d || byte === 0x8a;
    return isReturn && !continuesCharacter ? { echo: '', ending: 'interrupt' } : plain;
  }
}

const PARITY_MODES: Readonly<Record<GettyParity, string>> = {
  even: 'cs7 parenb -parodd inpck istrip',
  odd: 'cs7 parenb parodd inpck istrip',
  mark: 'cs7',
};

export function adaptedModes(modes: Termios, entry: Entry, habits: Habits): Termios {
  const words = [
    habits.sendsReturn && 'icrnl onlcr',
    habits.capitalsOnly && 'iuclc olcuc xcase',
    habits.parity && PARITY_MODES[habits.parity],
  ];
  const cc = [...modes.cc];
  if (entry.learnKeys && habits.eraseKey) cc[CC.VERASE] = habits.eraseKey;
  if (entry.learnKeys && habits.killKey) cc[CC.VKILL] = habits.killKey;
  return withSttyModes({ ...modes, cc }, words.filter(Boolean).join(' '));
}
