// Notices edits to the consoledb's files, by the kernel's word and by looking when asked.
import { watch, type FSWatcher } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';

// An editor writes a file in several steps.
const SETTLE_MS = 200;

/** Undefined while a file has just been emptied: someone is writing it in place. */
async function fingerprint(paths: readonly string[]): Promise<string | undefined> {
  const all = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  const beingWritten = all.some(
    (stats) => stats?.size === 0 && Math.abs(Date.now() - stats.ctimeMs) < SETTLE_MS,
  );
  return beingWritten
    ? undefined
    : all.map((stats) => `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`).join();
}

export class ConsoledbWatch {
  #paths: readonly string[] = [];
  #watchers: FSWatcher[] = [];
  #seen: string | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly onEdit: () => void) {}

  follow(paths: readonly string[]): void {
    if (isDeepStrictEqual(paths, this.#paths)) return;
    this.close();
    this.#paths = paths;
    // The folder is watched, because an editor replaces the file.
    for (const path of paths) {
      try {
        const watcher = watch(
          dirname(path),
          (_, name) => name === basename(path) && this.#edited(),
        );
        this.#watchers.push(watcher.on('error', () => watcher.close()));
      } catch {
        // Looking when asked still finds the edit.
      }
    }
  }

  /** True once for each change, and the first time. */
  async hasChanged(): Promise<boolean> {
    const now = await fingerprint(this.#paths);
    if (now === undefined) {
      this.#edited();
      return false;
    }
    const changed = now !== this.#seen;
    this.#seen = now;
    return changed;
  }

  close(): void {
    clearTimeout(this.#timer);
    for (const watcher of this.#watchers.splice(0)) watcher.close();
  }

  #edited(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.onEdit, SETTLE_MS);
  }
}
