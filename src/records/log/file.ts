// A log file that never holds up its writer: bytes gather in memory, survive the disk's faults
// there for as long as they fit, and any that are lost leave a marker.
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { describeSystemError } from '../../config/diagnostic';
import { errorCode } from '../../os/libc';
import type { Write } from '../../os/write-many';
import { DiskFile } from './disk';
import { Pending } from './pending';
import { marker } from '../../os/time-stamps';
import type { Volume } from './volume';

export interface LogFileOptions {
  readonly path: string;
  readonly mode: number;
  readonly maxBytes: number;
  readonly makesFolder?: boolean;
}

/** What all log files share; see `LogFiles`. */
export interface LogFileHost {
  /** Bytes waiting in all logs together. */
  waiting: number;
  report(text: string, failed: boolean): void;
}

// A flood is written as it comes; below this, writes wait for the next tick.
const WRITE_AT_ONCE = 128 * 1024;
// Twelve minutes at 115200 baud. The shared limit covers a thousand logs on one dead disk.
const MAX_WAITING = 8 * 1024 * 1024;
const MAX_WAITING_IN_ALL = 64 * 1024 * 1024;
const ALWAYS_KEPT = 16 * 1024;
const RETRY_MS = 1000;
const ROTATION_RETRY_MS = 60_000;

export class LogFile {
  errors = 0;
  readonly #pending = new Pending();
  #disk: DiskFile | undefined;
  /** The last of the jobs that use the disk file, which run one after the other. */
  #job: Promise<unknown> | undefined;
  #accepted = 0;
  #lost = 0;
  #failure: { readonly reason: string; at: number } | undefined;
  #rotationFailedAt = -Infinity;
  #full = false;
  #closed = false;

  constructor(
    public options: LogFileOptions,
    private readonly host: LogFileHost,
    private readonly volume: Volume,
  ) {
    void this.flush();
  }

  get fd(): number {
    return this.#disk?.fd ?? -1;
  }

  /** False for a FIFO or /dev/null, and while the file cannot be written. */
  get canReplay(): boolean {
    return !this.#failure && this.#disk?.regular !== false;
  }

  /** The disk works, but more slowly than bytes are coming. */
  get isBehind(): boolean {
    return this.#pending.length > MAX_WAITING / 2 && !this.#failure && !this.#full;
  }

  append(bytes: Uint8Array): void {
    const { length } = this.#pending;
    if (this.#closed) return;
    if (
      this.#lost > 0 ||
      length > MAX_WAITING ||
      (length > ALWAYS_KEPT && this.host.waiting > MAX_WAITING_IN_ALL)
    ) {
      if (this.#lost === 0) this.#fail('it does not keep up');
      this.#lost += bytes.length;
      return;
    }
    this.#keep(bytes);
    if (length === 0) this.volume.schedule(this);
    this.#writeIfFlooded();
  }

  /** Does what is due. If that is an ordinary write, it is left to the volume, and returned. */
  tick(now: number): Write | undefined {
    const disk = this.#disk;
    const { buffer: bytes, length } = this.#pending;
    if (this.#closed || this.#job) return undefined;
    if (this.#failure && now - this.#failure.at < RETRY_MS) this.volume.schedule(this);
    else if (!this.#failure && length === 0) this.#pending.trim();
    else if (this.#failure || !disk?.regular || disk.isRemoved()) void this.flush();
    else return { fd: disk.fd, bytes, length };
    return undefined;
  }

  /** The volume is making the write that `tick` returned. `done` ends after the call of `wrote`. */
  busyUntil(done: Promise<void>): void {
    this.#job = done;
  }

  /** Anything but a whole write that leaves the file small enough is sorted out by a flush. */
  wrote(done: Promise<void>, { length }: Write, result: number): void {
    const count = Math.max(0, result);
    this.#consume(count);
    if (this.#disk) this.#disk.size += count;
    if (count < length || this.#isOversized()) void this.flush();
    this.#finished(done);
  }

  /** Resolves when what has been appended so far is written, or has failed to be. */
  flush(): Promise<void> {
    return this.#enqueue(() => this.#writeOut());
  }

  /** For logrotate. What was appended before still goes to the old file. */
  reopen(): Promise<void> {
    return this.#enqueue(async () => {
      await this.#writeOut();
      await this.#letGo();
      await this.#writeOut();
    });
  }

  /** The last `count` bytes of the log as it stands at this call. */
  tail(count: number): Promise<Buffer | undefined> {
    const upTo = this.#accepted;
    return this.#enqueue(async () => {
      await this.#writeOut();
      if (!this.#disk || !this.canReplay) return undefined;
      const writtenSince = this.#accepted - this.#pending.length - upTo;
      return this.#disk.readBefore(this.#disk.size - writtenSince, count).catch(() => undefined);
    });
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#enqueue(async () => {
      await this.#writeOut();
      if (this.#pending.length > 0 && !this.#failure) await this.#writeOut();
      const lost = this.#pending.length + this.#lost;
      if (lost > 0)
        this.host.report(`${this.options.path}: ${lost} bytes were never written`, true);
      this.#consume(this.#pending.length);
      await this.#letGo();
    });
  }

  #writeIfFlooded(): void {
    if (this.#pending.length < WRITE_AT_ONCE || this.#job || this.#failure || this.#full) return;
    void this.flush();
  }

  #isOversized(): boolean {
    const { maxBytes } = this.options;
    return maxBytes > 0 && this.#disk?.regular === true && this.#disk.size > maxBytes;
  }

  #keep(bytes: Uint8Array): void {
    this.#pending.append(bytes);
    this.#accepted += bytes.length;
    this.host.waiting += bytes.length;
  }

  #consume(count: number): void {
    this.#pending.consume(count);
    this.host.waiting -= count;
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    const run = (): Promise<T> => this.volume.lane.run(work);
    const job = (this.#job ? this.#job.then(run) : run()).then((result) => {
      this.#finished(job);
      return result;
    });
    this.#job = job;
    return job;
  }

