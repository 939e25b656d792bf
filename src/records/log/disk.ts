// One open log on disk. What can block runs off the main thread, and never twice at once for one file.
import fs, { constants } from 'node:fs';
import { promisify } from 'node:util';
import { knownFacts } from '../../os/descriptor';

const open = promisify(fs.open);
const close = promisify(fs.close);
const fstat = promisify(fs.fstat);
const stat = promisify(fs.stat);
const read = promisify(fs.read);
const ftruncate = promisify(fs.ftruncate);
const rename = promisify(fs.rename);

// O_NONBLOCK makes a FIFO with no reader, or a full one, fail at once instead of holding a thread.
const APPEND =
  constants.O_WRONLY |
  constants.O_APPEND |
  constants.O_CREAT |
  constants.O_NONBLOCK |
  constants.O_NOCTTY;

// How much of a rotated log moves to the new one, so that a replay still shows something.
const MOVED_TAIL = { share: 0.025, least: 100, most: 4000 };

const statIfThere = (path: string): Promise<fs.Stats | undefined> =>
  stat(path).catch(() => undefined);

export class DiskFile {
  private constructor(
    readonly path: string,
    readonly fd: number,
    readonly regular: boolean,
    public size: number,
  ) {}

  static async open(path: string, mode: number): Promise<DiskFile> {
    const fd = await open(path, APPEND, mode);
    const facts = knownFacts(fd);
    if (facts) return new DiskFile(path, fd, facts.regular, facts.size);
    const stats = await fstat(fd).catch(() => undefined);
    return new DiskFile(path, fd, stats?.isFile() ?? false, stats?.size ?? 0);
  }

  /** Resolves to the count written, which may be less than `length`. */
  write(bytes: Buffer, length: number): Promise<number> {
    return new Promise((resolve, reject) => {
      fs.write(this.fd, bytes, 0, length, null, (error, count) => {
        if (error) return reject(error);
        this.size += count;
        resolve(count);
      });
    });
  }

  /** Writing to a removed file succeeds, so this is asked first. It also notices a truncation. */
  isRemoved(): boolean {
    const facts = this.regular ? knownFacts(this.fd) : undefined;
    if (facts) this.size = facts.size;
    return facts?.removed ?? false;
  }

  /** Someone else, such as logrotate, has given it another name. */
  async isRenamed(): Promise<boolean> {
    return (await statIfThere(this.path))?.ino !== (await fstat(this.fd)).ino;
  }

  /** Up to `count` bytes that end at `end`. Works on a renamed file, too. */
  async readBefore(end: number, count: number): Promise<Buffer> {
    const start = Math.max(0, end - count);
    const bytes = Buffer.alloc(Math.max(0, end - start));
    const fd = await open(`/proc/self/fd/${this.fd}`, 'r');
    try {
      return bytes.subarray(0, (await read(fd, bytes, 0, bytes.length, start)).bytesRead);
    } finally {
      await close(fd);
    }
  }

  /** Renames the file and starts a new one with its last lines. On failure, go on with this one. */
  async rotate(mode: number): Promise<DiskFile> {
    const share = Math.floor(this.size * MOVED_TAIL.share);
    const end = await this.readBefore(
      this.size,
      Math.min(MOVED_TAIL.most, Math.max(MOVED_TAIL.least, share)),
    );
    const tail = end.subarray(end.indexOf('\n') + 1 || end.length);
    const rotated = await this.#unusedName();
    await rename(this.path, rotated);
    let next: DiskFile;
    try {
      next = await DiskFile.open(this.path, mode);
    } catch (error) {
      await rename(rotated, this.path);
      throw error;
    }
    // The tail leaves the old file only once it is whole in the new one.
    const written = await next.write(tail, tail.length).catch(() => 0);
    await (written === tail.length ? this.#shorten(written) : next.#shorten(written)).catch(
      () => {},
    );
    await this.close();
    return next;
  }

  async close(): Promise<void> {
    await close(this.fd).catch(() => {});
  }

  async #shorten(count: number): Promise<void> {
    await ftruncate(this.fd, this.size - count);
    this.size -= count;
  }

  /** PATH-YYYYMMDD-HHMMSS in GMT, numbered so that names from one second sort in order. */
  async #unusedName(): Promise<string> {
    const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
    for (let count = 0; ; count++) {
      const name = `${this.path}-${stamp}${count ? `.${String(count).padStart(4, '0')}` : ''}`;
      if (!(await statIfThere(name))) return name;
    }
  }
}
