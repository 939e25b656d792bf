// Holds the requests that are being read. It waits for disks, so it runs in a thread of its own.
import { statSync } from 'node:fs';
import { Database } from '../store/database';
import { forgetUnpacked } from './log-source';
import type { Fresh, Portion, ReadRequest } from './request';
import { RequestRun } from './request-run';

export class PastReader {
  readonly #sessions = new Map<number, RequestRun>();
  #database: Database | undefined;
  #inode: number | undefined;

  /** `store` is the path of the history's file. Throws if the pattern is none. */
  open(id: number, request: ReadRequest, store: string | undefined): void {
    // Someone may have removed the file, and the writer begun another of its name.
    const inode = store === undefined ? undefined : statSync(store).ino;
    if (store !== this.#database?.path || inode !== this.#inode) {
      this.#inode = inode;
      this.#database = store === undefined ? undefined : new Database(store);
      this.#database?.exec('PRAGMA query_only = ON');
    }
    this.#sessions.set(id, new RequestRun(request, this.#database));
  }

  next(id: number, most: number, fresh?: ReadonlyMap<string, Fresh>): Portion {
    const session = this.#sessions.get(id);
    if (!session) throw new Error('the reading was broken off: ask again');
    const next = (): Portion => session.next(most, fresh);
    return this.#database ? this.#database.reading(next) : next();
  }

  close(id: number): void {
    this.#sessions.delete(id);
    forgetUnpacked();
  }
}
