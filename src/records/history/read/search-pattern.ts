// A user's pattern: whether a line matches it, and which lines of a chunk are worth asking about.
import { compileRegex } from '../../../config/regex';
import { NEWLINE } from './text-lines';
import { needlesOf } from './needles';
import { Sieve } from './sieve';
import type { Chunk } from './tape';

// Capitals in these are not text.
const SYNTAX = /\\[pPx](?:\{[^}]*\}|[\dA-Fa-f]{2}|.)|\\.|\(\?P?<\w+>/g;

const quote = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

export class SearchPattern {
  readonly #exact: { test(text: string): boolean };
  readonly #sieve: Sieve | undefined;
  readonly #plainSieve: RegExp | undefined;

  /** Throws an `InputError` that says what is wrong with the pattern. */
  constructor(given: string, fixed: boolean) {
    const pattern = fixed ? quote(given) : given;
    const foldsCase = !/\p{Lu}/u.test(fixed ? given : given.replace(SYNTAX, ''));
    this.#exact =
      fixed || quote(given) === given
        ? new RegExp(quote(given), foldsCase ? 'i' : '')
        : compileRegex(foldsCase ? `(?i)${pattern}` : pattern);
    const needles = needlesOf(pattern);
    const flags = foldsCase || pattern.includes('(?') ? 'i' : '';
    this.#sieve = needles && new Sieve(needles, flags);
    this.#plainSieve = needles && new RegExp(needles.map((one) => one.join('')).join('|'), flags);
  }

  test(text: string): boolean {
    return this.#plainSieve?.test(text) !== false && this.#exact.test(text);
  }

  /**
   * A position in each line that may match, in order, leaving aside the lines that run on into
   * other chunks. Undefined if any line may.
   */
  candidatesIn(chunk: Chunk): readonly number[] | undefined {
    const sieve = this.#sieve;
    if (!sieve || chunk.candidates) return chunk.candidates;
    const [text, { start }] = [chunk.text(), chunk];
    const found = sieve.find(text);
    // A backspace can mend a word, so the sieve cannot judge its line.
    for (let at = -1; (at = text.indexOf('\b', at + 1)) >= 0;) found.push(at);
    return (chunk.candidates = found.map((at) => start + at).sort((a, b) => a - b));
  }

  /** Whether a match may begin in one chunk and end in the next, where neither would show it. */
  maySpan(earlier: Chunk, later: Chunk): boolean {
    const [from, to] = [earlier.bytes.lastIndexOf(NEWLINE), later.bytes.indexOf(NEWLINE)];
    if (!this.#sieve || from < 0 || to < 0) return true;
    const line = earlier.text(earlier.start + from) + later.text(later.start, later.start + to);
    return this.#sieve.test(line);
  }
}
