// Finds needles in raw output, whatever colour codes stand between their characters.
import type { Needle } from './needles';
import { NOISE } from './text-lines';

// What is rare differs from one console to the next, so it is judged anew after so many texts.
const SAMPLE_EVERY = 256;
// Stopping at an anchor costs as much as the expression takes for so many characters.
const STOP_COST = 16;
const CHARACTERS = Array.from({ length: 256 }, (_, code) => String.fromCharCode(code));
const NOISE_WITHIN_A_LINE = '[\\x00-\\x07\\x0b\\x0c\\x0e-\\x1f\\x7f]';

/** A character that a needle may have at one place, and by their codes those that may come next. */
interface Anchor {
  readonly character: string;
  readonly follows: readonly boolean[];
}

/** For each place in a needle but its last, all the characters that fit there. */
function anchorsOf(needle: Needle, flags: string): Anchor[][] {
  return needle.slice(1).map((next, index) => {
    const own = new RegExp(needle[index] ?? '', flags);
    const after = new RegExp(`${next}|${NOISE_WITHIN_A_LINE}`, flags);
    const follows = CHARACTERS.map((one) => after.test(one));
    return CHARACTERS.filter((one) => own.test(one)).map((character) => ({ character, follows }));
  });
}

/**
 * An expression that allows for noise has to try every character, while looking for a single one is
 * far quicker. So it is run only on the lines in which a needle's rarest character stands.
 */
export class Sieve {
  readonly #expression: RegExp;
  /** For each needle, its places. */
  readonly #choices: readonly Anchor[][][];
  /** Undefined if they would be too common to help. */
  #anchors: readonly Anchor[] | undefined;
  #texts = 0;

  constructor(needles: readonly Needle[], flags: string) {
    const sources = needles.map((needle) => needle.join(`(?:${NOISE.source})*`));
    this.#expression = new RegExp(sources.join('|'), `g${flags}`);
    this.#choices = needles.map((needle) => anchorsOf(needle, flags));
  }

  test(text: string): boolean {
    return text.search(this.#expression) >= 0;
  }

  /** The indexes at which a needle begins within a line, in any order. */
  find(text: string): number[] {
    if (this.#texts++ % SAMPLE_EVERY === 0) this.#anchors = this.#rarestIn(text);
    const found: number[] = [];
    if (!this.#anchors) this.#sift(text, 0, found);
    for (const { character, follows } of this.#anchors ?? []) {
      for (let at = -1; (at = text.indexOf(character, at + 1)) >= 0 && at + 1 < text.length;) {
        if (!follows[text.charCodeAt(at + 1)]) continue;
        const [start, end] = [text.lastIndexOf('\n', at) + 1, text.indexOf('\n', at)];
        at = end < 0 ? text.length : end;
        this.#sift(text.slice(start, at), start, found);
      }
    }
    return found;
  }

  #sift(text: string, offset: number, found: number[]): void {
    const expression = this.#expression;
    for (let match; (match = expression.exec(text)); expression.lastIndex = match.index + 1)
      found.push(offset + match.index);
  }

  #rarestIn(sample: string): Anchor[] | undefined {
    const counts = new Uint32Array(CHARACTERS.length);
    for (const code of Buffer.from(sample, 'latin1')) counts[code] = (counts[code] ?? 0) + 1;
    const stops = (anchors: readonly Anchor[]): number =>
      anchors.reduce((sum, { character }) => sum + 1 + (counts[character.charCodeAt(0)] ?? 0), 0);
    const rarest = this.#choices.map((places) => places.toSorted((a, b) => stops(a) - stops(b))[0]);
    const anchors = rarest.flatMap((place) => place ?? []);
    const helps = !rarest.includes(undefined) && stops(anchors) * STOP_COST < sample.length;
    return helps ? anchors : undefined;
  }
}
