// What a log's disk has not taken yet, within a limit, and the count of what did not fit.
import { ByteQueue } from '../../os/byte-queue';

// Twelve minutes at 115200 baud. The shared limit covers a thousand logs on one dead disk.
export const MAX_WAITING = 8 * 1024 * 1024;
const MAX_WAITING_IN_ALL = 64 * 1024 * 1024;
// Shared out evenly, for logs that fail when others have used the limit up.
const RESERVE = 16 * 1024 * 1024;
// A disk that takes nothing for this long is no longer just slow.
export const SLOW_DISK_PATIENCE_MS = 2000;

export interface AllLogs {
  /** Bytes waiting in all logs together. */
  waiting: number;
  readonly count: number;
}

export class Unwritten {
  lost = 0;
  /** Bytes ever taken off it for the disk, less those put back. */
  taken = 0;
  #queue = new ByteQueue();
  /** When it last began to fill, or the disk took something. */
  #movedAt = 0;

  constructor(private readonly all: AllLogs) {}

  get length(): number {
    return this.#queue.length;
  }

  /** So much waits that the source had better pause. */
  get isLarge(): boolean {
    return this.length > MAX_WAITING / 2 || this.#exceedsShare(RESERVE / 2);
  }

  /** False if they are lost. Only a log that is itself stuck pays for a shortage of memory. */
  offer(bytes: Uint8Array, isFailing: boolean): boolean {
    const isStuck = (): boolean =>
      isFailing || performance.now() - this.#movedAt > SLOW_DISK_PATIENCE_MS;
    if (this.lost > 0 || this.length > MAX_WAITING || (this.#exceedsShare(RESERVE) && isStuck())) {
      this.lost += bytes.length;
      return false;
    }
    this.push(bytes);
    return true;
  }

  push(bytes: Uint8Array): void {
    if (this.length === 0) this.#movedAt = performance.now();
    this.#queue.push(bytes);
    this.all.waiting += bytes.length;
  }

  /** Puts bytes in front of the rest. Not while a write is under way. */
  unshift(bytes: Uint8Array): void {
    const rest = this.pieces();
    this.all.waiting -= this.length;
    this.#queue = new ByteQueue();
    this.taken -= bytes.length;
    for (const piece of [bytes, ...rest]) this.push(piece);
  }

  /** They stay as they are until `drop`, so a write may be reading them. */
  pieces(): Buffer[] {
    return this.#queue.pieces();
  }

  drop(count: number): void {
    this.#queue.recycle(count);
    this.all.waiting -= count;
    this.taken += count;
    this.#movedAt = performance.now();
  }

  #exceedsShare(of: number): boolean {
    return this.all.waiting > MAX_WAITING_IN_ALL && this.length > of / this.all.count;
  }
}
