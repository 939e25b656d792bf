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
const NEWLINE = 0x0a;

export class ReadAhead {
  readonly #slab = new ArrayBuffer(MOST_CALLS * ONE_READ);
  readonly #bytes = new Uint8Array(this.#slab);
  readonly #base = addressOf(this.#slab);
  /** Who each read is for, until it has been given. */
  readonly #takers = new Array<ReadTaker | undefined>(MOST_CALLS).fill(undefined);
  #count = 0;

  private constructor(private readonly calls: ManyCalls) {}

  static create(): ReadAhead | undefined {
    const calls = ManyCalls.create('read');
    return calls && new ReadAhead(calls);
  }

  /** At most `MOST_CALLS` for each `read`. */
  add(fd: number, taker: ReadTaker): void {
    this.calls.prepare(this.#count, fd, this.#base + this.#count * ONE_READ, ONE_READ);
    this.#takers[this.#count++] = taker;
  }

  /** Before Linux 5.11, nothing comes from a terminal this way. */
  read(): void {
    this.calls.makeNow(this.#count);
  }

  /** By the order of adding. */
  lengthOf(index: number): number {
    return this.calls.moved[index] ?? 0;
  }

  /** A terminal that someone has put in line mode stops after each line, with more waiting. */
  hasEmptied(index: number): boolean {
    const length = this.lengthOf(index);
    return (
      length > 0 && length < ONE_READ && this.#bytes[index * ONE_READ + length - 1] !== NEWLINE
    );
  }

  deliver(): void {
    for (let index = 0; index < this.#count; index++) this.#give(index);
    this.#count = 0;
  }

  /** Ahead of its turn, for one who is about to read for itself or to stop. */
  deliverTo(taker: ReadTaker): void {
    const index = this.#count > 0 ? this.#takers.indexOf(taker) : -1;
    if (index >= 0) this.#give(index);
  }

  #give(index: number): void {
    const taker = this.#takers[index];
    const length = this.lengthOf(index);
    this.#takers[index] = undefined;
    try {
      if (length > 0) taker?.take(new BufferView(this.#slab, index * ONE_READ, length));
    } catch (error) {
      throwLater(error);
    }
  }
}
