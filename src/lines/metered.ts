// Lets bytes through no faster than a given rate, for a receiver that cannot say when it is full.
import { ByteQueue } from '../os/byte-queue';

const TICK_MS = 100;

export interface MeterOptions {
  readonly bytesPerSecond: number;
  /** How much the receiver can hold. So much passes at once after a rest. */
  readonly burst: number;
  send(bytes: Buffer): void;
  /** All has been sent, after a `write` that returned false. */
  drain(): void;
}

export class Meter {
  readonly #waiting = new ByteQueue();
  /** When the receiver, working at the rate, will be done with what it has been sent. */
  #idleAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: MeterOptions) {}

  /** Takes all the bytes. False means that some have to wait. */
  write(bytes: Buffer): boolean {
    this.#waiting.push(bytes);
    return !this.#timer && this.#release();
  }

  /** Until the receiver is done with all that was written; negative once it is. */
  get busyMs(): number {
    return this.#idleAt - performance.now() + this.#timeFor(this.#waiting.length);
  }

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#waiting.clear();
  }

  #timeFor(bytes: number): number {
    return (bytes * 1000) / this.options.bytesPerSecond;
  }

  #release(): boolean {
    const now = performance.now();
    this.#idleAt = Math.max(this.#idleAt, now);
    let room = this.options.burst - Math.ceil((this.#idleAt - now) / this.#timeFor(1));
    while (room > 0 && !this.isEmpty) {
      const bytes = this.#waiting.shift(room);
      room -= bytes.length;
      this.#idleAt += this.#timeFor(bytes.length);
      this.options.send(bytes);
    }
    const later = (): void => void (this.#release() && this.options.drain());
    this.#timer = this.isEmpty ? undefined : setTimeout(later, TICK_MS);
    return this.isEmpty;
  }
}
