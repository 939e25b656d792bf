// Writes to many files in one trip off the main thread. Handing a write to a thread costs several
// times as much as the write.
import { releasePages } from './malloc';
import { addressOf, ManyCalls, MOST_CALLS } from './many-calls';

// After a stall, a batch must take as much as a turn of the event loop reads, or it never catches up.
// Only what is used takes memory. A batch counts as full while a large write would still fit.
const SLAB = { size: 16 * 1024 * 1024, usual: 2 * 1024 * 1024, spare: 1024 * 1024 };

export class WriteBatch {
  /** The bytes of all writes, one after the other. */
  #slab: Buffer = Buffer.alloc(0);
  #isSwollen = false;
  #used = 0;
  #count = 0;
  readonly #fds = new Int32Array(MOST_CALLS);
  readonly #starts = new Int32Array(MOST_CALLS + 1);

  private constructor(private readonly calls: ManyCalls) {}

  static create(): WriteBatch | undefined {
    const calls = ManyCalls.create('write');
    return calls && new WriteBatch(calls);
  }

  get room(): number {
    return SLAB.size - this.#used;
  }

  get isFull(): boolean {
    return this.#count === MOST_CALLS || this.room < SLAB.spare;
  }

  /** Starts the next write, to a file that is open for appending. */
  begin(fd: number): void {
    if (this.#slab.length === 0) this.#slab = Buffer.allocUnsafeSlow(SLAB.size);
    this.#fds[this.#count] = fd;
    this.#starts[this.#count++] = this.#used;
  }

  /** Copies bytes to the end of that write. False if they do not fit. */
  add(bytes: Uint8Array): boolean {
    if (bytes.length > this.room) return false;
    this.#slab.set(bytes, this.#used);
    this.#used += bytes.length;
    return true;
  }

  /** Tells `wrote` of each write in turn, with any bytes left over, and leaves the batch empty. */
  async write(wrote: (index: number, count: number, rest?: Buffer) => void): Promise<void> {
    const count = this.#count;
    this.#starts[count] = this.#used;
    // What was not submitted is left over, like what failed.
    if (count > 0) await this.#submit().catch(() => {});
    if (this.#isSwollen && this.#used < SLAB.usual) releasePages(this.#slab.subarray(SLAB.usual));
    this.#isSwollen = this.#used >= SLAB.usual;
    this.#count = this.#used = 0;
    for (let index = 0; index < count; index++) {
      const written = this.calls.moved[index] ?? 0;
      const [from, to] = [(this.#starts[index] ?? 0) + written, this.#starts[index + 1] ?? 0];
      wrote(index, written, from < to ? this.#slab.subarray(from, to) : undefined);
    }
  }

  #submit(): Promise<void> {
    const slab = addressOf(this.#slab.buffer);
    for (let index = 0; index < this.#count; index++) {
      const start = this.#starts[index] ?? 0;
      const length = (this.#starts[index + 1] ?? 0) - start;
      this.calls.prepare(index, this.#fds[index] ?? -1, slab + start, length);
    }
    return this.calls.make(this.#count);
  }
}
