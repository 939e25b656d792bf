// Which consoles write to one log file, under whatever names.
import { resolve } from 'node:path';
import type { ConsoleSpec } from '../config/console';

const NO_FILE = '/dev/null';

export class SharedLogs {
  readonly #byFile = new Map<string, ConsoleSpec[]>();

  /** `links` has where a full path really leads, if that is elsewhere. */
  constructor(
    specs: readonly ConsoleSpec[],
    readonly links: ReadonlyMap<string, string>,
    unifiedLog: string | undefined,
  ) {
    for (const spec of specs) {
      const file = this.#fileAt(spec.log?.path);
      if (!this.#byFile.get(file)?.push(spec)) this.#byFile.set(file, [spec]);
    }
    this.#byFile.set(this.#fileAt(unifiedLog), [...specs]).delete(NO_FILE);
  }

  /** Those whose output is in this console's log, itself included. None if it has no log. */
  writersTo({ log }: ConsoleSpec): readonly ConsoleSpec[] {
    return this.#byFile.get(this.#fileAt(log?.path)) ?? [];
  }

  #fileAt(path = NO_FILE): string {
    const full = resolve(path);
    return this.links.get(full) ?? full;
  }
}
