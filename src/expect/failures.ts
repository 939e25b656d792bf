// The words for a wait that failed, which are the same by shell, HTTP and the library.
import type { Matcher } from './matcher';
import { describeTargets, type Target } from './target';

/** After an abort text, the rest of the bad news is worth a moment: a panic's cause follows its name. */
export const LAST_WORDS_MS = { quiet: 250, most: 1500 };

export function describeInterruption(what: string, wanted: readonly Target[]): string {
  if (wanted.length === 0) return what;
  return `${what} while ${describeTargets(wanted)} was expected`;
}

export function describeAbort(abort: Target | undefined, wanted: readonly Target[]): string {
  return describeInterruption(`${describeTargets(abort ? [abort] : [])} came`, wanted);
}

export function describeTimeout(
  matcher: Pick<Matcher, 'describeMiss'>,
  wanted: readonly Target[],
  timeoutMs: number,
): string {
  return `expected ${describeTargets(wanted)} within ${timeoutMs / 1000} s, ${matcher.describeMiss(wanted)}`;
}
