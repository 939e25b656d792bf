// Reaches any byte of a console's past by its position, and its time, with few rows in memory.
import { arrivalsOf, type Row } from '../rows';
import type { PastSource, Times } from './source';

export class Chunk {
  readonly start: number;
  readonly end: number;
  readonly bytes: Buffer;
  /** For the search that reads it: where a match may be. */
  candidates: readonly number[] | undefined;
  silences: readonly number[] | undefined;
  #arrivals: readonly number[] | undefined;

  constructor(readonly row: Row) {
    this.start = row.start;
    this.end = row.start + row.size;
    this.bytes = Buffer.from(row.data.buffer, row.data.byteOffset, row.size);
  }

  /** A character for each byte. */
  text(from = this.start, to = this.end): string {
    return this.bytes.toString('latin1', from - this.start, to - this.start);
  }

  get arrivals(): readonly number[] {
    return (this.#arrivals ??= arrivalsOf(this.row));
  }

  /** The index in `arrivals` of the one that brought this byte. */
  arrivalOf(position: number): number {
    const { arrivals } = this;
    let [low, high] = [0, arrivals.length / 2 - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((arrivals[2 * middle] ?? 0) <= position) low = middle;
      else high = middle - 1;
    }
    return 2 * low;
  }

  timeAt(position: number): number {
    return this.arrivals[this.arrivalOf(position) + 1] ?? 0;
  }
}

// Rows are fetched in growing handfuls while reading goes on in one direction.
const FEWEST_ROWS = 2;
const MOST_ROWS = 24;
const MOST_BYTES = 256 * 1024;

export class Tape {
  /** Neighbours, oldest first. */
  #window: readonly Chunk[] = [];
  #handful = FEWEST_ROWS;

  /** A tape that is one of many keeps to `mostRows` unless it is being searched. */
  constructor(
    readonly source: PastSource,
    private readonly mostRows = MOST_ROWS,
  ) {}

  /** The chunk with this byte, or else the next. */
  at(position: number): Chunk | undefined {
    const find = (): Chunk | undefined => this.#window.find(({ end }) => end > position);
    const [head, tail] = [this.#window[0], this.#window.at(-1)];
    if (head && tail && head.start <= position && position < tail.end) return find();
    const fetched = this.#take(this.source.after(position, this.#count));
    if (fetched.length === 0) return undefined;
    this.#window = tail?.end === position ? [tail, ...fetched] : fetched;
    return find();
  }

  /** The chunk with the byte before this position, or else the last before that. */
  before(position: number): Chunk | undefined {
    const find = (): Chunk | undefined => this.#window.findLast(({ start }) => start < position);
    const [head, tail] = [this.#window[0], this.#window.at(-1)];
    if (head && tail && head.start < position && position <= tail.end) return find();
    const fetched = this.#take(this.source.before(position, this.#count));
    if (fetched.length === 0) return undefined;
    this.#window = head?.start === position ? [...fetched, head] : fetched;
    return find();
  }

  /** The position that lies so many kept bytes before another. */
  back(position: number, count: number): number {
    for (let chunk; count > 0 && (chunk = this.before(position));) {
      const end = Math.min(position, chunk.end);
      position = Math.max(chunk.start, end - count);
      count -= end - position;
    }
    return position;
  }

  /** The chunk after this one or before it, unless that would take another fetch. */
  beside(chunk: Chunk, step: 1 | -1): Chunk | undefined {
    return this.#window[this.#window.indexOf(chunk) + step];
  }

  /** Lets go of all but the chunk at a position, while other tapes have their turn. */
  rest(position: number): void {
    this.#window = this.#window.filter(({ start, end }) => start <= position && position <= end);
    this.#handful = FEWEST_ROWS;
  }

  /** Lets go of everything. Reading a row twice costs less than keeping it from the collector. */
  release(): void {
    this.#window = [];
  }

  /** From the first byte that came in these times to after the last. */
  during(times: Times): [number, number] | undefined {
    const starts = this.source.rowsDuring(times);
    if (!starts) return undefined;
    const bounds = starts.flatMap((start) => {
      const chunk = this.at(start);
      const { arrivals = [], end = 0 } = chunk ?? {};
      return arrivals.flatMap((time, index) =>
        index % 2 === 1 && time >= times.since && time <= times.until
          ? [arrivals[index - 1] ?? 0, arrivals[index + 1] ?? end]
          : [],
      );
    });
    // Rows that span the times without an arrival in them hide nothing: the reader filters too.
    const [first, last] = [this.at(starts[0]), this.at(starts[1])];
    if (!first || !last) return undefined;
    const [from = Infinity, to = 0] = [bounds[0], bounds.at(-1)];
    return [Math.min(from, first.end), Math.max(to, last.start)];
  }

  get #count(): number {
    return Math.min(this.mostRows, this.#handful);
  }

  #take(rows: readonly Row[]): Chunk[] {
    const bytes = rows.reduce((sum, { size }) => sum + size, 0);
    if (bytes < MOST_BYTES / 2) this.#handful = 2 * this.#count;
    return rows.map((row) => new Chunk(row));
  }
}
