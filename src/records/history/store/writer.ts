// The one writer of a history folder. It waits for the disk, so it runs in a thread of its own.
import { describeSystemError } from '../../../config/diagnostic';
import { processMark } from '../../../os/process-mark';
import { lastPlainLine } from '../../plain-text';
import { LEAP_AFTER_KILL, type Excerpt } from '../rows';
import { ROW_TABLES, type Database } from './database';
import { currentFile, isDamage, nextFile, openForWriting } from './folder';
import { Ledger } from './ledger';

export interface Remembered {
  readonly time: number;
  readonly text: string;
}

/** What the store knew of a console when it was opened. */
export interface Earlier {
  readonly position: number;
  readonly event: number;
  readonly lastLine?: Remembered;
  /** Oldest first. */
  readonly alerts: readonly Remembered[];
}

export interface Opened {
  readonly path: string;
  readonly epoch: string;
  readonly consoles: Map<string, Earlier>;
  /** The latest time of any output. */
  readonly newest: number;
  /** Why a new file has been begun. */
  readonly damage?: string;
}

export interface Batch {
  readonly path: string;
  readonly pieces: readonly (readonly [name: string, piece: Excerpt])[];
  readonly maxBytes: number;
  /** Also drop what is older than this. */
  readonly expire?: number;
}

const EVENT_LEAP_AFTER_KILL = 1e6;
const REMEMBERED = { alerts: 10, amongEvents: 1000, lineBytes: 2048, lineRows: 8 };
// What the file needs for a byte of output, with its index and its pages' unused ends.
const ROOM_PER_BYTE = 1.3;

export class Writer {
  #open: { readonly database: Database; readonly ledger: Ledger } | undefined;
  #maxBytes = 0;

  /** Takes the folder for this process. */
  open(folder: string): Opened {
    const path = currentFile(folder);
    try {
      return this.#take(path);
    } catch (error) {
      if (!isDamage(error)) throw error;
      return { ...this.#take(nextFile(folder)), damage: damageTo(path, error) };
    }
  }

  /** Gives the reason if the file is damaged, and nothing more can be written to it. */
  write({ path, pieces, maxBytes, expire }: Batch): string | undefined {
    try {
      const { database, ledger } = this.#use(path);
      let coming = 0;
      for (const [, { rows }] of pieces) for (const row of rows) coming += row.data.length;
      database.transaction(() => {
        if (expire !== undefined) ledger.expire(expire);
        ledger.trimTo(maxBytes - Math.min(maxBytes / 2, coming * ROOM_PER_BYTE));
        for (const [name, piece] of pieces) ledger.add(name, piece);
        ledger.trimTo(maxBytes);
      });
      if (expire !== undefined || maxBytes !== this.#maxBytes)
        database.exec('PRAGMA incremental_vacuum');
      this.#maxBytes = maxBytes;
      return undefined;
    } catch (error) {
      this.#forget();
      if (isDamage(error)) return damageTo(path, error);
      throw error;
    }
  }

  /** Begins a new file in which the count of positions goes on. Gives its path. */
  replace(folder: string, epoch: string): string {
    const { path } = this.#take(nextFile(folder));
    this.#use(path).database.run('UPDATE store SET epoch = ?', epoch);
    return path;
  }

  /** Notes where each console's count stands, and that nothing is missing before that. */
  close(path: string, positions: ReadonlyMap<string, number>): void {
    const { database, ledger } = this.#use(path);
    database.transaction(() => {
      for (const [name, account] of ledger.accounts) {
        account.position = Math.max(account.position, positions.get(name) ?? 0);
        ledger.saveCount(account);
      }
      database.run('UPDATE store SET owner = NULL');
    });
    this.#forget();
  }

  #use(path: string): { readonly database: Database; readonly ledger: Ledger } {
    if (this.#open?.database.path === path) return this.#open;
    this.#forget();
    const database = openForWriting(path);
    try {
      return (this.#open = { database, ledger: new Ledger(database) });
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** After a failure the ledger's sums are wrong. */
  #forget(): void {
    this.#open?.database.close();
    this.#open = undefined;
  }

  #take(path: string): Opened {
    this.#forget();
    const { database, ledger } = this.#use(path);
    return database.transaction(() => {
      const [[epoch, owner] = ['', null]] = database.all<[string, string | null]>(
        'SELECT epoch, owner FROM store',
      );
      const pid = parseInt(owner ?? '');
      if (pid !== process.pid && owner === processMark(pid))
        throw new Error(`process ${pid} is writing ${path}: give each server its own --history`);
      database.run('UPDATE store SET owner = ?', processMark(process.pid) ?? 'unknown');
      const consoles = new Map<string, Earlier>();
      for (const [name, account] of ledger.accounts) {
        const remembered = remember(database, account.id);
        if (owner !== null) {
          const { position, event: id } = account;
          const text = 'the server was killed or could not write: output is missing';
          ledger.add(name, {
            rows: [],
            events: [{ id, position, time: Date.now(), type: 'gap', text }],
          });
          account.position = (Math.floor(position / LEAP_AFTER_KILL) + 2) * LEAP_AFTER_KILL;
          account.event += EVENT_LEAP_AFTER_KILL;
          ledger.saveCount(account);
        }
        consoles.set(name, { position: account.position, event: account.event, ...remembered });
      }
      const times = [...consoles.values()].map(({ lastLine }) => lastLine?.time ?? 0);
      return { path, epoch, consoles, newest: times.reduce((a, b) => Math.max(a, b), 0) };
    });
  }
}

function damageTo(path: string, error: unknown): string {
  return `${path} is damaged (${describeSystemError(error)}), and is left as it is`;
}

function remember(database: Database, id: number): Pick<Earlier, 'lastLine' | 'alerts'> {
  const alerts = database
    .events(
      `console = ?1 AND type = 'alert' AND id > (SELECT max(id) FROM events WHERE console = ?1) - ?2
       ORDER BY id DESC LIMIT ${REMEMBERED.alerts}`,
      id,
      REMEMBERED.amongEvents + EVENT_LEAP_AFTER_KILL,
    )
    .map(({ time, text }) => ({ time, text }))
    .reverse();
  const rows = ROW_TABLES.flatMap((table) => {
    const limit = table === 'tails' ? REMEMBERED.lineRows : 1;
    return database
      .rows(`${table} WHERE console = ? ORDER BY start DESC LIMIT ${limit}`, id)
      .reverse();
  });
  const ends = rows.map(({ data, size }) =>
    data.subarray(Math.max(0, size - REMEMBERED.lineBytes), size),
  );
  const [text, time] = [lastPlainLine(Buffer.concat(ends)), rows.at(-1)?.last];
  return { alerts, lastLine: time === undefined ? undefined : { time, text } };
}
