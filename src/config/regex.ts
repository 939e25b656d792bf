// Users' regular expressions. RE2 takes time in proportion to the text, whatever the pattern.
import type * as Library from 're2js';
import { InputError } from './diagnostic';

// The time for each character grows with the size of the compiled pattern.
const MAX_PROGRAM_SIZE = 2000;

export interface Regex {
  test(text: string): boolean;
}

/** Throws an `InputError`. */
export function compileRegex(pattern: string): Regex {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most servers never need it
  const { RE2JS, RE2JSException }: typeof Library = require('re2js');
  try {
    const regex = RE2JS.compile(pattern);
    if (regex.programSize() <= MAX_PROGRAM_SIZE) return regex;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const hint = /\(\?<?[=!]|\\[1-9]/.test(pattern)
      ? 'there are no look-arounds or back-references'
      : 'put a backslash before a sign that stands for itself';
    const cause = error.message.replace(/^error parsing regexp: /, '');
    throw new InputError(`not a regular expression (${cause}): ${hint}`);
  }
  throw new InputError('this regular expression is too large: use smaller counts, or split it');
}
