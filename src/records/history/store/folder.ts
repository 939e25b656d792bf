// Finds or makes the history's file in its folder, and never writes over one that it cannot read.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { APPLICATION_ID, Database, SCHEMA, STORE_VERSION } from './database';

const MAGIC = 'SQLite format 3\0';
const HEADER = { bytes: 100, version: 60, application: 68 };

const pathOf = (folder: string, number: number): string =>
  join(folder, number === 1 ? 'history.db' : `history-${number}.db`);

/** A damaged file stays where it is, so the one in use is that with the highest number. */
function highestNumber(folder: string): number {
  const numbers = fs.readdirSync(folder).map((name) => /^history-(\d+)\.db$/.exec(name)?.[1] ?? 1);
  return Math.max(1, ...numbers.map(Number));
}

export function currentFile(folder: string): string {
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  return pathOf(folder, highestNumber(folder));
}

export const nextFile = (folder: string): string => pathOf(folder, highestNumber(folder) + 1);

export function isDamage(error: unknown): boolean {
  return error instanceof Error && /malformed|not a database|no such table/.test(error.message);
}

/** Looks before SQLite does, which might change the file by merely opening it. */
function checkHeader(path: string): void {
  const header = Buffer.alloc(HEADER.bytes);
  const fd = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_CREAT, 0o600);
  try {
    if (fs.readSync(fd, header) === 0) return fs.fchmodSync(fd, 0o600);
    if (header.toString('latin1', 0, MAGIC.length) !== MAGIC)
      throw new Error('it is not a database');
    const version = header.readUInt32BE(HEADER.version);
    if (version > STORE_VERSION)
      throw new Error(
        `${path} is of version ${version}, from a later gettyplex, and this one reads ${STORE_VERSION}: upgrade, or give --history another folder`,
      );
    if (header.readUInt32BE(HEADER.application) !== APPLICATION_ID)
      throw new Error('it is not a database of gettyplex');
    fs.fchmodSync(fd, 0o600);
  } finally {
    fs.closeSync(fd);
  }
}

export function openForWriting(path: string): Database {
  fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  checkHeader(path);
  const database = new Database(path);
  try {
    if (database.number('PRAGMA page_count') === 0) database.exec(SCHEMA);
    // A write-ahead log would write each byte twice, at half as much processor time again.
    database.exec('PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = NORMAL');
    // A whole batch stays in memory, so that readers are locked out only while it is committed.
    database.exec('PRAGMA cache_size = 256; PRAGMA cache_spill = 1024');
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
