// What the protocols share of searching and escaping bytes.

const SHORT = 32;

/** Buffer's own search calls into C++, which for a keystroke takes far longer than the search. */
export function hasByte(bytes: Buffer, byte: number): boolean {
  if (bytes.length > SHORT) return bytes.includes(byte);
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === byte) return true;
  return false;
}

/** As telnet and conserver both send data. Gives `data` itself when there is nothing to double. */
export function doubleEachFf(data: Buffer): Buffer {
  let at = data.indexOf(0xff);
  if (at < 0) return data;
  const encoded = Buffer.allocUnsafe(2 * data.length - at);
  let length = data.copy(encoded, 0, 0, at);
  for (; at < data.length; at++) {
    if ((encoded[length++] = data[at] ?? 0) === 0xff) encoded[length++] = 0xff;
  }
  return encoded.subarray(0, length);
}
