// The logs on one mount. They are written together, and a mount that hangs holds up only its own.
import type { MountLane } from '../../os/mounts';
import { checkNames } from '../../os/name-watch';
import { Lane } from '../../os/pacing';
import { WriteBatch } from '../../os/write-many';

// With the write itself, this keeps what a SIGKILL can lose within 250 ms.
const TICK_MS = 200;
// Fewer writes than this are not worth the kernel's resources for a batch.
const SMALLEST_BATCH = 16;

export interface Scheduled {
  /** Does what is due. True if it has added a write to the batch, and waits for `wrote`. */
  tick(batch: WriteBatch | undefined, done: Promise<void>): boolean;
  /** `done` ends right after this call. */
  wrote(done: Promise<void>, count: number, refused: Buffer | undefined): void;
}

export class Volume {
  /** For single calls. With a batch, a hung mount holds three of the pool's threads. */
  readonly lane = new Lane(2);
  /** For files that are closed again after each write. */
  readonly briefOpens = new Lane(4);
  #batch: WriteBatch | 'unavailable' | undefined;
  #isWriting = false;
  #due = new Set<Scheduled>();

  constructor(readonly mount?: MountLane) {}

  /** Asks for a call of the file's `tick` soon. */
  schedule(file: Scheduled): void {
    if (this.#due.size === 0) setTimeout(() => void this.#tick(), TICK_MS).unref();
    this.#due.add(file);
  }

  /** Writes what is due without waiting for the tick. */
  async hurry(): Promise<void> {
    if (!this.#isWriting) await this.#tick();
  }

  async #tick(): Promise<void> {
    // A batch that is slow to end is better waited for than overtaken by a thousand single writes.
    if (this.#isWriting) return void setTimeout(() => void this.#tick(), TICK_MS / 10).unref();
    const due = [...this.#due].reverse();
    this.#due = new Set();
    if (due.length >= SMALLEST_BATCH) this.#batch ??= WriteBatch.create() ?? 'unavailable';
    const batch =
      due.length < SMALLEST_BATCH || this.#batch === 'unavailable' ? undefined : this.#batch;
    this.#isWriting = true;
    try {
      while (due.length > 0) await this.#writeSome(due, batch);
    } finally {
      this.#isWriting = false;
      for (const file of due) this.schedule(file);
    }
  }

  /** Takes files from the end of `due` until the batch is full. */
  async #writeSome(due: Scheduled[], batch: WriteBatch | undefined): Promise<void> {
    checkNames();
    const members: Scheduled[] = [];
    // The batch is written once this function has filled it, even if that ends in an exception.
    const done: Promise<void> = Promise.resolve().then(() =>
      batch?.write((index, count, refused) => members[index]?.wrote(done, count, refused)),
    );
    try {
      for (let file; !batch?.isFull && (file = due.pop());)
        if (file.tick(batch, done)) members.push(file);
    } finally {
      await done;
    }
  }
}
