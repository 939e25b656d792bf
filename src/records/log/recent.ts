// The last bytes of a console's output, in memory.

const SMALLEST = 256;

export class Recent {
  #ring = Buffer.alloc(0);
  #next = 0;
  #wrapped = false;

  /** The ring grows with the output, up to `capacity`. */
  push(bytes: Buffer, capacity: number): void {
    if (
      this.#ring.length < capacity &&
      (this.#wrapped || this.#next + bytes.length > this.#ring.length)
    ) {
      const kept = this.contents();
      const wanted = Math.max(SMALLEST, 2 * (kept.length + bytes.length));
      this.#ring = Buffer.allocUnsafeSlow(Math.min(capacity, wanted));
      this.#next = kept.copy(this.#ring);
      this.#wrapped = false;
    }
    const ring = this.#ring;
    if (bytes.length <= ring.length - this.#next) {
      ring.set(bytes, this.#next);
      this.#next += bytes.length;
      return;
    }
    const from = Math.max(0, bytes.length - ring.length);
    const first = bytes.copy(ring, this.#next, from);
    this.#next = bytes.copy(ring, 0, from + first);
    this.#wrapped = true;
  }

  /** A copy of the last `count` bytes. */
  contents(count = Infinity): Buffer {
    const newer = this.#ring.subarray(Math.max(0, this.#next - count), this.#next);
    if (!this.#wrapped) return Buffer.from(newer);
    const olderFrom = Math.max(this.#next, this.#ring.length - (count - newer.length));
    return Buffer.concat([this.#ring.subarray(olderFrom), newer]);
  }
}
