// The history's SQLite file: its version, its tables, and statements with typed results.
import { readFileSync } from 'node:fs';
import type Libsql from 'libsql';
import type { Row, StoredEvent } from '../rows';

/** In `user_version`. A change to the tables or to a row's `data` needs a new one, and a migration. */
export const STORE_VERSION = 1;
/** In `application_id`: "gplx". */
export const APPLICATION_ID = 0x67706c78;

const BUSY_PATIENCE_MS = 5000;
const ROW_COLUMNS = `
  console INTEGER NOT NULL, start INTEGER NOT NULL, size INTEGER NOT NULL,
  first INTEGER NOT NULL, last INTEGER NOT NULL, data BLOB NOT NULL`;

// Small pages waste little at the end of a row. Rows too small to be worth their index wait in
// `tails`, after all of their console's `chunks`, until they can be joined.
export const SCHEMA = `
  PRAGMA page_size = 4096;
  PRAGMA auto_vacuum = INCREMENTAL;
  BEGIN;
  CREATE TABLE store (epoch TEXT NOT NULL, owner TEXT);
  CREATE TABLE consoles (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
    position INTEGER NOT NULL DEFAULT 0, event INTEGER NOT NULL DEFAULT 0);
  CREATE TABLE chunks (${ROW_COLUMNS});
  CREATE UNIQUE INDEX chunks_in_order ON chunks (console, start, size, first, last);
  CREATE TABLE tails (${ROW_COLUMNS});
  CREATE UNIQUE INDEX tails_in_order ON tails (console, start);
  CREATE TABLE events (
    console INTEGER NOT NULL, id INTEGER NOT NULL, position INTEGER NOT NULL,
    time INTEGER NOT NULL, type TEXT NOT NULL, text TEXT NOT NULL,
    PRIMARY KEY (console, id)) WITHOUT ROWID;
  INSERT INTO store VALUES (lower(hex(randomblob(8))), NULL);
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${STORE_VERSION};
  COMMIT;`;

export const ROW_TABLES = ['chunks', 'tails'] as const;

type Value = string | number | null | Uint8Array;

/** The SQLite in libsql is built for SSE4.2. Without that, loading it would kill the whole server. */
function checkProcessor(): void {
  if (process.arch !== 'x64') return;
  const [flags] = /^flags\b.*/m.exec(readFileSync('/proc/cpuinfo', 'latin1')) ?? [];
  if (flags && !/\bsse4_2\b/.test(flags))
    throw new Error(
      'it needs a processor with SSE4.2 (in a virtual machine, choose the type "host" or "x86-64-v2")',
    );
}

export class Database {
  readonly #database: Libsql.Database;
  readonly #statements = new Map<string, Libsql.Statement<[Value[]]>>();

  #locksAtNextRead = false;

  constructor(readonly path: string) {
    checkProcessor();
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a store needs it
    const Driver: typeof Libsql = require('libsql');
    this.#database = new Driver(path);
    this.exec(`PRAGMA busy_timeout = ${BUSY_PATIENCE_MS}`);
  }

  exec(sql: string): void {
    this.#database.exec(sql);
  }

  run(sql: string, ...values: Value[]): void {
    this.#statement(sql, false).run(values);
  }

  /** `Columns` must be what the statement selects. */
  all<Columns extends unknown[]>(sql: string, ...values: Value[]): Columns[] {
    if (this.#locksAtNextRead) this.exec('BEGIN');
    this.#locksAtNextRead = false;
    try {
      return this.#statement(sql, true).all(values) as Columns[];
    } catch (error) {
      this.#statements.delete(sql);
      throw error;
    }
  }

  /** The first column of the first row. */
  number(sql: string, ...values: Value[]): number | undefined {
    return this.all<[number | null]>(sql, ...values)[0]?.[0] ?? undefined;
  }

  /** `rest` is the statement from the table's name on. */
  rows(rest: string, ...values: Value[]): Row[] {
    return this.all<[number, number, number, number, Uint8Array]>(
      `SELECT start, size, first, last, data FROM ${rest}`,
      ...values,
    ).map(([start, size, first, last, data]) => ({ start, size, first, last, data }));
  }

  events(condition: string, ...values: Value[]): StoredEvent[] {
    return this.all<[number, number, number, string, string]>(
      `SELECT id, position, time, type, text FROM events WHERE ${condition}`,
      ...values,
    ).map(([id, position, time, type, text]) => ({ id, position, time, type, text }));
  }

  transaction<T>(work: () => T): T {
    this.exec('BEGIN IMMEDIATE');
    try {
      const result = work();
      this.exec('COMMIT');
      return result;
    } catch (error) {
      // A statement that has failed would fail again with the same error.
      this.#statements.clear();
      if (this.#database.inTransaction) this.exec('ROLLBACK');
      throw error;
    }
  }

  /** Locks the file once for many statements. The writer waits meanwhile, so `work` must be short. */
  reading<T>(work: () => T): T {
    this.#locksAtNextRead = true;
    try {
      return work();
    } finally {
      this.#locksAtNextRead = false;
      if (this.#database.inTransaction) this.exec('ROLLBACK');
    }
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #statement(sql: string, selects: boolean): Libsql.Statement<[Value[]]> {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#database.prepare<[Value[]]>(sql);
      this.#statements.set(sql, selects ? statement.raw() : statement);
    }
    return statement;
  }
}
