// What is on its way to one viewer. Output passes straight through unless the viewer has stalled.
import { ByteQueue } from '../os/byte-queue';
import type { Notice, Viewer } from './viewer';

// About 90 s of output at 115200 baud: enough to ride out a stalled network.
export const MAX_BACKLOG = 1024 * 1024;
const MAX_WAITING_NOTICES = 256;

export class Outbox {
  readonly #backlog = new ByteQueue();
  /** `at` counts bytes that ever entered the backlog, as `#entered` does. */
  readonly #notices: { readonly at: number; readonly notice: Notice }[] = [];
  #entered = 0;
  #unreported = 0;
  #stalled = false;
  #flushing = false;

  constructor(private readonly viewer: Viewer) {}

  get backlog(): number {
    return this.#backlog.length;
  }

  /** See `Viewer.sendAtOnce`. */
  sendAtOnce(bytes: Buffer): number {
    return this.#stalled || this.#flushing ? 0 : (this.viewer.sendAtOnce?.(bytes) ?? 0);
  }

  /** Returns how many older bytes had to go to make room. */
  send(bytes: Buffer): number {
    if (!this.#stalled && !this.#flushing) {
      if (!this.viewer.send(bytes)) this.#stalled = true;
      return 0;
    }
    this.#backlog.push(bytes);
    this.#entered += bytes.length;
    const excess = Math.max(0, this.#backlog.length - MAX_BACKLOG);
    if (excess > 0) this.#backlog.drop(excess);
    this.#unreported += excess;
    return excess;
  }

  notify(notice: Notice): void {
    if (!this.viewer.notify) return;
    if (!this.#stalled && !this.#flushing) return this.#deliver(notice);
    if (this.#notices.push({ at: this.#entered, notice }) > MAX_WAITING_NOTICES)
      this.#notices.shift();
  }

  stall(): void {
    this.#stalled = true;
  }

  resume(): void {
    this.#stalled = false;
    // A viewer may resume from inside its own `send`; the loop below then just goes on.
    if (this.#flushing) return;
    this.#flushing = true;
    while (!this.#stalled && this.#deliverNext());
    this.#flushing = false;
  }

  discard(): void {
    this.#backlog.clear();
    this.#notices.length = this.#unreported = 0;
  }

  #deliver(notice: Notice): void {
    if (this.viewer.notify?.(notice) === false) this.#stalled = true;
  }

  #deliverNext(): boolean {
    const [next] = this.#notices;
    const untilNotice = next ? next.at - (this.#entered - this.#backlog.length) : Infinity;
    if (this.#unreported > 0) {
      const bytes = this.#unreported;
      this.#unreported = 0;
      this.#deliver({ type: 'dropped', bytes });
    } else if (next && untilNotice <= 0) {
      this.#notices.shift();
      this.#deliver(next.notice);
    } else if (this.#backlog.length > 0) {
      if (!this.viewer.send(this.#backlog.shift(untilNotice))) this.#stalled = true;
    } else {
      return false;
    }
    return true;
  }
}
