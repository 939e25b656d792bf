// Where one console's past is read from, and the two places that have its times and events.
import { MAX_ROW_BYTES, type Excerpt, type Row, type StoredEvent } from '../rows';
import { ROW_TABLES, type Database } from '../store/database';

export interface Times {
  readonly since: number;
  readonly until: number;
}

/** Those with numbers from `from` and below `to`. */
export interface EventRange extends Times {
  readonly from: number;
  readonly to: number;
}

export interface PastSource {
  /** About `count` rows, oldest first, beginning with the first that ends after the position. */
  after(position: number, count: number): readonly Row[];
  /** The same, ending with the last that starts before it. */
  before(position: number, count: number): readonly Row[];
  /** The starts of the first and of the last row with something from these times. */
  rowsDuring(times: Times): readonly [number, number] | undefined;
  /** The first `count`, or with a negative count the last; oldest first either way. */
  events(range: EventRange, count: number): readonly StoredEvent[];
  /** The number of the first event that is at or after a position, and not below `least`. */
  eventAt(position: number, least: number): number | undefined;
}

// Asked each time, since a console that has just come has no number yet.
const OWN = 'console = (SELECT id FROM consoles WHERE name = ?1)';

export class StoreSource implements PastSource {
  constructor(
    private readonly database: Database,
    private readonly name: string,
  ) {}

  after(position: number, count: number): Row[] {
    const which = `${OWN} AND start + size > ?2 AND start > ?2 - ${MAX_ROW_BYTES} ORDER BY start`;
    return this.#rows(ROW_TABLES, which, position, count);
  }

  before(position: number, count: number): Row[] {
    const which = `${OWN} AND start < ?2 ORDER BY start DESC`;
    return this.#rows(ROW_TABLES.toReversed(), which, position, count).reverse();
  }

  /** Rows move from one table to the other, so the file must be locked meanwhile. */
  #rows(tables: readonly string[], which: string, position: number, count: number): Row[] {
    for (const table of tables) {
      const rows = this.database.rows(
        `${table} WHERE ${which} LIMIT ?3`,
        this.name,
        position,
        count,
      );
      if (rows.length > 0) return rows;
    }
    return [];
  }

  rowsDuring({ since, until }: Times): [number, number] | undefined {
    const starts = ROW_TABLES.map(
      (table) => `SELECT start FROM ${table} WHERE ${OWN} AND last >= ?2 AND first <= ?3`,
    );
    const [[first, last] = [null, null]] = this.database.all<[number | null, number | null]>(
      `SELECT min(start), max(start) FROM (${starts.join(' UNION ALL ')})`,
      this.name,
      since,
      until,
    );
    return first === null || last === null ? undefined : [first, last];
  }

  events({ from, to, since, until }: EventRange, count: number): StoredEvent[] {
    const order = count < 0 ? 'DESC' : 'ASC';
    const found = this.database.events(
      `${OWN} AND id >= ? AND id < ? AND time BETWEEN ? AND ? ORDER BY id ${order} LIMIT ?`,
      ...[this.name, from, to, since, until, Math.abs(count)],
    );
    return count < 0 ? found.reverse() : found;
  }

  eventAt(position: number, least: number): number | undefined {
    const sql = `SELECT id FROM events WHERE ${OWN} AND id >= ? AND position >= ? ORDER BY id LIMIT 1`;
    return this.database.number(sql, this.name, least, position);
  }
}

/** What the server has in memory and the store may not have yet. */
export class MemorySource implements PastSource {
  #rows: readonly Row[] = [];
  #events: readonly StoredEvent[] = [];

  /** Forgets what lies before `keep`, which has been read. */
  add({ rows, events }: Excerpt, keep = { position: 0, event: 0 }): void {
    const kept = this.#rows.filter(({ start, size }) => start + size > keep.position);
    this.#rows = [...kept, ...rows];
    this.#events = [...this.#events.filter(({ id }) => id >= keep.event), ...events];
  }

  after(position: number, count: number): Row[] {
    return this.#rows.filter(({ start, size }) => start + size > position).slice(0, count);
  }

  before(position: number, count: number): Row[] {
    return this.#rows.filter(({ start }) => start < position).slice(-count);
  }

  rowsDuring({ since, until }: Times): [number, number] | undefined {
    const rows = this.#rows.filter(({ first, last }) => last >= since && first <= until);
    const [first, last] = [rows[0], rows.at(-1)];
    return first && last && [first.start, last.start];
  }

  events({ from, to, since, until }: EventRange, count: number): StoredEvent[] {
    const found = this.#events.filter(
      ({ id, time }) => id >= from && id < to && time >= since && time <= until,
    );
    return count < 0 ? found.slice(count) : found.slice(0, count);
  }

  eventAt(position: number, least: number): number | undefined {
    return this.#events.find((event) => event.id >= least && event.position >= position)?.id;
  }
}

/** The store, and after it memory. The two may overlap, and memory may have holes. */
export class StoreThenMemory implements PastSource {
  constructor(
    private readonly store: PastSource,
    private readonly memory: PastSource,
  ) {}

  after(position: number, count: number): readonly Row[] {
    const held = this.memory.after(position, count);
    const start = held[0]?.start ?? Infinity;
    if (start <= position) return unbroken(held);
    const stored = this.store.after(position, count).filter((row) => row.start < start);
    return stored.length > 0 ? stored : unbroken(held);
  }

  before(position: number, count: number): readonly Row[] {
    const held = this.memory.before(position, 1);
    const end = endOf(held[0]);
    if (end >= position) return held;
    const stored = this.store.before(position, count);
    return endOf(stored.at(-1)) > end ? stored : held;
  }

  rowsDuring(times: Times): [number, number] | undefined {
    const starts = [this.store, this.memory].flatMap((source) => source.rowsDuring(times) ?? []);
    return starts.length > 0 ? [Math.min(...starts), Math.max(...starts)] : undefined;
  }

  events(range: EventRange, count: number): StoredEvent[] {
    const both = [this.store, this.memory].flatMap((source) => source.events(range, count));
    const events = [...new Map(both.map((event) => [event.id, event])).values()];
    events.sort((a, b) => a.id - b.id);
    return count < 0 ? events.slice(count) : events.slice(0, count);
  }

  eventAt(position: number, least: number): number | undefined {
    return this.store.eventAt(position, least) ?? this.memory.eventAt(position, least);
  }
}

const endOf = (row: Row | undefined): number => (row ? row.start + row.size : -1);

function unbroken(rows: readonly Row[]): readonly Row[] {
  const hole = rows.findIndex((row, index) => index > 0 && row.start !== endOf(rows[index - 1]));
  return hole < 0 ? rows : rows.slice(0, hole);
}