  #finished(job: Promise<unknown>): void {
    if (this.#job !== job) return;
    this.#job = undefined;
    if (this.#failure || this.#pending.length > 0 || this.#pending.isSwollen)
      this.volume.schedule(this);
    this.#writeIfFlooded();
  }

  async #letGo(): Promise<void> {
    const disk = this.#disk;
    this.#disk = undefined;
    await disk?.close();
  }

  async #writeOut(): Promise<void> {
    try {
      if (this.#disk?.isRemoved()) await this.#startAfresh();
      const disk = this.#disk ?? (await this.#open());
      for (let left = this.#pending.length; left > 0;) {
        const count = await disk.write(this.#pending.buffer, left);
        this.#consume(count);
        left -= count;
      }
      this.#full = false;
      if (this.#failure) this.#recover(this.#failure.reason);
      if (this.#isOversized()) await this.#rotate(disk);
    } catch (error) {
      // A full FIFO is only slow: its bytes wait for the next tick.
      this.#full = errorCode(error) === 'EAGAIN';
      if (this.#full) return;
      this.#fail(describeSystemError(error));
      await this.#letGo();
    }
  }

  async #open(): Promise<DiskFile> {
    const { path, mode, makesFolder } = this.options;
    if (makesFolder) await mkdir(dirname(path), { recursive: true, mode: 0o755 });
    this.#disk = await DiskFile.open(path, mode);
    return this.#disk;
  }

  async #startAfresh(): Promise<void> {
    const note = marker('Log file was removed');
    this.#pending.prepend(note);
    this.host.waiting += note.length;
    await this.#letGo();
  }

  async #rotate(disk: DiskFile): Promise<void> {
    if (performance.now() - this.#rotationFailedAt < ROTATION_RETRY_MS) return;
    try {
      if (await disk.isRenamed()) return await this.#letGo();
      this.#disk = await disk.rotate(this.options.mode);
      this.#rotationFailedAt = -Infinity;
    } catch (error) {
      const first = this.#rotationFailedAt === -Infinity;
      if (first)
        this.host.report(`cannot rotate ${disk.path}: ${describeSystemError(error)}`, true);
      this.#rotationFailedAt = performance.now();
      this.errors++;
    }
  }

  #fail(reason: string): void {
    if (!this.#failure) {
      this.errors++;
      this.host.report(`cannot write ${this.options.path}: ${reason}`, true);
    }
    this.#failure = { reason: this.#failure?.reason ?? reason, at: performance.now() };
  }

  #recover(reason: string): void {
    this.#keep(marker(`Logging resumed (${reason}): ${this.#lost} bytes lost`));
    this.host.report(
      `${this.options.path} is being written again; ${this.#lost} bytes were lost`,
      false,
    );
    this.#failure = undefined;
    this.#lost = 0;
  }
}
