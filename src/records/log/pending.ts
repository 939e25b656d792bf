// Bytes on their way to a log file. The buffer is reused, so a steady stream allocates nothing.

// One tick of a line at 115200 baud.
const SMALLEST = 4096;
const KEPT_WHEN_IDLE = 16 * 1024;

export class Pending {
  /** Its first `length` bytes stay as they are until `consume`, so a write may be reading them. */
  buffer = Buffer.alloc(0);
  length = 0;

  append(bytes: Uint8Array): void {
    const length = this.length + bytes.length;
    if (length > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(SMALLEST, 2 ** Math.ceil(Math.log2(length))));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    this.buffer.set(bytes, this.length);
    this.length = length;
  }

  /** Not while a write is under way. */
  prepend(bytes: Buffer): void {
    this.buffer = Buffer.concat([bytes, this.buffer.subarray(0, this.length)]);
    this.length = this.buffer.length;
  }

  consume(count: number): void {
    if (count < this.length) this.buffer.copyWithin(0, count, this.length);
    this.length -= count;
  }

  /** It holds memory that only a flood needs. */
  get isSwollen(): boolean {
    return this.buffer.length > KEPT_WHEN_IDLE;
  }

  trim(): void {
    if (this.length === 0 && this.isSwollen) this.buffer = Buffer.alloc(0);
  }
}
