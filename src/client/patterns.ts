// Turns the names and shell-like patterns on a command line into the names of consoles.
import { readStatus } from './client';
import { ClientError } from './failure';
import type { Site } from './masters';

const PART = /\*+|\?|\[([!^]?)([^\]]+)\]|./gsu;

export const isPattern = (text: string): boolean => /[*?]|\[.+\]/.test(text);

function inSet(set: string, character: string): boolean {
  return [...set.matchAll(/(.)(?:-(.))?/gsu)].some(
    ([, low = '', high = low]) => character >= low && character <= high,
  );
}

/** `*`, `?` and `[a-z]` as in the shell, without regard to case. */
export function matchesPattern(pattern: string, name: string): boolean {
  const characters = [...name.toLowerCase()];
  // The lengths of the name's beginnings that the pattern so far can match.
  let ends = [0];
  for (const [part, negated, set] of pattern.toLowerCase().matchAll(PART)) {
    const [shortest] = ends;
    if (shortest === undefined) return false;
    const fits = (character: string): boolean =>
      set === undefined
        ? part === '?' || part === character
        : inSet(set, character) !== Boolean(negated);
    ends = part.startsWith('*')
      ? Array.from({ length: characters.length - shortest + 1 }, (_, index) => shortest + index)
      : ends
          .filter((end) => end < characters.length && fits(characters[end] ?? ''))
          .map((end) => end + 1);
  }
  return ends.includes(characters.length);
}

export interface Expansion {
  readonly names: string[];
  /** Patterns that match nothing, and masters that could not be asked for their consoles. */
  readonly failures: { readonly pattern: string; readonly error: ClientError }[];
}

export async function expandNames(site: Site, given: readonly string[]): Promise<Expansion> {
  const patterns = given.filter(isPattern);
  const status =
    patterns.length > 0 ? await readStatus(site, 'site') : { consoles: [], failures: [] };
  const known = status.consoles
    .map(({ name }) => name)
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  const failures = status.failures.map((error) => ({ pattern: patterns.join(' '), error }));
  const names = given.flatMap((text) => {
    const matches = isPattern(text) ? known.filter((name) => matchesPattern(text, name)) : [text];
    if (matches.length === 0)
      failures.push({ pattern: text, error: new ClientError('not-found', 'no console matches') });
    return matches;
  });
  return {
    names: [...new Map(names.map((name) => [name.toLowerCase(), name])).values()],
    failures,
  };
}
