// Searching bytes.

const SHORT = 32;

/** Buffer's own search calls into C++, which for a keystroke takes far longer than the search. */
export function hasByte(bytes: Buffer, byte: number): boolean {
  if (bytes.length > SHORT) return bytes.includes(byte);
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === byte) return true;
  return false;
}
