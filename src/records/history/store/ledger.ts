// Adds to the store and takes away from it, and knows how much of it each console has.
import { joinRows, type Excerpt, type Row } from '../rows';
import { ROW_TABLES, type Database } from './database';

export interface LedgerAccount {
  readonly id: number;
  /** The position and the event's number that come next. */
  position: number;
  event: number;
  /** About what it takes up in the file. */
  cost: number;
  tailRows: number;
  tailBytes: number;
}

const PAGE_BYTES = 4096;
// A row wastes up to half a page, which from this size on is less than a quarter.
const LEAST_CHUNK_BYTES = 8 * 1024;
const MOST_TAIL = { bytes: 16 * 1024, rows: 512 };
const ROW_COST = 64;
const EVENT_COST = 64;
// Room is made in steps, since each costs several statements.
const STEP = { bytes: 256 * 1024, rows: 64, events: 256, share: 1 / 16 };
const END = Number.MAX_SAFE_INTEGER;

export class Ledger {
  readonly accounts = new Map<string, LedgerAccount>();

  constructor(private readonly database: Database) {
    const known = database.all<[string, number, number, number]>(
      'SELECT name, id, position, event FROM consoles',
    );
    for (const [name, id, position, event] of known) {
      const count = (table: string): [number, number, number] =>
        database.all<[number, number, number]>(
          `SELECT count(*), total(size), ifnull(max(start + size), 0) FROM ${table} WHERE console = ?`,
          id,
        )[0] ?? [0, 0, 0];
      const [[chunks, bytes, end], [tailRows, tailBytes, tailEnd]] = [
        count('chunks'),
        count('tails'),
      ];
      const [latest] = database.events('console = ? ORDER BY id DESC LIMIT 1', id);
      const events = database.number('SELECT count(*) FROM events WHERE console = ?', id) ?? 0;
      this.accounts.set(name, {
        id,
        position: Math.max(position, end, tailEnd, latest?.position ?? 0),
        event: Math.max(event, (latest?.id ?? -1) + 1),
        cost: bytes + tailBytes + (chunks + tailRows) * ROW_COST + events * EVENT_COST,
        tailRows,
        tailBytes,
      });
    }
  }

  add(name: string, { rows, events }: Excerpt): void {
    const account = this.accounts.get(name) ?? this.#openAccount(name);
    for (const row of rows.length > 1 ? joinRows(rows) : rows) this.#addRow(account, row);
    for (const { id, position, time, type, text } of events) {
      const sql = 'INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?, ?)';
      this.database.run(sql, account.id, id, position, time, type, text);
      account.cost += EVENT_COST;
      account.event = id + 1;
      account.position = Math.max(account.position, position);
    }
  }

  /** Takes the oldest of whichever console has most, until no more than `bytes` are in use. */
  trimTo(bytes: number): void {
    for (let excess; (excess = this.#bytesInUse() - bytes) > 0;) {
      while (excess > 0) {
        let largest: LedgerAccount | undefined;
        for (const account of this.accounts.values())
          if (account.cost > (largest?.cost ?? 0)) largest = account;
        if (!largest) return;
        excess -= this.#dropOldest(largest);
      }
    }
  }

  /** Stops at each console's first newer row, so what a slow clock has stamped is not lost early. */
  expire(time: number): void {
    for (const account of this.accounts.values()) {
      const oldestKept = (column: string, table: string, age: string): number | undefined =>
        this.database.number(
          `SELECT ${column} FROM ${table} WHERE console = ? AND ${age} >= ? ORDER BY ${column} LIMIT 1`,
          account.id,
          time,
        );
      const start = oldestKept('start', 'chunks', 'last') ?? oldestKept('start', 'tails', 'last');
      this.#drop(account, start ?? END, oldestKept('id', 'events', 'time') ?? END);
    }
  }

  /** The count goes on even when all that it counted is gone. */
  saveCount({ id, position, event }: LedgerAccount): void {
    this.database.run(
      'UPDATE consoles SET position = ?, event = ? WHERE id = ?',
      position,
      event,
      id,
    );
  }

  #bytesInUse(): number {
    const sql = 'SELECT page_count - freelist_count FROM pragma_page_count, pragma_freelist_count';
    return (this.database.number(sql) ?? 0) * PAGE_BYTES;
  }

