// Reads many ready descriptors in one system call, and hands their bytes on afterwards. Taking turns
// between the kernel and a console's objects for each read would push both out of the processor's caches.
import { throwLater } from './internal-errors';
import { addressOf, ManyCalls, MOST_CALLS } from './many-calls';
import { BufferView } from './read-buffer';

export interface ReadTaker {
  /** Bytes that were read for it, valid only during the call. After `ONE_READ`, more may be waiting. */
  take(bytes: Buffer): void;
}

// About 90 ms at 115200 baud.
export const ONE_READ = 1024;

export class ReadAhead {
  readonly #slab = new ArrayBuffer(MOST_CALLS * ONE_READ);
  readonly #base = addressOf(this.#slab);
  /** Who each read is for, until it has been given. */
  readonly #takers = new Array<ReadTaker | undefined>(MOST_CALLS).fill(undefined);
  #count = 0;

  private constructor(private readonly calls: ManyCalls) {}

  static create(): ReadAhead | undefined {
    const calls = ManyCalls.create('read');
    return calls && new ReadAhead(calls);
  }

  /** At most `MOST_CALLS` for each `run`. */
  add(fd: number, taker: ReadTaker): void {
    this.calls.prepare(this.#count, fd, this.#base + this.#count * ONE_READ, ONE_READ);
    this.#takers[this.#count++] = taker;
  }

  /** Afterwards, `hasRead` tells for whom something came. Before Linux 5.11, no terminal can be read so. */
  run(): void {
    this.calls.makeNow(this.#count);
    for (let index = 0; index < this.#count; index++) this.#give(index);
    this.#count = 0;
  }

  /** By the order of adding. */
  hasRead(index: number): boolean {
    return this.calls.moved[index] !== 0;
  }

  /** Ahead of its turn, for one who is about to read for itself or to stop. */
  deliverTo(taker: ReadTaker): void {
    const index = this.#count > 0 ? this.#takers.indexOf(taker) : -1;
    if (index >= 0) this.#give(index);
  }

  #give(index: number): void {
    const taker = this.#takers[index];
    const length = this.calls.moved[index] ?? 0;
    this.#takers[index] = undefined;
    try {
      if (length > 0) taker?.take(new BufferView(this.#slab, index * ONE_READ, length));
    } catch (error) {
      throwLater(error);
    }
  }
}
