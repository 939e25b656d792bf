// Reads many ready descriptors first, and hands their bytes on afterwards. Taking turns between the
// kernel and a console's objects for each read would push both out of the processor's caches.
import { throwLater } from './internal-errors';
import { address } from './koffi';
import { bind } from './libc';
import { BufferView } from './read-buffer';

export interface ReadTaker {
  /** Bytes that were read for it, valid only during the call. More may be waiting. */
  take(bytes: Buffer): void;
}

// All that a tty gives at once.
const ONE_READ = 4096;
const SLAB_BYTES = 256 * 1024;

export class ReadAhead {
  readonly #slab = new ArrayBuffer(SLAB_BYTES);
  readonly #base = Number(address(Buffer.from(this.#slab)));
  readonly #read = bind('int read(int fd, uintptr_t into, size_t count)');
  /** For each read: who it is for, until it has been given, and where it ends in the slab. */
  readonly #takers: (ReadTaker | undefined)[] = [];
  readonly #ends = [0];
  #count = 0;
  #used = 0;

  /** False if nothing came, or there is no room. */
  read(fd: number, taker: ReadTaker): boolean {
    if (this.#used + ONE_READ > SLAB_BYTES) return false;
    const length: number = this.#read(fd, this.#base + this.#used, ONE_READ);
    if (length <= 0) return false;
    this.#takers[this.#count] = taker;
    this.#ends[++this.#count] = this.#used += length;
    return true;
  }

  deliver(): void {
    for (let index = 0; index < this.#count; index++) this.#give(index);
    this.#count = this.#used = 0;
  }

  /** Ahead of its turn, for one who is about to read for itself or to stop. */
  deliverTo(taker: ReadTaker): void {
    const index = this.#count > 0 ? this.#takers.indexOf(taker) : -1;
    if (index >= 0) this.#give(index);
  }

  #give(index: number): void {
    const taker = this.#takers[index];
    this.#takers[index] = undefined;
    const from = this.#ends[index] ?? 0;
    try {
      taker?.take(new BufferView(this.#slab, from, (this.#ends[index + 1] ?? 0) - from));
    } catch (error) {
      throwLater(error);
    }
  }
}
