// Notices edits to the consoledb's files, by looking at them now and then, and when asked.
import { stat } from 'node:fs/promises';
import { NoAnswer, onMount } from '../os/mounts';

// The kernel's own notice would have to be asked for on the main thread, and misses edits over NFS.
const LOOK_MS = 500;
// An editor writes a file in several steps.
const SETTLE_MS = 200;

export class ConsoledbWatch {
  #paths: readonly string[] = [];
  #seen: string | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** `look` is to call `hasChanged`. */
  constructor(private readonly look: () => Promise<void>) {}

  follow(paths: readonly string[]): void {
    this.#paths = paths;
    if (paths.length === 0 || this.#timer) return;
    const tick = (): void => void this.look().finally(() => this.#timer?.refresh());
    this.#timer = setTimeout(tick, LOOK_MS).unref();
  }

  /** True once for each change, and the first time. Not while a file has just been emptied. */
  async hasChanged(): Promise<boolean> {
    const marks = await Promise.all(this.#paths.map(markOf));
    if (marks.includes(undefined) || marks.join() === this.#seen) return false;
    this.#seen = marks.join();
    return true;
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}

function markOf(path: string): Promise<string | undefined> {
  return onMount(path, () => stat(path)).then(
    ({ ino, size, ctimeMs }) =>
      size === 0 && Math.abs(Date.now() - ctimeMs) < SETTLE_MS
        ? undefined
        : `${ino} ${size} ${ctimeMs}`,
    (error: unknown) => (error instanceof NoAnswer ? 'hung' : 'missing'),
  );
}
