// All open log files: one per path however many consoles name it, flushed by one timer.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Lane } from '../../os/pacing';
import { LogFile, type LogFileHost, type LogFileOptions } from './file';

// With the write itself, this keeps what a SIGKILL can lose within 250 ms.
const TICK_MS = 200;
// A hung mount holds this many pool threads, and no log on another mount waits for it.
const JOBS_PER_MOUNT = 2;

function readMountPoints(): string[] {
  try {
    const rows = readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
    return rows.map((row) => `${row.split(' ')[4]}/`).sort((a, b) => b.length - a.length);
  } catch {
    return [];
  }
}

export class LogFiles implements LogFileHost {
  waiting = 0;
  readonly #open = new Map<string, { readonly file: LogFile; users: number }>();
  readonly #closing = new Set<Promise<void>>();
  readonly #lanes = new Map<string, Lane>();
  #mountPoints: string[] | undefined;
  #due = new Set<LogFile>();

  constructor(readonly report: LogFileHost['report']) {}

  acquire(given: LogFileOptions): LogFile {
    const options = { ...given, path: resolve(given.path) };
    const entry = this.#open.get(options.path) ?? {
      file: new LogFile(options, this, this.#laneFor(options.path)),
      users: 0,
    };
    entry.users++;
    entry.file.options = options;
    this.#open.set(options.path, entry);
    return entry.file;
  }

  release(file: LogFile): void {
    const entry = this.#open.get(file.options.path);
    if (!entry || --entry.users > 0) return;
    this.#open.delete(file.options.path);
    const closing = file.close().then(() => void this.#closing.delete(closing));
    this.#closing.add(closing);
  }

  async reopen(): Promise<void> {
    this.#mountPoints = undefined;
    await Promise.all([...this.#open.values()].map(({ file }) => file.reopen()));
  }

  /** Resolves when every byte is written. On a hung mount that is never. */
  async flush(): Promise<void> {
    await Promise.all([
      ...this.#closing,
      ...[...this.#open.values()].map(({ file }) => file.flush()),
    ]);
  }

  schedule(file: LogFile): void {
    if (this.#due.size === 0) setTimeout(() => this.#tick(), TICK_MS).unref();
    this.#due.add(file);
  }

  #tick(): void {
    const due = this.#due;
    this.#due = new Set();
    const now = performance.now();
    for (const file of due) file.tick(now);
  }

  #laneFor(path: string): Lane {
    this.#mountPoints ??= readMountPoints();
    const mount = this.#mountPoints.find((point) => path.startsWith(point)) ?? '/';
    const lane = this.#lanes.get(mount) ?? new Lane(JOBS_PER_MOUNT);
    this.#lanes.set(mount, lane);
    return lane;
  }
}
