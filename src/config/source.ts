// Reads a config file into text that can be turned back into exactly the same bytes.
import { isUtf8 } from 'node:buffer';
import { closeSync, constants, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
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
  /** Reads the files that this one includes, in place of `readSource`. */
  readonly readOther?: (path: string) => Source;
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

// By a sequence's length: the least character that needs it.
const LEAST_CHARACTER = [0, 0, 0x80, 0x800, 0x10000];

/** The character whose `length` bytes start at `at`, or -1 if they are not UTF-8. */
function characterAt(bytes: Buffer, at: number, length: number): number {
  let code = (bytes[at] ?? 0) & (0xff >> length);
  for (let index = 1; index < length; index++) {
    const byte = bytes[at + index] ?? 0;
    if ((byte & 0xc0) !== 0x80) return -1;
    code = (code << 6) | (byte & 0x3f);
  }
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= (LEAST_CHARACTER[length] ?? 0) && code <= 0x10ffff && !isSurrogate ? code : -1;
}

/** Decodes UTF-8. A byte that is not UTF-8 becomes the lone surrogate U+DC00 + byte. */
export function bytesToText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  const units = Buffer.allocUnsafe(2 * bytes.length);
  let size = 0;
  const add = (unit: number): void => {
    units[size++] = unit;
    units[size++] = unit >> 8;
  };
  for (let at = 0; at < bytes.length;) {
    const byte = bytes[at] ?? 0;
    const length = byte < 0x80 ? 1 : byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4;
    const code = byte >= 0x80 && byte < 0xc0 ? -1 : characterAt(bytes, at, length);
    if (code > 0xffff) {
      add(0xd800 + ((code - 0x10000) >> 10));
      add(0xdc00 + (code & 0x3ff));
    } else add(code < 0 ? STRAY_BYTE_BASE + byte : code);
    at += code < 0 ? 1 : length;
  }
  return units.toString('utf16le', 0, size);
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

// Opening must not wait for a FIFO's writer or make a mistyped device our terminal.
const PROBE_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

function tooLarge(path: string): InputError {
  return new InputError(`${path}: larger than the limit of ${MAX_FILE_BYTES >> 20} MiB`);
}

function unreadable(path: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  const isDenied = error instanceof Error && 'code' in error && error.code === 'EACCES';
  const advice =
    isDenied && process.geteuid?.() !== 0 ? ': run as root, or let this user read it' : '';
  return new InputError(`${path}: ${describeSystemError(error)}${advice}`, { cause: error });
}

function readLimited(path: string): Buffer {
  const probe = openSync(path, PROBE_FLAGS);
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
    throw tooLarge(path);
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
    throw unreadable(path, error);
  }
}

/** As `readSource`, off the main thread. */
export async function loadSource(path: string): Promise<Source> {
  try {
    const probe = await open(path, PROBE_FLAGS);
    try {
      const fd = (await probe.stat()).isFIFO() ? reopenPipe(probe.fd) : undefined;
      const range = { end: MAX_FILE_BYTES };
      const stream =
        fd === undefined ? probe.createReadStream(range) : createReadStream('', { fd, ...range });
      const bytes = Buffer.concat(await stream.toArray());
      if (bytes.length > MAX_FILE_BYTES) throw tooLarge(path);
      return decodeSource(path, bytes);
    } finally {
      await probe.close();
    }
  } catch (error) {
    throw unreadable(path, error);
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
