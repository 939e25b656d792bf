// The newest part of a run of numbered bytes, in a buffer that is written round and round.
import { BufferView } from '../os/read-buffer';

export const NO_BYTES = Buffer.alloc(0);

export class Ring {
  /** The position of the next byte. */
  end = 0;
  #buffer = NO_BYTES;
  #memory = NO_BYTES.buffer;
  /** Where the next byte goes. */
  #head = 0;
  #held = 0;

  /** The position of the oldest byte that is still here. */
  get start(): number {
    return this.end - this.#held;
  }

  get capacity(): number {
    return this.#buffer.length;
  }

  /** The bytes from `from`, up to `to` or the buffer's edge. Valid until more are added. */
  view(from: number, to: number): Buffer {
    const back = this.end - from;
    const { length } = this.#buffer;
    const at = this.#head - back + (back > this.#head ? length : 0);
    return new BufferView(this.#memory, at, Math.min(to - from, length - at));
  }

  /** A copy. Both positions must lie between `start` and `end`. */
  slice(from: number, to: number): Buffer {
    const bytes = Buffer.allocUnsafe(to - from);
    this.#copy(from, to, bytes);
    return bytes;
  }

  /** Overwrites the oldest. At most `capacity` bytes. */
  protected push(bytes: Buffer): void {
    const buffer = this.#buffer;
    const { length } = bytes;
    const room = buffer.length - this.#head;
    if (length <= room) {
      buffer.set(bytes, this.#head);
      this.#head += length;
    } else {
      buffer.set(bytes.subarray(0, room), this.#head);
      buffer.set(bytes.subarray(room));
      this.#head = length - room;
    }
    this.#held = Math.min(buffer.length, this.#held + length);
    this.end += length;
  }

  /** Keeps the newest bytes that fit. */
  protected resize(capacity: number): void {
    const buffer = Buffer.allocUnsafeSlow(capacity);
    const held = Math.min(this.#held, capacity);
    this.#copy(this.end - held, this.end, buffer);
    this.#buffer = buffer;
    this.#memory = buffer.buffer;
    this.#head = this.#held = held;
  }

  #copy(from: number, to: number, target: Buffer): void {
    const first = this.view(from, to);
    target.set(first);
    if (from + first.length < to) target.set(this.view(from + first.length, to), first.length);
  }
}
