// One position in a console's stream, and the events that wait among the bytes ahead of it.
import { throwLater } from '../os/internal-errors';
import type { Dropped, Placed } from './events';

// About 90 s of output at 115200 baud: enough to ride out a stalled network.
export const MAX_BACKLOG = 1024 * 1024;
// Waiting events may weigh this share of the limit: each so much, besides the bytes that it carries.
const EVENT_SHARE = 1 / 4;
const EVENT_WEIGHT = 256;

export interface ReaderOptions {
  /** See `wakeAfter`. */
  wake(): void;
  /** A position, of which what is gone or was not recorded counts as missed; or another reader's. */
  readonly from?: number | { readonly position: number };
  /** So far it may fall behind before it loses its oldest bytes. */
  readonly limit?: number;
  /** It sees to it that it never falls far behind, so a shortage of memory leaves it alone. */
  readonly firm?: boolean;
  /** It needs all of the stream's `arrivals`, not just the latest. */
  readonly timed?: boolean;
  /** It gets the record's events, and passes over what is said while logging is off. */
  readonly recording?: boolean;
  /** Called as bytes are lost, which may be long before the reader comes to the `dropped` event. */
  missed?(bytes: number): void;
}

/** What a reader needs of its stream. */
export interface ReaderSource {
  readonly end: number;
  readonly isRecording: boolean;
  view(from: number, to: number): Buffer;
  share(from: number, to: number): Buffer;
  wakeBeyond(position: number): void;
  remove(reader: object): void;
}

interface AnyEvent {
  readonly type: string;
  readonly bytes?: Buffer | number;
  readonly on?: boolean;
}

const carried = ({ bytes }: AnyEvent): number => (typeof bytes === 'object' ? bytes.length : 0);

export class Reader<Event extends AnyEvent = AnyEvent> {
  /** For the stream: `wake` is due once its end lies beyond this. */
  wakeAt: number;
  #position: number;
  #events: Placed<Event>[] = [];
  #eventWeight = 0;
  #wakeWeight = 0;
  #missed = 0;
  /** Logging is off at its position. */
  #skips: boolean;
  readonly #limit: number;

  constructor(
    private readonly source: ReaderSource,
    readonly options: ReaderOptions,
    position: number,
    missed: number,
  ) {
    this.wakeAt = this.#position = position;
    this.#missed = missed;
    this.#limit = options.limit ?? MAX_BACKLOG;
    this.#skips = options.recording === true && !source.isRecording;
  }

  /** That of the next byte that it will get. */
  get position(): number {
    if (this.#skips) this.#position = this.#stop();
    if (this.source.end - this.#position > this.#limit) this.keepNewest(this.#limit);
    return this.#position;
  }

  get backlog(): number {
    return this.source.end - this.position;
  }

  /** No byte and no event waits. */
  get isEmpty(): boolean {
    return this.backlog === 0 && this.#events.length === 0 && this.#missed === 0;
  }

  /** The event that is due before the next byte. No bytes are given while there is one. */
  takeEvent(): Placed<Event | Dropped> | undefined {
    const position = this.position - this.#missed;
    const next = this.#events[0];
    if (next && next.position <= position) return this.#shift(next);
    if (this.#missed === 0) return undefined;
    const event = { type: 'dropped', bytes: this.#missed } as const;
    this.#missed = 0;
    return {
      position,
      time: next && next.position < this.#position ? next.time : Date.now(),
      event,
    };
  }

  /** Some of the next bytes, valid until the stream grows. Follow it with `advance`. */
  peek(): Buffer {
    return this.source.view(this.position, this.#stop());
  }

  /** `peek` and `advance` in one. */
  next(most = Infinity): Buffer {
    const from = this.position;
    const bytes = this.source.view(from, Math.min(this.#stop(), from + most));
    this.#position += bytes.length;
    return bytes;
  }

  advance(count: number): void {
    this.#position += count;
  }

  /** The next bytes, to keep but not to change: readers that keep up all get the same buffer. */
  take(most = Infinity): Buffer {
    const from = this.position;
    this.#position = Math.min(this.#stop(), from + most);
    return this.source.share(from, this.#position);
  }

  /** Takes the next bytes that fit, and returns their count. */
  copyTo(target: Uint8Array, offset: number): number {
    let at = offset;
    for (let bytes; (bytes = this.next(target.length - at)).length > 0;) {
      target.set(bytes, at);
      at += bytes.length;
    }
    return at - offset;
  }

  /**
   * Asks for one call of `wake`, when new output leaves it more than so many bytes behind, or new
   * events weigh more. A new reader has asked with 0. The end of the stream wakes every reader.
   */
  wakeAfter(bytes = 0): void {
    this.#wakeWeight = bytes;
    this.wakeAt = this.#position + bytes;
    this.source.wakeBeyond(this.wakeAt);
  }

  /** Puts an event for this reader alone at the present end of the stream. */
  insert(event: Event): void {
    this.#events.push({ position: this.source.end, time: Date.now(), event });
    this.#eventWeight += EVENT_WEIGHT + carried(event);
    for (let oldest; this.#eventWeight > this.#limit * EVENT_SHARE && (oldest = this.#events[0]);) {
      // Bytes must not outlast the event that says whether they may be kept.
      if (oldest.event.type === 'logging') this.keepNewest(this.source.end - oldest.position);
      this.#missed += carried(this.#shift(oldest).event);
    }
    if (this.#eventWeight > this.#wakeWeight) this.wake();
  }

  /** Loses the rest, and is told so. */
  keepNewest(count: number): void {
    const excess = this.source.end - this.#position - count;
    if (excess <= 0) return;
    this.#position += excess;
    this.#missed += excess;
    this.options.missed?.(excess);
  }

  /** Passes over all that waits, without a word. */
  discard(): void {
    this.#position = this.source.end;
    this.#events = [];
    this.#eventWeight = this.#missed = 0;
  }

  close(): void {
    this.source.remove(this);
    this.discard();
    this.#wakeWeight = Infinity;
    this.wakeAt = Infinity;
  }

  /** For the stream. One reader's fault must cost the others nothing, so it is thrown later. */
  wake(): void {
    this.wakeAt = Infinity;
    this.#wakeWeight = Infinity;
    try {
      this.options.wake();
    } catch (error) {
      this.wakeAfter();
      throwLater(error);
    }
  }

  /** For the stream. */
  renumber(shift: number): void {
    this.#position += shift;
    this.wakeAt += shift;
    this.#events = this.#events.map((one) => ({ ...one, position: one.position + shift }));
  }

  /** Where the bytes that can be given now end. */
  #stop(): number {
    if (this.#missed > 0) return this.#position;
    return Math.max(this.#position, this.#events[0]?.position ?? this.source.end);
  }

  #shift(first: Placed<Event>): Placed<Event> {
    const { event } = first;
    this.#events.shift();
    this.#eventWeight -= EVENT_WEIGHT + carried(event);
    if (event.type === 'logging') this.#skips = !event.on;
    return first;
  }
}
