// Helpers for text that people typed: making it safe to show, and spotting likely slips in it.

/** Drops control characters (C0, DEL, C1 also as stray bytes, bidirectional overrides). */
export function printable(text: string): string {
  return text
    .replace(/\t/g, ' ')
    .replace(/[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\udc80-\udc9f]/gu, '');
}

const NAMED: Readonly<Record<string, string>> = { '\r': '\\r', '\n': '\\n', '\t': '\\t' };

/** Bytes in quotes, spelled as a script would spell them. */
export function quoteBytes(bytes: Uint8Array): string {
  const spelled = Array.from(bytes, (byte) => String.fromCharCode(byte))
    .join('')
    .replace(/["\\]/g, '\\$&')
    .replace(/[^ -~]/g, (c) => NAMED[c] ?? `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return `"${spelled}"`;
}

/** Edits (insert, delete, replace, swap two neighbours) that turn one word into the other. */
function editDistance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (previous[j] ?? Infinity) + 1,
        (row[j - 1] ?? Infinity) + 1,
        (previous[j - 1] ?? Infinity) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (twoBack[j - 2] ?? Infinity) + 1 : Infinity,
      );
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length] ?? Infinity;
}

// No real name is longer, and the comparison is quadratic.
const MAX_COMPARED_LENGTH = 64;

/** The known word that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  if (word.length > MAX_COMPARED_LENGTH) return undefined;
  let best: string | undefined;
  let bestDistance = word.length > 4 ? 3 : 2;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** `: did you mean "baud"?` for appending to a message, or nothing. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const guess = nearest(word, known);
  return guess === undefined ? '' : `: did you mean "${guess}"?`;
}

const PASTED = [
  { pattern: /[\u201c-\u201f\u00ab\u00bb]/, name: 'typographic quote', fix: 'write a plain "' },
  { pattern: /[\u2018-\u201b]/, name: 'typographic quote', fix: "write a plain '" },
  {
    pattern: /[\u00a0\u2007\u202f\udca0]/u,
    name: 'non-breaking space',
    fix: 'write a plain space',
  },
  { pattern: /[\u2000-\u200a\u3000]/, name: 'typographic space', fix: 'write a plain space' },
  { pattern: /[\u200b\u2060\ufeff]/, name: 'zero-width space', fix: 'delete it' },
  { pattern: /[\u2010-\u2015\u2212]/, name: 'typographic dash', fix: 'write a plain -' },
];

/** Finds a look-alike character of the kind that pasting from a web page brings along. */
export function findPasted(text: string): { index: number; message: string } | undefined {
  if (!/[^\x00-\x7f]/.test(text)) return undefined;
  for (const { pattern, name, fix } of PASTED) {
    const index = text.search(pattern);
    if (index < 0) continue;
    const unit = text.charCodeAt(index);
    const code = (unit === 0xdca0 ? 0xa0 : unit).toString(16).toUpperCase().padStart(4, '0');
    return { index, message: `a ${name} (U+${code}) stands here: ${fix}` };
  }
  return undefined;
}

/** A path or a command reaches the system as UTF-8, so a byte of another encoding would change. */
export function strayByteIn(text: string): string | undefined {
  const [stray] = /[\udc80-\udcff]/u.exec(text) ?? [];
  const hex = stray && (stray.charCodeAt(0) & 0xff).toString(16).toUpperCase();
  return hex && `the byte 0x${hex} is not UTF-8: save the file as UTF-8`;
}
