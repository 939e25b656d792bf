// One viewer's place on one console: the handle through which a frontend acts for its user.
import type { WindowSize } from '../os/termios';
import type { Console } from './console';
import { MAX_BACKLOG, Outbox } from './outbox';
import type { SeatResult } from './seat';
import type { Caller, Right } from '../access/caller';
import type { AttachOptions, Eviction, Notice, Viewer } from './viewer';

// Leaves room for what a line delivers before it has stopped.
export const BLOCKING_BACKLOG = MAX_BACKLOG / 4;

export class Attachment {
  readonly attachedAt = Date.now();
  /** The viewer's, with its groups as of the last reload. */
  caller: Caller;
  lastTypedAt = this.attachedAt;
  /** The frontend's to set: its client has stepped away. For status listings. */
  suspended = false;
  /** Its terminal's size, if it has told: see `setWindow`. */
  window: WindowSize | undefined;
  /** Its last `write` returned false. */
  waitsForRoom = false;
  readonly #outbox: Outbox;
  #releaseLine: (() => void) | undefined;
  #attached = true;
  #stalledOnPurpose: boolean;

  constructor(
    readonly console: Console,
    readonly viewer: Viewer,
    readonly options: AttachOptions,
    public right: Right,
  ) {
    this.caller = viewer.caller;
    this.#outbox = new Outbox(viewer);
    // The frontend must have this handle before its viewer hears anything.
    this.#outbox.stall();
    this.#stalledOnPurpose = options.stalled ?? false;
    queueMicrotask(() => this.#stalledOnPurpose || this.resume());
  }

  get isWriter(): boolean {
    return this.console.seat.has(this);
  }

  /** It gets the seat when its turn comes. */
  get isQueued(): boolean {
    return this.console.seat.isQueued(this);
  }

  /** Output that waits for `resume`. */
  get backlog(): number {
    return this.#outbox.backlog;
  }

  /**
   * Typed bytes, which the console may keep; dropped unless this is a writer.
   * False: stop reading from the client until the viewer's `ready`.
   */
  write(bytes: Buffer): boolean {
    this.lastTypedAt = Date.now();
    if (!this.isWriter) return true;
    this.waitsForRoom = !this.console.type(bytes, this.caller);
    return !this.waitsForRoom;
  }

  takeSeat(force = false): SeatResult {
    return this.#attached ? this.console.seat.take(this, force) : { outcome: 'denied' };
  }

  /** Gives up the seat, or the place in the queue for it. */
  releaseSeat(): void {
    this.console.seat.release(this);
  }

  /** Holds output and notices back, as a `send` that returns false does. */
  stall(): void {
    this.#stalledOnPurpose = true;
    this.#outbox.stall();
  }

  resume(): void {
    this.#outbox.resume();
    this.#updateHold();
  }

  discardBacklog(): void {
    this.#outbox.discard();
    this.#updateHold();
  }

  /** Safe to call twice, and after an eviction. */
  detach(): void {
    if (!this.#attached) return;
    this.#attached = false;
    this.discardBacklog();
    this.console.remove(this);
  }

  evict(eviction: Eviction): void {
    if (!this.#attached) return;
    this.detach();
    this.viewer.evicted(eviction);
  }

  /** For the console: output, valid only during the call. `keep` gives a copy that all viewers share. */
  deliver(bytes: Buffer, keep: () => Buffer): void {
    if (!this.#attached) return;
    const sent = this.#outbox.sendAtOnce(bytes);
    if (sent === bytes.length) return;
    const dropped = this.#outbox.send(sent === 0 ? keep() : keep().subarray(sent));
    this.console.stats.droppedBytes += dropped;
    if (this.options.blocking) this.#updateHold();
  }

  notify(notice: Notice): void {
    if (this.#attached) this.#outbox.notify(notice);
  }

  #updateHold(): void {
    if (this.options.blocking && this.backlog > BLOCKING_BACKLOG) {
      this.#releaseLine ??= this.console.link.hold();
    } else {
      this.#releaseLine?.();
      this.#releaseLine = undefined;
    }
  }
}
