// Keys as `cat -v` shows them, which is how conserver's programs name an escape.

/** `^E` or `M-x`. `names` spells some printable characters otherwise. */
export function inCaretNotation(
  byte: number,
  names: Readonly<Record<string, string>> = {},
): string {
  if (byte > 0x7f) return `M-${inCaretNotation(byte & 0x7f, names)}`;
  if (byte < 0x20 || byte === 0x7f) return `^${String.fromCharCode(byte ^ 0x40)}`;
  const character = String.fromCharCode(byte);
  return names[character] ?? character;
}
