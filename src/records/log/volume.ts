// The logs on one mount. They are written together, and a mount that hangs holds up only its own.
import { Lane } from '../../os/pacing';
import { BatchWriter, MAX_WRITES, type Write } from '../../os/write-many';
import type { LogFile } from './file';

// With the write itself, this keeps what a SIGKILL can lose within 250 ms.
const TICK_MS = 200;
// Fewer writes than this are not worth the kernel's resources for a batch.
const SMALLEST_BATCH = 16;

type Entry = Write & { readonly file: LogFile };

export class Volume {
  /** For single calls. With a batch, a hung mount holds three of the pool's threads. */
  readonly lane = new Lane(2);
  readonly #batches = new Lane(1);
  #writer: BatchWriter | 'unavailable' | undefined;
  #due = new Set<LogFile>();

  /** Asks for a call of the file's `tick` soon. */
  schedule(file: LogFile): void {
    if (this.#due.size === 0) setTimeout(() => this.#tick(), TICK_MS).unref();
    this.#due.add(file);
  }

  #tick(): void {
    const due = this.#due;
    this.#due = new Set();
    const now = performance.now();
    const entries: Entry[] = [];
    for (const file of due) {
      const write = file.tick(now);
      if (write) entries.push({ fd: write.fd, bytes: write.bytes, length: write.length, file });
    }
    if (entries.length >= SMALLEST_BATCH) this.#writer ??= BatchWriter.create() ?? 'unavailable';
    if (entries.length < SMALLEST_BATCH || !(this.#writer instanceof BatchWriter)) {
      for (const { file } of entries) void file.flush();
      return;
    }
    while (entries.length > 0) this.#writeTogether(this.#writer, entries.splice(0, MAX_WRITES));
  }

  #writeTogether(writer: BatchWriter, entries: readonly Entry[]): void {
    const done: Promise<void> = this.#batches
      .run(() => writer.write(entries))
      .catch((): number[] => [])
      .then((results) =>
        entries.forEach((entry, index) => entry.file.wrote(done, entry, results[index] ?? 0)),
      );
    for (const { file } of entries) file.busyUntil(done);
  }
}
