// A log file that never holds up its writers. It collects from them when it is about to write.
// What the disk refuses waits in memory for as long as it fits, and any loss leaves a marker.
import { describeSystemError, describeWriteError } from '../../config/diagnostic';
import { throwLater } from '../../os/internal-errors';
import { errorCode } from '../../os/libc';
import { marker } from '../../os/time-stamps';
import type { WriteBatch } from '../../os/write-many';
import { DiskFile } from './disk';
import type { LogFileHost, LogFileOptions, LogFeeder } from './file-host';
import { Rotation } from './rotation';
import { Unwritten } from './unwritten';
import type { Scheduled } from './volume';

// A flood is written as it comes; below this, writes wait for the next tick.
export const WRITE_AT_ONCE = 128 * 1024;
const RETRY_MS = 1000;

export class LogFile implements Scheduled {
  users = 0;
  #errors = 0;
  readonly #unwritten: Unwritten;
  #source: LogFeeder | undefined;
  #disk: DiskFile | undefined;
  /** During a tick: where appended bytes go straight to. */
  #batch: WriteBatch | undefined;
  /** The last of the jobs that use the disk file, which run one after the other. */
  #job: Promise<unknown> | undefined;
  #failure: { readonly reason: string; at: number } | undefined;
  #rotation: Rotation | undefined;
  /** Then it is open only briefly too: see `requireClosableFiles`. */
  #isRemote = false;
  #full = false;
  #closed = false;

  /** `after` is the closing of an earlier use of the same path. */
  constructor(
    public options: LogFileOptions,
    private readonly host: LogFileHost,
    after?: Promise<void>,
  ) {
    this.#unwritten = new Unwritten(host);
    this.#job = after;
    void this.flush();
  }

  get fd(): number {
    return this.#disk?.fd ?? -1;
  }

  get errors(): number {
    return this.#errors + (this.#rotation?.failures ?? 0);
  }

  get rotations(): number {
    return this.#rotation?.count ?? 0;
  }

  /** False for a FIFO or /dev/null, and while the file cannot be written. */
  get canReplay(): boolean {
    return !this.#failure && this.#disk?.regular !== false;
  }

  /** Bytes wait for a disk that refuses them. */
  get isStuck(): boolean {
    return this.#failure !== undefined && this.#unwritten.length > 0;
  }

  /** The disk works, but more slowly than bytes are coming. */
  get isBehind(): boolean {
    return this.#unwritten.isLarge && !this.#failure && !this.#full;
  }

  /** Asks for a call of `pour` before the next write. Only for a file's sole user. */
  collectFrom(source: LogFeeder): void {
    this.#source = source;
    this.#schedule();
  }

