// All open log files: one per path however many consoles name it, each on its mount's volume.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { LogFile, type LogFileHost, type LogFileOptions } from './file';
import { Volume } from './volume';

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
  readonly #volumes = new Map<string, Volume>();
  #mountPoints: string[] | undefined;

  constructor(readonly report: LogFileHost['report']) {}

  acquire(given: LogFileOptions): LogFile {
    const options = { ...given, path: resolve(given.path) };
    const entry = this.#open.get(options.path) ?? {
      file: new LogFile(options, this, this.#volumeOf(options.path)),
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

  #volumeOf(path: string): Volume {
    this.#mountPoints ??= readMountPoints();
    const mount = this.#mountPoints.find((point) => path.startsWith(point)) ?? '/';
    const volume = this.#volumes.get(mount) ?? new Volume();
    this.#volumes.set(mount, volume);
    return volume;
  }
}
