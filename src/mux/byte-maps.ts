// The changes to bytes that a console's options ask for.
import type { ConsoleSpec } from '../config/console';

const [NEWLINE, RETURN] = [0x0a, 0x0d];

function mapBytes(bytes: Buffer, change: (byte: number) => number): Buffer {
  const changed = Buffer.allocUnsafe(bytes.length);
  bytes.forEach((byte, index) => (changed[index] = change(byte)));
  return changed;
}

export function stripHigh(bytes: Buffer): Buffer {
  return mapBytes(bytes, (byte) => byte & 0x7f);
}

/** What the line gets for what was typed. */
export function asTyped(typed: Buffer, spec: Pick<ConsoleSpec, 'stripHigh' | 'crOnly'>): Buffer {
  const bytes = spec.stripHigh ? stripHigh(typed) : typed;
  return spec.crOnly ? mapBytes(bytes, (byte) => (byte === NEWLINE ? RETURN : byte)) : bytes;
}