  append(bytes: Uint8Array): void {
    const unwritten = this.#unwritten;
    if (this.#closed) return;
    if (this.#batch?.add(bytes)) return void (unwritten.taken += bytes.length);
    this.#batch = undefined;
    if (unwritten.length === 0) this.#schedule();
    if (!unwritten.offer(bytes, this.#failure !== undefined || this.#full) && !this.#failure)
      this.#fail('it does not keep up');
    this.#writeIfFlooded();
  }

  tick(batch: WriteBatch | undefined, done: Promise<void>): boolean {
    const disk = this.#disk;
    const unwritten = this.#unwritten;
    if (this.#closed || this.#job || (!this.#source && !this.#hasWork())) return false;
    if (this.#failure && performance.now() - this.#failure.at < RETRY_MS) this.#schedule();
    else if (!batch || this.#failure || !disk?.isOrdinary || unwritten.length > batch.room)
      void this.flush();
    else return this.#join(batch, disk, done);
    return false;
  }

  /** Anything but a whole write that leaves the file small enough is sorted out by a flush. */
  wrote(done: Promise<void>, count: number, refused: Buffer | undefined): void {
    if (this.#disk) this.#disk.size += count;
    if (refused) this.#unwritten.unshift(refused);
    if (refused || this.#isOversized()) void this.flush();
    this.#finished(done);
  }

  /** Resolves when what has been appended so far is written, or has failed to be. */
  flush(): Promise<void> {
    return this.#enqueue(() => this.#writeOut());
  }

  /** Moves to the file that has its name by now. One that has lost it is never written again. */
  reopen(): Promise<void> {
    return this.#enqueue(() => {
      this.#disk?.doubt();
      return this.#writeOut();
    });
  }

  /** The last `count` bytes of the log as it stands at this call. */
  tail(count: number): Promise<Buffer | undefined> {
    const unwritten = this.#unwritten;
    const job = this.#enqueue(async () => {
      await this.#writeOut();
      if (!this.#disk || !this.canReplay) return undefined;
      const end = this.#disk.size - (unwritten.taken - upTo);
      return end < 0 ? undefined : this.#disk.readBefore(end, count).catch(() => undefined);
    });
    const upTo = unwritten.taken + unwritten.length;
    return job;
  }

  close(): Promise<void> {
    this.#collect();
    this.#closed = true;
    return this.#enqueue(async () => {
      const unwritten = this.#unwritten;
      await this.#writeOut();
      if (unwritten.length > 0 && !this.#failure) await this.#writeOut();
      const lost = unwritten.length + unwritten.lost;
      if (lost > 0)
        this.host.report(`${this.options.path}: ${lost} bytes were never written`, true);
      unwritten.drop(unwritten.length);
      await this.#leave();
    });
  }

  #collect(): void {
    const source = this.#source;
    this.#source = undefined;
    try {
      source?.pour();
    } catch (error) {
      throwLater(error);
    }
  }

  #join(batch: WriteBatch, disk: DiskFile, done: Promise<void>): boolean {
    const unwritten = this.#unwritten;
    batch.begin(disk.fd);
    if (unwritten.length > 0) {
      for (const piece of unwritten.pieces()) batch.add(piece);
      unwritten.drop(unwritten.length);
    }
    this.#job = done;
    this.#batch = batch;
    this.#collect();
    this.#batch = undefined;
    return true;
  }

  #schedule(): void {
    (this.#disk?.volume ?? this.host.unplaced).schedule(this);
  }

  #hasWork(): boolean {
    return this.#failure !== undefined || this.#unwritten.length > 0;
  }

  #writeIfFlooded(): void {
    if (this.#unwritten.length < WRITE_AT_ONCE || this.#job || this.#failure || this.#full) return;
    // Many floods at once are written sooner by a batch.
    if (!this.#disk?.volume.lane.waiting) void this.flush();
  }

  #isOversized(): boolean {
    const { maxBytes } = this.options;
    return maxBytes > 0 && this.#disk?.regular === true && this.#disk.size > maxBytes;
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    const job = (this.#job ?? Promise.resolve())
      .then(() => (this.host.sparesDescriptors || this.#isRemote ? this.#briefly(work) : work()))
      .then(async (result) => {
        if (this.#isRemote && this.#disk?.regular) await this.#leave();
        this.#finished(job);
        return result;
      });
    this.#job = job;
    this.#collect();
    return job;
  }

  async #briefly<T>(work: () => Promise<T>): Promise<T> {
    const volume = await this.host.volumeOf(this.options.path).catch(() => this.host.unplaced);
    return volume.briefOpens.run(async () => {
      const result = await work();
      if (this.#disk?.regular) await this.#leave();
      return result;
    });
  }

  #finished(job: Promise<unknown>): void {
    if (this.#job !== job) return;
    this.#job = undefined;
    if (this.#source || this.#hasWork()) this.#schedule();
    this.#writeIfFlooded();
  }

  async #leave(place?: 'renamed' | 'removed'): Promise<void> {
    const disk = this.#disk;
    this.#disk = undefined;
    const first =
      place === 'removed' ? marker('Log file was removed') : place && (await disk?.leftBehind());
    if (first) this.#unwritten.unshift(first);
    await disk?.close();
  }

  async #writeOut(): Promise<void> {
    const unwritten = this.#unwritten;
    try {
      const upTo = unwritten.taken + unwritten.length;
      do {
        const place = this.#disk?.isInDoubt ? await this.#disk.verify() : 'there';
        if (place !== 'there') await this.#leave(place);
        const disk = this.#disk ?? (await this.#open());
        if (unwritten.length > 0) unwritten.drop(await disk.write(unwritten.pieces()));
      } while (unwritten.taken < upTo);
      this.#full = false;
      if (this.#failure) this.#recover(this.#failure.reason);
      if (this.#disk && this.#isOversized()) await this.#rotate(this.#disk);
    } catch (error) {
      // A full FIFO is only slow: its bytes wait for the next tick.
      this.#full = errorCode(error) === 'EAGAIN';
      if (this.#full) return;
      this.#fail(describeSystemError(error), describeWriteError(this.options.path, error));
      await this.#leave();
    }
  }

  async #open(): Promise<DiskFile> {
    const disk = await DiskFile.open(this.options, await this.host.volumeOf(this.options.path));
    this.#isRemote = disk.volume.mount?.isRemote ?? false;
    this.host.opened(this.options.path, disk.realPath, disk.identity);
    if (disk.gapMarker) this.#unwritten.unshift(disk.gapMarker);
    return (this.#disk = disk);
  }

  async #rotate(disk: DiskFile): Promise<void> {
    const { path, maxBytes } = this.options;
    this.#disk = await (this.#rotation ??= new Rotation()).rotate(disk, maxBytes, (reason) =>
      this.host.report(`cannot rotate ${path}: ${reason}`, true),
    );
  }

  #fail(reason: string, withAdvice = reason): void {
    if (!this.#failure) {
      this.#errors++;
      this.host.report(`cannot write ${this.options.path}: ${withAdvice}`, true);
    }
    this.#failure = { reason: this.#failure?.reason ?? reason, at: performance.now() };
  }

  #recover(reason: string): void {
    const { lost } = this.#unwritten;
    this.#unwritten.push(marker(`Logging resumed (${reason}): ${lost} bytes lost`));
    this.#unwritten.lost = 0;
    this.#failure = undefined;
    this.host.report(`${this.options.path} is being written again; ${lost} bytes were lost`, false);
  }
}
