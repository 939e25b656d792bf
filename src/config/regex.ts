// Users' regular expressions. RE2 takes time in proportion to the text, whatever the pattern.
import type * as Library from 're2js';
import { InputError } from './diagnostic';

// The time for each character grows with the size of the compiled pattern.
const MAX_PROGRAM_SIZE = 2000;

export interface RegexMatch {
  /** Indexes into the text that was searched. */
  readonly start: number;
  readonly end: number;
  readonly groups: readonly (string | undefined)[];
}

export interface Regex {
  /** What each character of a text costs at worst. */
  readonly size: number;
  test(text: string): boolean;
  search(text: string, from: number): RegexMatch | undefined;
}

function toRegex(compiled: Library.RE2JS): Regex {
  return {
    size: compiled.programSize(),
    test: (text) => compiled.test(text),
    search(text, from) {
      // Saying whether there is a match is far quicker than saying where.
      const match = compiled.test(text) && compiled.matcher(text);
      if (!match || !match.find(from)) return undefined;
      const groups = Array.from(
        { length: match.groupCount() },
        (_, index) => match.group(index + 1) ?? undefined,
      );
      return { start: match.start(), end: match.end(), groups };
    },
  };
}

/** Throws an `InputError`. With `lines`, `^` and `$` match at each line. */
export function compileRegex(pattern: string, { lines = false } = {}): Regex {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most servers never need it
  const { RE2JS, RE2JSException }: typeof Library = require('re2js');
  try {
    const regex = toRegex(RE2JS.compile(pattern, lines ? RE2JS.MULTILINE : 0));
    if (regex.size <= MAX_PROGRAM_SIZE) return regex;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const hint = /\(\?<?[=!]|\\[1-9]/.test(pattern)
      ? 'there are no look-arounds or back-references'
      : 'put a backslash before a sign that stands for itself';
    const cause = error.message.replace(/^error parsing regexp: /, '').replace('`(?m)', '`');
    throw new InputError(`not a regular expression (${cause}): ${hint}`);
  }
  throw new InputError('this regular expression is too large: use smaller counts, or split it');
}
