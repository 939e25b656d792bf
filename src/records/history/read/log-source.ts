// A log file after its forerunners as one run of bytes, for a server without history.
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describeSystemError } from '../../../config/diagnostic';
import { forerunnersAmong, oldestFirst } from '../../log/forerunners';
import { MAX_ROW_BYTES, type Row } from '../rows';
import type { PastSource } from './source';

// A compressed file is unpacked whole, one at a time.
const MAX_UNPACKED_BYTES = 256 * 1024 * 1024;
const FLAGS = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOCTTY;

interface File {
  readonly path: string;
  readonly inode: bigint;
  readonly isPacked: boolean;
}

interface Part {
  file: File;
  readonly start: number;
  size: number;
}

export interface LogPlace {
  readonly path: string;
  /** The logs of other consoles that are named like its forerunners. */
  readonly others: readonly string[];
}

let unpacked: { readonly file: File; readonly bytes: Buffer } | undefined;

export const forgetUnpacked = (): void => (unpacked = undefined);

/** Undefined if the path has come to name another file. No descriptor is held between reads. */
function withFile<T>(file: File, use: (fd: number, size: number) => T): T | undefined {
  if (fs.statSync(file.path, { bigint: true, throwIfNoEntry: false })?.ino !== file.inode)
    return undefined;
  const fd = fs.openSync(file.path, FLAGS);
  try {
    const { ino, size } = fs.fstatSync(fd, { bigint: true });
    return ino === file.inode ? use(fd, Number(size)) : undefined;
  } finally {
    fs.closeSync(fd);
  }
}

function readAt(fd: number, offset: number, count: number): Buffer {
  const bytes = Buffer.allocUnsafe(count);
  return bytes.subarray(0, fs.readSync(fd, bytes, 0, count, offset));
}

function unpack(file: File): Buffer | undefined {
  if (unpacked?.file === file) return unpacked.bytes;
  const bytes = withFile(file, (fd) =>
    gunzipSync(fs.readFileSync(fd), { maxOutputLength: MAX_UNPACKED_BYTES }),
  );
  unpacked = bytes && { file, bytes };
  return bytes;
}

function sizeOf(file: File): number | undefined {
  // gzip ends with the size of what it holds.
  return withFile(file, (fd, size) =>
    file.isPacked && size >= 4 ? readAt(fd, size - 4, 4).readUInt32LE() : size,
  );
}

export class LogSource implements PastSource {
  readonly #parts: Part[] = [];

  constructor(
    private readonly log: LogPlace,
    private readonly note: (text: string) => void,
  ) {
    for (const file of this.#files()) this.#append(file);
  }

  get end(): number {
    const last = this.#parts.at(-1);
    return last ? last.start + last.size : 0;
  }

  /** Takes in what has been written since, also across a rotation. */
  refresh(): void {
    const last = this.#parts.at(-1);
    const current = this.#regular(this.log.path, false);
    const size = last && this.#use(last, sizeOf);
    if (last && size !== undefined && size >= last.size) {
      last.size = size;
      if (!current || current.inode === last.file.inode) return;
      // It may have been rotated more than once.
      const files = this.#files();
      const later = files.slice(
        files.findIndex(({ inode }) => inode === last.file.inode) + 1 || -1,
      );
      for (const file of later) this.#append(file);
    } else if (current) {
      this.#append(current);
    }
  }

  after(position: number): Row[] {
    for (const part of this.#parts) {
      const from = Math.max(position, part.start);
      const row = this.#read(part, from, Math.min(from + MAX_ROW_BYTES, part.start + part.size));
      if (row) return [row];
    }
    return [];
  }

  before(position: number): Row[] {
    for (const part of this.#parts.toReversed()) {
      const to = Math.min(position, part.start + part.size);
      const row = this.#read(part, Math.max(part.start, to - MAX_ROW_BYTES), to);
      if (row) return [row];
    }
    return [];
  }

  rowsDuring = (): undefined => undefined;
  events = (): [] => [];
  eventAt = (): undefined => undefined;

  #read(part: Part, start: number, end: number): Row | undefined {
    if (start >= end) return undefined;
    const [offset, count] = [start - part.start, end - start];
    const data = this.#use(part, (file) =>
      file.isPacked
        ? unpack(file)?.subarray(offset, offset + count)
        : withFile(file, (fd) => readAt(fd, offset, count)),
    );
    return data?.length ? { start, size: data.length, first: 0, last: 0, data } : undefined;
  }

  /** Follows a file that has been renamed. What cannot be read is left out, with a note. */
  #use<T>(part: Part, read: (file: File) => T | undefined): T | undefined {
    try {
      const result = read(part.file);
      if (result !== undefined) return result;
      part.file = this.#files().find(({ inode }) => inode === part.file.inode) ?? part.file;
      return read(part.file);
    } catch (error) {
      this.note(`${part.file.path} cannot be read: ${describeSystemError(error)}`);
      part.size = 0;
      return undefined;
    }
  }

  #append(file: File): void {
    const part = { file, start: this.end, size: 0 };
    part.size = this.#use(part, sizeOf) ?? 0;
    this.#parts.push(part);
  }

  #regular(path: string, isPacked: boolean): (File & { readonly changed: number }) | undefined {
    const found = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
    return found?.isFile()
      ? { path, inode: found.ino, isPacked, changed: Number(found.mtimeMs) }
      : undefined;
  }

  #files(): File[] {
    const { path, others } = this.log;
    try {
      const earlier = forerunnersAmong(path, fs.readdirSync(dirname(path)), (other) =>
        others.includes(other),
      ).flatMap((found) => {
        if (found.packing && found.packing !== 'gz') {
          this.note(`${found.path} is left out: of compressed files, only .gz can be read`);
          return [];
        }
        const file = this.#regular(found.path, found.packing === 'gz');
        return file ? [{ ...file, rank: found.rank }] : [];
      });
      const current = this.#regular(path, false);
      return [...oldestFirst(earlier), ...(current ? [current] : [])];
    } catch (error) {
      this.note(`${path} cannot be read: ${describeSystemError(error)}`);
      return [];
    }
  }
}
