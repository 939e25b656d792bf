// Reads a config file into text that can be turned back into exactly the same bytes.
import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { describeSystemError, InputError } from './diagnostic';

// 10,000 consoles take about 2 MiB.
export const MAX_FILE_BYTES = 16 * 1024 * 1024;

export type Encoding = 'utf8' | 'utf16le' | 'utf16be';

export interface Source {
  readonly path: string;
  /** Without the byte-order mark; line ends as in the file. See `bytesToText` for stray bytes. */
  readonly text: string;
  readonly encoding: Encoding;
  readonly byteOrderMark: boolean;
}

export interface SourceLine {
  /** Counted from 1. */
  readonly number: number;
  /** Where the line starts in `Source.text`. */
  readonly offset: number;
  /** Without its line end. */
  readonly text: string;
}

const STRAY_BYTE_BASE = 0xdc00;
const STRAY_BYTE = /([\udc80-\udcff])/u;

/** Decodes UTF-8. A byte that is not UTF-8 becomes the lone surrogate U+DC00 + byte. */
export function bytesToText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  return bytes.toString('latin1').replace(/[\x80-\xff][\x80-\xbf]{0,3}/g, (run) => {
    const sequence = Buffer.from(run, 'latin1');
    let valid = sequence.length;
    while (!isUtf8(sequence.subarray(0, valid))) valid--;
    const strays = [...sequence.subarray(valid)].map((byte) => STRAY_BYTE_BASE + byte);
    return sequence.toString('utf8', 0, valid) + String.fromCharCode(...strays);
  });
}

/** The inverse of `bytesToText`. */
export function textToBytes(text: string): Buffer {
  if (!STRAY_BYTE.test(text)) return Buffer.from(text);
  return Buffer.concat(
    text
      .split(STRAY_BYTE)
      .map((part, index) =>
        index % 2 ? Buffer.of(part.charCodeAt(0) - STRAY_BYTE_BASE) : Buffer.from(part),
      ),
  );
}

function detectEncoding(bytes: Buffer): Encoding {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf16le';
  if (first === 0xfe && second === 0xff) return 'utf16be';
  // Without a mark, UTF-16 shows in the zero half of the first character.
  if (first && second === 0) return 'utf16le';
  if (first === 0 && second) return 'utf16be';
  return 'utf8';
}

export function decodeSource(path: string, content: Buffer | string): Source {
  const bytes = typeof content === 'string' ? textToBytes(content) : content;
  const encoding = detectEncoding(bytes);
  let text: string;
  if (encoding === 'utf8') {
    text = bytesToText(bytes);
  } else {
    const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    text = (encoding === 'utf16be' ? units.swap16() : units).toString('utf16le');
  }
  const byteOrderMark = text.startsWith('\ufeff');
  return { path, text: byteOrderMark ? text.slice(1) : text, encoding, byteOrderMark };
}

/** The file's bytes, in the encoding it was read in. */
export function encodeSource(source: Source): Buffer {
  const text = source.byteOrderMark ? `\ufeff${source.text}` : source.text;
  if (source.encoding === 'utf8') return textToBytes(text);
  const units = Buffer.from(text, 'utf16le');
  return source.encoding === 'utf16be' ? units.swap16() : units;
}

function readLimited(path: string): Buffer {
  // Opening must not wait for a FIFO's writer or make a mistyped device our terminal.
  const probe = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  let fd = probe;
  try {
    // A pipe, as in `-C <(generate)`, is read to its end, so those reads have to wait.
    if (fstatSync(probe).isFIFO()) fd = reopenPipe(probe);
    const chunks: Buffer[] = [];
    for (let total = 0; total <= MAX_FILE_BYTES;) {
      const chunk = Buffer.allocUnsafe(64 * 1024);
      const count = readSync(fd, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, count));
      total += count;
    }
    throw new InputError(`${path}: larger than the limit of ${MAX_FILE_BYTES >> 20} MiB`);
  } finally {
    if (fd !== probe) closeSync(fd);
    closeSync(probe);
  }
}

function reopenPipe(fd: number): number {
  // While this writer exists the blocking open returns at once; without it the read sees the end.
  const writer = openSync(`/proc/self/fd/${fd}`, constants.O_WRONLY | constants.O_NONBLOCK);
  try {
    return openSync(`/proc/self/fd/${fd}`, constants.O_RDONLY);
  } finally {
    closeSync(writer);
  }
}

/** Throws an `InputError` that names the file and the cause; its `cause` is the system's error. */
export function readSource(path: string): Source {
  try {
    return decodeSource(path, readLimited(path));
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${path}: ${describeSystemError(error)}`, { cause: error });
  }
}

/** Splits at LF, CRLF and a lone CR. A final line end starts no further line. */
export function linesOf(source: Source): SourceLine[] {
  const lines: SourceLine[] = [];
  for (const match of source.text.matchAll(/([^\r\n]*)(?:\r\n|\n|\r|$)/g)) {
    if (match[0] === '') break;
    lines.push({ number: lines.length + 1, offset: match.index, text: match[1] ?? '' });
  }
  return lines;
}
