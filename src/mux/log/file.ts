// A log file that never holds up its writer: bytes gather in memory, survive the disk's faults
// there for as long as they fit, and any that are lost leave a marker.
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { describeSystemError } from '../../config/diagnostic';
import { errorCode } from '../../os/libc';
import type { Lane } from '../../os/pacing';
import { DiskFile } from './disk';
import { Pending } from './pending';
import { marker } from './time';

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
  /** Asks for a call of `tick` soon. */
  schedule(file: LogFile): void;
  report(text: string, failed: boolean): void;
}

// A flood is written as it comes; below this, writes wait for the next tick.
const WRITE_AT_ONCE = 128 * 1024;
// Twelve minutes at 115200 baud. The shared limit covers a thousand logs on one dead disk.
const MAX_WAITING = 8 * 1024 * 1024;
const MAX_WAITING_IN_ALL = 64 * 1024 * 1024;
const ALWAYS_KEPT = 16 * 1024;
const RETRY_MS = 1000;
const VERIFY_MS = 2000;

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
  #verifiedAt = 0;
  /** Bytes written since the path was last seen to lead to the open file. */
  #unverified = 0;
  #full = false;
  #closed = false;

  constructor(
    public options: LogFileOptions,
    private readonly host: LogFileHost,
    private readonly lane: Lane,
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
    if (length === 0) this.host.schedule(this);
    this.#writeIfFlooded();
  }

  /** Does what is due. */
  tick(now: number): void {
    const due = this.#failure
      ? now - this.#failure.at >= RETRY_MS
      : this.#pending.length > 0 || (this.#unverified > 0 && now - this.#verifiedAt >= VERIFY_MS);
    if (this.#closed) return;
    if (due && !this.#job) void this.flush();
    else if (this.#hasWork()) this.host.schedule(this);
    else this.#pending.trim();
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
      this.#verifiedAt = -Infinity;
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

  #hasWork(): boolean {
    return this.#pending.length > 0 || this.#unverified > 0 || this.#failure !== undefined;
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
    const run = (): Promise<T> => this.lane.run(work);
    const job = (this.#job ? this.#job.then(run) : run()).then((result) => {
      if (this.#job !== job) return result;
      this.#job = undefined;
      this.host.schedule(this);
      this.#writeIfFlooded();
      return result;
    });
    this.#job = job;
    return job;
  }

  async #letGo(): Promise<void> {
    const disk = this.#disk;
    this.#disk = undefined;
    this.#unverified = 0;
    await disk?.close();
  }

  async #writeOut(): Promise<void> {
    try {
      if (this.#disk?.regular && performance.now() - this.#verifiedAt >= VERIFY_MS)
        await this.#verify(this.#disk);
      const disk = this.#disk ?? (await this.#open());
      for (let left = this.#pending.length; left > 0;) {
        const count = await disk.write(this.#pending.buffer, left);
        this.#consume(count);
        if (disk.regular) this.#unverified += count;
        left -= count;
      }
      this.#full = false;
      if (this.#failure) this.#recover(this.#failure.reason);
      const { maxBytes } = this.options;
      if (maxBytes > 0 && disk.regular && disk.size > maxBytes) await this.#rotate(disk);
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
    this.#verifiedAt = performance.now();
    return this.#disk;
  }

  /** Writing to a removed file succeeds, so the name has to be looked at now and then. */
  async #verify(disk: DiskFile): Promise<void> {
    const whereabouts = await disk.whereabouts();
    if (whereabouts === 'removed') {
      const orphaned = await disk.readBefore(disk.size, Math.min(this.#unverified, MAX_WAITING));
      const rescued = Buffer.concat([marker('Log file was removed'), orphaned]);
      this.#pending.prepend(rescued);
      this.host.waiting += rescued.length;
    }
    if (whereabouts !== 'in place') await this.#letGo();
    this.#verifiedAt = performance.now();
    this.#unverified = 0;
  }

  async #rotate(disk: DiskFile): Promise<void> {
    if (performance.now() - this.#rotationFailedAt < 60_000) return;
    try {
      if ((await disk.whereabouts()) !== 'in place' || disk.size <= this.options.maxBytes) return;
      this.#disk = await disk.rotate(this.options.mode);
      this.#unverified = 0;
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
