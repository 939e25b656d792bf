// Shell-like patterns for the names of consoles.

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
