// The `*subst` keywords: `c=t[n]f` puts a formatted value in place of every character c.
import { InputError } from '../diagnostic';
import { quote } from '../report';

// As long as one argument to a program may be.
const MAX_RESULT_LENGTH = 128 * 1024;

interface Replacement {
  /** The letter that names the value. */
  readonly source: string;
  readonly width: string;
  readonly format: string;
}

/** By the character that is replaced. */
export type Substitution = ReadonlyMap<string, Replacement>;

const RADIX: Readonly<Record<string, number>> = { d: 10, x: 16, a: 36 };

/** `texts` and `numbers` hold the letters that name values of each kind. */
export function parseSubstitution(text: string, texts: string, numbers: string): Substitution {
  const substitution = new Map<string, Replacement>();
  const entry = /(.)=([a-z])(\d{0,3})([a-z])(?:,(?:\s+(?!=))?|$)/isy;
  while (entry.lastIndex < text.length) {
    const rest = text.slice(entry.lastIndex, entry.lastIndex + 100);
    const [, character, source = '', width = '', format = ''] = entry.exec(text) ?? [];
    if (!character) throw new InputError(`${quote(rest)} is not of the form c=t[n]f, as in %=cs`);
    const formats = texts.includes(source) ? 's' : numbers.includes(source) ? 'dxXaA' : '';
    if (!formats) {
      const letters = [...texts, ...numbers].join(', ');
      throw new InputError(`"${source}" names no value: write one of ${letters}`);
    }
    if (!formats.includes(format)) {
      throw new InputError(
        `"${source}" takes the format ${[...formats].join(', ')}, not "${format}"`,
      );
    }
    if (substitution.has(character)) throw new InputError(`"${character}" is replaced twice`);
    substitution.set(character, { source, width, format });
  }
  return substitution;
}

function render(value: string | number, { width, format }: Replacement): string {
  if (typeof value === 'string') return value.padStart(Number(width));
  const digits = value.toString(RADIX[format.toLowerCase()]);
  const cased = format === format.toUpperCase() ? digits.toUpperCase() : digits;
  return cased.padStart(Number(width), width.startsWith('0') ? '0' : ' ');
}

export function substitute(
  text: string,
  substitution: Substitution,
  valueOf: (letter: string) => string | number,
): string {
  const values = new Map<string, string>();
  substitution.forEach((replacement, character) => {
    values.set(character, render(valueOf(replacement.source), replacement));
  });
  let length = 0;
  const pieces = text.split('').map((character) => {
    const piece = values.get(character) ?? character;
    length += piece.length;
    return piece;
  });
  if (length <= MAX_RESULT_LENGTH) return pieces.join('');
  throw new InputError(`the result is longer than ${MAX_RESULT_LENGTH >> 10} KiB`);
}