  #openAccount(name: string): LedgerAccount {
    this.database.run('INSERT INTO consoles (name) VALUES (?)', name);
    const id = this.database.number('SELECT last_insert_rowid()') ?? 0;
    const account = { id, position: 0, event: 0, cost: 0, tailRows: 0, tailBytes: 0 };
    this.accounts.set(name, account);
    return account;
  }

  #addRow(account: LedgerAccount, row: Row): void {
    const { database } = this;
    account.position = row.start + row.size;
    const waits =
      row.size < LEAST_CHUNK_BYTES &&
      account.tailBytes + row.size < MOST_TAIL.bytes &&
      account.tailRows < MOST_TAIL.rows;
    let rows = [row];
    if (waits) {
      account.tailRows++;
      account.tailBytes += row.size;
    } else if (account.tailRows > 0) {
      rows = joinRows([
        ...database.rows('tails WHERE console = ? ORDER BY start', account.id),
        row,
      ]);
      database.run('DELETE FROM tails WHERE console = ?', account.id);
      account.cost -= account.tailRows * ROW_COST;
      account.tailRows = account.tailBytes = 0;
    }
    account.cost += row.size + rows.length * ROW_COST;
    const sql = waits
      ? 'INSERT INTO tails VALUES (?, ?, ?, ?, ?, ?)'
      : 'INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?)';
    for (const { start, size, first, last, data } of rows)
      database.run(sql, account.id, start, size, first, last, data);
  }

  /** Gives the cost of what has gone. */
  #dropOldest(account: LedgerAccount): number {
    const { database } = this;
    const { id, cost } = account;
    const oldest = (table: string): [number, number][] =>
      database.all(
        `SELECT start, size FROM ${table} WHERE console = ? ORDER BY start LIMIT ${STEP.rows}`,
        id,
      );
    const chunks = oldest('chunks');
    const events = database.events(`console = ? ORDER BY id LIMIT ${STEP.events + 1}`, id);
    let [left, cut] = [Math.min(STEP.bytes, cost * STEP.share), END];
    for (const [start, size] of chunks.length > 0 ? chunks : oldest('tails')) {
      // Output that is newer than a whole step of events stays until they have gone.
      const eventsGoFirst = start >= (events[STEP.events]?.position ?? END);
      cut = eventsGoFirst ? start : start + size;
      if (eventsGoFirst || (left -= size) <= 0) break;
    }
    const kept = events.find(({ position }, index) => position > cut || index === STEP.events);
    this.#drop(account, cut, kept?.id ?? END);
    if (account.cost >= cost) account.cost = 0;
    return cost - account.cost;
  }

  #drop(account: LedgerAccount, position: number, event: number): void {
    const { database } = this;
    const { id, cost } = account;
    for (const table of ROW_TABLES) {
      const which = `FROM ${table} WHERE console = ? AND start < ?`;
      const [[rows, bytes] = [0, 0]] = database.all<[number, number]>(
        `SELECT count(*), total(size) ${which}`,
        id,
        position,
      );
      if (rows === 0) continue;
      database.run(`DELETE ${which}`, id, position);
      account.cost -= bytes + rows * ROW_COST;
      if (table === 'chunks') continue;
      account.tailRows -= rows;
      account.tailBytes -= bytes;
    }
    const which = 'FROM events WHERE console = ? AND id < ?';
    const events = database.number(`SELECT count(*) ${which}`, id, event) ?? 0;
    if (events > 0) database.run(`DELETE ${which}`, id, event);
    account.cost -= events * EVENT_COST;
    if (account.cost !== cost) this.saveCount(account);
  }
}
