// The history's reader of one console's stream, and what it has taken that no store has yet.
import { printable } from '../../config/text';
import type { Dropped, RecordEvent } from '../../mux/events';
import type { Reader } from '../../mux/reader';
import type { Stream } from '../../mux/stream';
import type { Fresh } from './read/request';
import type { Bound } from './read/walk';
import {
  finishRow,
  MAX_ROW_BYTES,
  roomFor,
  type Excerpt,
  type Row,
  type StoredEvent,
} from './rows';

const MOST_EVENTS = 4096;
const MOST_ROWS = 8192;
const MAX_EVENT_TEXT = 1024;
// V8 copies into shared memory a byte at a time, unless both ends lie on a word's boundary.
const ALIGNED = Buffer.allocUnsafeSlow(MAX_ROW_BYTES);
const WORD = 8;

function describe(event: RecordEvent | Dropped): Pick<StoredEvent, 'type' | 'text'> | undefined {
  const as = (text: string, type: string = event.type) => ({
    type,
    text: printable(text).slice(0, MAX_EVENT_TEXT),
  });
  switch (event.type) {
    case 'up':
      return as('up');
    case 'down':
      return as(`down: ${event.reason}`);
    case 'joined':
    case 'left':
      return as(`${event.caller.user}@${event.caller.host} ${event.type}`);
    case 'break':
      // Its sequence may spell out a password, which those who only watch must not learn.
      return as('break sent');
    case 'logging':
      return as(`logging ${event.on ? 'on' : 'off'} ${event.cause}`);
    case 'note':
      return as(event.text);
    case 'alert':
      return as(`alert: ${event.text}`);
    case 'dropped':
      return as(
        `${event.bytes} bytes are missing: they came faster than they could be kept`,
        'gap',
      );
    case 'typed':
    case 'end':
      return undefined;
  }
}

/** Gives room for a row of so many bytes, or nothing if there is none. */
export type Allot = (bytes: number) => Uint8Array | undefined;

export class Track {
  readonly reader: Reader<RecordEvent>;
  /** See `Reader.wakeAfter`. */
  onWake: (() => void) | undefined;
  readonly #rows: Row[] = [];
  readonly #events: StoredEvent[] = [];
  #bytes = 0;
  #hasComeUp = false;

  /** It holds up to `limit` bytes, and leaves as many more in the stream. */
  constructor(
    readonly key: string,
    readonly stream: Stream,
    public nextEvent: number,
    private readonly limit: number,
    from = stream.firstRecorded,
  ) {
    this.reader = stream.read({
      recording: true,
      timed: true,
      from,
      limit,
      wake: () => this.onWake?.(),
    });
  }

  get isEmpty(): boolean {
    return this.reader.isEmpty && this.#rows.length === 0 && this.#events.length === 0;
  }

  /** Bytes that are not stored. */
  get behind(): number {
    return this.#bytes + this.reader.backlog;
  }

  /** Takes from the stream, as far as there is room. */
  pull(allot: Allot): void {
    const { reader, stream } = this;
    while (!reader.isEmpty) {
      const due = reader.takeEvent();
      if (due) {
        this.#hasComeUp ||= due.event.type === 'up';
        const told = describe(due.event);
        if (told) this.note(told.type, told.text, due.position, due.time);
        continue;
      }
      const start = reader.position;
      const most = Math.min(reader.backlog, MAX_ROW_BYTES);
      let arrivals = stream.arrivals(start, start + most);
      const space = allot(Math.ceil((most + roomFor(arrivals) + roomFor([0, 0])) / WORD) * WORD);
      if (!space) return;
      const size = reader.copyTo(ALIGNED.subarray(0, most), 0);
      space.set(ALIGNED.subarray(0, size));
      if (size < most) arrivals = stream.arrivals(start, start + size);
      if (this.#hasComeUp) arrivals.unshift(...arrivals.slice(0, 2));
      this.#hasComeUp = false;
      this.#rows.push(finishRow(space, start, size, arrivals));
      this.#bytes += size;
    }
  }

  /** An event of the history's own. */
  note(type: string, text: string, position = this.reader.position, time = Date.now()): void {
    this.#events.push({ id: this.nextEvent++, position, time, type, text });
    if (this.#events.length > MOST_EVENTS) this.#events.shift();
  }

  /** All that it holds. It goes on holding that until `forget`. */
  get piece(): Excerpt {
    return { rows: [...this.#rows], events: [...this.#events] };
  }

  forget({ rows, events }: Excerpt): void {
    const [lastRow, lastEvent] = [rows.at(-1)?.start ?? -1, events.at(-1)?.id ?? -1];
    // In place: new arrays would last until the next batch, and so pile up in the old generation.
    this.#rows.splice(0, this.#rows.findLastIndex(({ start }) => start <= lastRow) + 1);
    this.#events.splice(0, this.#events.findLastIndex(({ id }) => id <= lastEvent) + 1);
    this.#bytes = this.#rows.reduce((sum, { size }) => sum + size, 0);
  }

  /** For someone who has had all before `known`: the rest, up to this moment. */
  fresh(known: Bound = { position: 0, event: 0 }): Fresh {
    this.pull((bytes) => new Uint8Array(bytes));
    const from = this.#rows.findLastIndex(({ start }) => start < known.position) + 1;
    // A row in shared memory is overwritten once it has been stored.
    const rows = this.#rows
      .slice(from)
      .map((row) =>
        row.data.buffer instanceof SharedArrayBuffer ? { ...row, data: row.data.slice() } : row,
      );
    const events = this.#events.filter(({ id }) => id >= known.event);
    while (this.#bytes > this.limit || this.#rows.length > MOST_ROWS)
      this.#bytes -= this.#rows.shift()?.size ?? 0;
    return { rows, events, end: { position: this.stream.end, event: this.nextEvent } };
  }
}
