// One open log on disk. What can block runs off the main thread, in the lane of the file's mount.
import fs, { constants, readlinkSync } from 'node:fs';
import { mkdir, rename, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { knownFacts } from '../../os/descriptor';
import { NoAnswer, onMount } from '../../os/mounts';
import { checkNames, unwatchName, watchName, type Named } from '../../os/name-watch';
import { ctime, marker } from '../../os/time-stamps';
import { markAsWriter, unmarkAsWriter } from '../../os/writer-mark';
import { missedByGzip } from './compressed';
import type { Volume } from './volume';

const open = promisify(fs.open);
const close = promisify(fs.close);
const fstat = promisify(fs.fstat);
const read = promisify(fs.read);
const writev = promisify(fs.writev);
const ftruncate = promisify(fs.ftruncate);

// O_NONBLOCK makes a FIFO with no reader, or a full one, fail at once instead of holding a thread.
const APPEND =
  constants.O_WRONLY |
  constants.O_APPEND |
  constants.O_CREAT |
  constants.O_NONBLOCK |
  constants.O_NOCTTY;

// How much of a rotated log moves to the new one, so that a replay still shows something.
const MOVED_TAIL = { share: 0.025, least: 100, most: 4000 };
// How long a file is taken to have its name. A watch misses a changed link, and another NFS client.
const TRUST_MS = { watched: 30_000, unwatched: 500 };
// logrotate makes the new file right after the rename, and moves one of ours out of its way.
const CREATE_PATIENCE_MS = 50;

export interface DiskOptions {
  readonly path: string;
  readonly mode: number;
  readonly makesFolder?: boolean;
  /** A marker is to show where a server stopped without closing it. */
  readonly marksCrash?: boolean;
}

const statIfThere = (path: string): Promise<fs.Stats | undefined> =>
  stat(path).catch(() => undefined);

/** Without links. The kernel answers this from memory. */
const pathOf = (fd: number): string => readlinkSync(`/proc/self/fd/${fd}`);

export class DiskFile implements Named {
  regular = false;
  size = 0;
  /** Set if it has hard links, and then the same under each name. */
  identity: string | undefined;
  /** For the start of this opening, if the last writer died with it open. */
  gapMarker: Buffer | undefined;
  readonly realPath: string;
  readonly #uncount: (() => void) | undefined;
  #isWatched = false;
  #isMarked = false;
  #wasRenamed = false;
  #trustedUntil = Infinity;

  private constructor(
    private readonly options: DiskOptions,
    readonly volume: Volume,
    readonly fd: number,
  ) {
    this.realPath = pathOf(fd);
    this.#uncount = volume.mount?.countOpenFile();
  }

  static open(options: DiskOptions, volume: Volume): Promise<DiskFile> {
    return volume.lane.run(() => DiskFile.#open(options, volume));
  }

  static async #open(options: DiskOptions, volume: Volume): Promise<DiskFile> {
    if (options.makesFolder) await mkdir(dirname(options.path), { recursive: true, mode: 0o755 });
    const fd = await open(options.path, APPEND, options.mode);
    let file: DiskFile | undefined;
    try {
      file = new DiskFile(options, volume, fd);
      await file.#learn();
      if (file.regular) await file.#takeOver();
      return file;
    } catch (error) {
      await (file ? file.#close() : close(fd));
      throw error;
    }
  }

  /** As far as is known, a write will do no more than add to the file of its name. */
  get isOrdinary(): boolean {
    return this.regular && performance.now() < this.#trustedUntil;
  }

  /** Writing to a renamed or removed file succeeds, so this is asked first. */
  get isInDoubt(): boolean {
    checkNames();
    return performance.now() >= this.#trustedUntil;
  }

  doubt(): void {
    this.#trustedUntil = 0;
  }

  nameChanged(wasRenamed: boolean): void {
    this.doubt();
    this.#wasRenamed ||= wasRenamed;
  }

  /** Looks whether its path still leads to it. While there is no telling, it does. */
  async verify(): Promise<'there' | 'renamed' | 'removed'> {
    const { path } = this.options;
    checkNames();
    this.#trustedUntil = Infinity;
    const own = await this.volume.lane.run(() => fstat(this.fd)).catch(() => undefined);
    const found = await onMount(path, () => stat(path)).catch((error: unknown) =>
      error instanceof NoAnswer ? own : undefined,
    );
    if (!found && this.#wasRenamed) await sleep(CREATE_PATIENCE_MS);
    this.#trust();
    if (own && found?.ino === own.ino && found.dev === own.dev) return 'there';
    return own?.nlink === 0 && !this.#wasRenamed ? 'removed' : 'renamed';
  }

  /** For a renamed file: the bytes that would be lost with it, and so belong in its successor. */
  async leftBehind(): Promise<Buffer | undefined> {
    const missed = await missedByGzip(this.fd, (job) => this.volume.lane.run(job));
    if (missed === 0) return undefined;
    await this.volume.lane.run(() => this.#learn());
    return this.readBefore(this.size, missed).catch(() => undefined);
  }

  /** Resolves to the count written, which is 0 if the file has lost its name meanwhile. */
  write(pieces: Buffer[]): Promise<number> {
    return this.volume.lane.run(async () => {
      checkNames();
      if (this.#trustedUntil === 0) return 0;
      const { bytesWritten } = await writev(this.fd, pieces);
      // Asking, and not counting, notices a truncation.
      await this.#learn();
      return bytesWritten;
    });
  }

  /** Up to `count` bytes that end at `end`. */
  readBefore(end: number, count: number): Promise<Buffer> {
    return this.volume.lane.run(() => this.#readBefore(end, count));
  }

  /** Renames the file and starts a new one with its last lines. On failure, go on with this one. */
  async rotate(maxBytes: number): Promise<DiskFile> {
    if ((await this.verify()) !== 'there') {
      this.doubt();
      return this;
    }
    return this.volume.lane.run(async () => {
      await this.#learn();
      return this.size > maxBytes ? this.#rotate() : this;
    });
  }

  close(): Promise<void> {
    return this.volume.lane.run(() => this.#close());
  }

  /** A change of name that came while it was being looked at still stands. */
  #trust(): void {
    const ms = this.#isWatched ? TRUST_MS.watched : TRUST_MS.unwatched;
    // At random, so that a thousand logs are not all looked at together.
    if (this.#trustedUntil > 0) this.#trustedUntil = performance.now() + ms * (1 + Math.random());
  }

  async #learn(): Promise<void> {
    const facts = knownFacts(this.fd);
    if (facts)
      return void ({ regular: this.regular, size: this.size, identity: this.identity } = facts);
    const stats = await fstat(this.fd).catch(() => undefined);
    if (stats) [this.regular, this.size] = [stats.isFile(), stats.size];
    if (stats && stats.nlink > 1) this.identity = `${stats.dev},${stats.ino}`;
  }

  async #takeOver(): Promise<void> {
    this.#isWatched = await watchName(this);
    // The watch knows nothing of a rename that came between the open and now.
    if (pathOf(this.fd) !== this.options.path) this.doubt();
    this.#trust();
    if (!this.options.marksCrash) return;
    const last = await markAsWriter(this.fd, this.size === 0);
    this.#isMarked = last !== 'another';
    if (last !== 'dead') return;
    const since = ctime((await fstat(this.fd)).mtime);
    this.gapMarker = marker(`Server crashed or was killed: output after ${since} may be missing`);
  }

  async #readBefore(end: number, count: number): Promise<Buffer> {
    const start = Math.max(0, end - count);
    const bytes = Buffer.alloc(Math.max(0, end - start));
    const fd = await open(`/proc/self/fd/${this.fd}`, 'r');
    try {
      return bytes.subarray(0, (await read(fd, bytes, 0, bytes.length, start)).bytesRead);
    } finally {
      await close(fd);
    }
  }

  async #rotate(): Promise<DiskFile> {
    const { path } = this.options;
    const share = Math.floor(this.size * MOVED_TAIL.share);
    const count = Math.min(MOVED_TAIL.most, Math.max(MOVED_TAIL.least, share));
    const end = await this.#readBefore(this.size, count);
    const tail = end.subarray(end.indexOf('\n') + 1 || end.length);
    const rotated = await unusedName(path);
    let next: DiskFile;
    unwatchName(this);
    try {
      await rename(path, rotated);
      next = await DiskFile.#open(this.options, this.volume).catch(async (error: unknown) => {
        await rename(rotated, path);
        throw error;
      });
    } catch (error) {
      await watchName(this);
      throw error;
    }
    // The tail leaves the old file only once it is whole in the new one.
    const { bytesWritten } = await writev(next.fd, [tail]).catch(() => ({ bytesWritten: 0 }));
    next.size += bytesWritten;
    await (bytesWritten === tail.length ? this : next).#shorten(bytesWritten).catch(() => {});
    await this.#close();
    return next;
  }

  async #shorten(count: number): Promise<void> {
    await ftruncate(this.fd, this.size - count);
    this.size -= count;
  }

  async #close(): Promise<void> {
    unwatchName(this);
    if (this.#isMarked) await unmarkAsWriter(this.fd);
    this.#uncount?.();
    await close(this.fd).catch(() => {});
  }
}

/** PATH-YYYYMMDD-HHMMSS in GMT, numbered so that names from one second sort in order. */
async function unusedName(path: string): Promise<string> {
  const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  for (let count = 0; ; count++) {
    const name = `${path}-${stamp}${count ? `.${String(count).padStart(4, '0')}` : ''}`;
    if (!(await statIfThere(name))) return name;
  }
}
