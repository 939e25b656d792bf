// A first-in, first-out queue of bytes. It copies what it is given into blocks, so that its memory
// follows the byte count however small the pieces are.

const SMALLEST_BLOCK = 256;
const LARGEST_BLOCK = 64 * 1024;
const NOTHING = Buffer.alloc(0);
// A flood's blocks are used again: fresh memory costs the kernel more than the copy costs us.
const MOST_SPARE = 8;
const spare: Buffer[] = [];

function blockOf(size: number): Buffer {
  return size < LARGEST_BLOCK
    ? Buffer.allocUnsafeSlow(size)
    : (spare.pop() ?? Buffer.allocUnsafeSlow(LARGEST_BLOCK));
}

export class ByteQueue {
  length = 0;
  #blocks: Buffer[] = [];
  /** Where the bytes start in the first block, and end in the last. */
  #start = 0;
  #end = 0;

  push(bytes: Uint8Array): void {
    for (let from = 0; from < bytes.length;) {
      let block = this.#blocks.at(-1);
      if (!block || this.#end === block.length) {
        block = blockOf(Math.max(SMALLEST_BLOCK, this.length, bytes.length - from));
        this.#blocks.push(block);
        this.#end = 0;
      }
      const count = Math.min(block.length - this.#end, bytes.length - from);
      block.set(bytes.subarray(from, from + count), this.#end);
      this.#end += count;
      this.length += count;
      from += count;
    }
  }

  /** Some of the oldest bytes, left in the queue. Only `recycle` lets them be overwritten. */
  peek(): Buffer {
    const block = this.#blocks[0];
    if (!block) return NOTHING;
    return block.subarray(this.#start, this.#blocks.length === 1 ? this.#end : block.length);
  }

  /** All the bytes, left in the queue. */
  pieces(): Buffer[] {
    const last = this.#blocks.length - 1;
    return this.#blocks.map((block, index) =>
      block.subarray(index === 0 ? this.#start : 0, index === last ? this.#end : block.length),
    );
  }

  /** Forgets the oldest `count` bytes. */
  drop(count: number): void {
    if (count >= this.length) return this.clear();
    this.length -= count;
    this.#start += count;
    for (
      let block = this.#blocks[0];
      block && this.#start >= block.length;
      block = this.#blocks[0]
    ) {
      this.#start -= block.length;
      this.#blocks.shift();
    }
  }

  /** As `drop`, for bytes that nobody looks at any more. */
  recycle(count: number): void {
    const before = [...this.#blocks];
    this.drop(count);
    for (const block of before.slice(0, before.length - this.#blocks.length))
      if (block.length === LARGEST_BLOCK && spare.length < MOST_SPARE) spare.push(block);
  }

  /** Removes and returns some of the oldest bytes, at most `limit`. */
  shift(limit = Infinity): Buffer {
    const bytes = this.peek().subarray(0, limit);
    this.drop(bytes.length);
    return bytes;
  }

  clear(): void {
    this.#blocks = [];
    this.length = this.#start = this.#end = 0;
  }
}
