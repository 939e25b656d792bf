// clog's file: each line behind the time of its first byte. Nothing waits for a line's end, so a
// prompt is there at once and a line may be of any length.
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { printable } from '../../config/text';
import type { LogFile } from '../../records/log/file';
import { LogFiles } from '../../records/log/files';
import { ctime } from '../../os/time-stamps';
import { EXIT_CANNOT_CREATE } from '../exit';

// A console's output is for those whom its rules admit.
const MODE = 0o640;
// Plan 9's clog leaves the year out.
const STAMP_LENGTH = 19;
const NEWLINE = 0x0a;

export class Stamper {
  constructor(
    private atLineStart = true,
    private readonly now = () => new Date(),
  ) {}

  stamp(bytes: Buffer): Buffer {
    const stamp = Buffer.from(`${ctime(this.now()).slice(0, STAMP_LENGTH)}: `);
    const pieces: Buffer[] = [];
    for (let from = 0; from < bytes.length;) {
      const to = bytes.indexOf(NEWLINE, from) + 1 || bytes.length;
      if (this.atLineStart) pieces.push(stamp);
      pieces.push(bytes.subarray(from, to));
      this.atLineStart = bytes[to - 1] === NEWLINE;
      from = to;
    }
    return Buffer.concat(pieces);
  }

  /** The newline that an unfinished line lacks, if there is one. */
  endLine(): Buffer {
    return this.stamp(this.atLineStart ? Buffer.alloc(0) : Buffer.of(NEWLINE));
  }
}

/** As after a SIGKILL. A log that may be written but not read is taken to be whole. */
function endsInMidLine(path: string, size: number): boolean {
  let fd: number;
  try {
    fd = openSync(path, 'r');
  } catch {
    return false;
  }
  const last = Buffer.of(NEWLINE);
  readSync(fd, last, 0, 1, size - 1);
  closeSync(fd);
  return last[0] !== NEWLINE;
}

/** Later faults are ridden out, but a log that cannot be had at all is a mistake to report. */
function sizeOfWritable(path: string): number {
  try {
    const fd = openSync(path, constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT, MODE);
    const { size } = fstatSync(fd);
    closeSync(fd);
    return size;
  } catch (error) {
    throw new InputError(`${path}: ${describeSystemError(error)}`, {
      exitCode: EXIT_CANNOT_CREATE,
    });
  }
}

export class StampedLog {
  readonly #file: LogFile;
  readonly #stamper: Stamper;

  /** Throws an `InputError` if the file cannot be written. */
  constructor(path: string, report: (text: string) => void) {
    const size = sizeOfWritable(path);
    this.#stamper = new Stamper(size === 0 || !endsInMidLine(path, size));
    this.#file = new LogFiles(report).acquire({ path, mode: MODE, maxBytes: 0 });
    this.#file.append(this.#stamper.endLine());
  }

  /** Resolves when the disk has caught up enough for more. */
  async write(bytes: Buffer): Promise<void> {
    this.#file.append(this.#stamper.stamp(bytes));
    if (this.#file.isBehind) await this.#file.flush();
  }

  /** A line of our own. */
  mark(text: string): void {
    this.#file.append(this.#stamper.endLine());
    this.#file.append(this.#stamper.stamp(Buffer.from(`[-- clog: ${printable(text)} --]\n`)));
  }

  reopen(): Promise<void> {
    return this.#file.reopen();
  }

  close(): Promise<void> {
    this.#file.append(this.#stamper.endLine());
    return this.#file.close();
  }
}
