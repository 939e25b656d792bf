// The backslash and caret escapes of a gettytab string, one at a time.
import { textToBytes } from '../source';

/** Something wrong in a value, at an index into its text. */
export interface Flaw {
  readonly severity: 'error' | 'warning';
  readonly index: number;
  readonly message: string;
}

export interface Escape {
  readonly bytes: Buffer;
  /** How much of the text it takes up. */
  readonly length: number;
  readonly flaw?: string;
  /** Set when the flaw leaves no doubt that the bytes are not what was meant. */
  readonly wrong?: boolean;
}

const LETTERS: Readonly<Record<string, number>> = { b: 8, t: 9, n: 10, f: 12, r: 13, e: 27, c: 58 };

const NOTHING = Buffer.alloc(0);

export function characterAt(text: string, index: number): string {
  const point = text.codePointAt(index);
  return point === undefined ? '' : String.fromCodePoint(point);
}

function readCaret(next: string): Escape {
  if (next === '') return { bytes: NOTHING, length: 1, flaw: 'a lone ^ is dropped: write \\^' };
  const bytes = Buffer.of(next === '?' ? 0x7f : next.charCodeAt(0) & 0x1f);
  const flaw = /[?-_a-z]/.test(next)
    ? undefined
    : `^ makes a control character of the "${next}" after it: write \\^ for a caret`;
  return { bytes, length: 1 + next.length, flaw };
}

/** Reads the escape that the `\` or `^` at `index` starts. */
export function readEscape(text: string, index: number): Escape {
  const next = characterAt(text, index + 1);
  if (text[index] === '^') return readCaret(next);
  if (next === '') {
    const flaw = 'a backslash does not protect a colon: write \\072 for one, \\\\ for a backslash';
    return { bytes: NOTHING, length: 1, flaw };
  }
  const octal = /^[0-7]+/.exec(text.slice(index + 1, index + 4))?.[0];
  if (octal) {
    const value = parseInt(octal, 8);
    const flaw = value > 0xff ? `\\${octal} is more than a byte: octal ends at \\377` : undefined;
    return { bytes: Buffer.of(value & 0xff), length: 1 + octal.length, flaw, wrong: !!flaw };
  }
  const letter = LETTERS[next.toLowerCase()];
  if (letter !== undefined) return { bytes: Buffer.of(letter), length: 2 };
  const flaw = /[a-z\d]/i.test(next)
    ? `\\${next} is no escape and gives a plain "${next}": write a byte in octal, as in \\033, and a backslash as \\\\`
    : undefined;
  return { bytes: textToBytes(next), length: 1 + next.length, flaw };
}

export function decodeString(text: string): { bytes: Buffer; flaws: Flaw[] } {
  const parts: Buffer[] = [];
  const flaws: Flaw[] = [];
  let done = 0;
  for (const { index } of text.matchAll(/[\\^]/g)) {
    if (index < done) continue;
    const { bytes, length, flaw, wrong } = readEscape(text, index);
    parts.push(textToBytes(text.slice(done, index)), bytes);
    if (flaw) flaws.push({ severity: wrong ? 'error' : 'warning', index, message: flaw });
    done = index + length;
  }
  parts.push(textToBytes(text.slice(done)));
  return { bytes: Buffer.concat(parts), flaws };
}
