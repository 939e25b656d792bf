// Turns the names and shell-like patterns on a command line into the names of consoles.
import { isPattern, matchesPattern } from '../config/name-pattern';
import { readStatus } from './client';
import { ClientError } from './failure';
import type { Masters } from './masters';

export interface ExpandedNames {
  readonly names: string[];
  /** Patterns that match nothing, and masters that could not be asked for their consoles. */
  readonly failures: { readonly pattern: string; readonly error: ClientError }[];
}

export async function expandNames(
  masters: Masters,
  given: readonly string[],
): Promise<ExpandedNames> {
  const patterns = given.filter(isPattern);
  const status =
    patterns.length > 0 ? await readStatus(masters, 'site') : { consoles: [], failures: [] };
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
