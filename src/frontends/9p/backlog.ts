// The output that a connection's readers have yet to ask for. 9P is pulled, in counts of the
// client's choosing, and one connection can have thousands of readers: so they share limits.
import { MAX_BACKLOG } from '../../mux/reader';
import { ByteQueue } from '../../os/byte-queue';

const MAX_OF_CONNECTION = 16 * MAX_BACKLOG;
export const MAX_OF_SERVER = 64 * MAX_BACKLOG;
// Cutting well below the limit keeps a flood from looking at every reader for every chunk.
const LEFT_AFTER_CUTTING = 3 / 4;

export interface BacklogOwner {
  /** The connection takes replies again. */
  deliver(): void;
  lost(bytes: number): void;
}

export class BacklogPool {
  bytes = 0;
  readonly members = new Set<Backlog>();

  constructor(private readonly limit: number) {}

  /** Those who are furthest behind lose first. */
  enforceLimit(): void {
    if (this.bytes <= this.limit) return;
    for (let level = MAX_BACKLOG / 2; this.bytes > this.limit * LEFT_AFTER_CUTTING; level >>= 1)
      for (const backlog of this.members) backlog.keepNewest(level);
  }
}

/** Those of one connection. */
export class Backlogs extends BacklogPool {
  /** `hasRoom` is false while the client is not reading the replies that it has been sent. */
  constructor(
    readonly ofServer: BacklogPool,
    readonly hasRoom: () => boolean,
  ) {
    super(MAX_OF_CONNECTION);
  }

  offerRoom(): void {
    for (const backlog of [...this.members]) {
      if (!this.hasRoom()) return;
      // To the back, so that one flood cannot use up the room every time.
      this.members.delete(backlog);
      this.members.add(backlog);
      backlog.owner.deliver();
    }
  }
}

export class Backlog {
  readonly #queue = new ByteQueue();
  /** What is left of the notice of a loss. It stands outside the queue, so it is never lost. */
  #notice = Buffer.alloc(0);
  #unreported = 0;
  readonly #pools: readonly BacklogPool[];

  constructor(
    all: Backlogs,
    readonly owner: BacklogOwner,
  ) {
    this.#pools = [all, all.ofServer];
    for (const { members } of this.#pools) members.add(this);
  }

  get isEmpty(): boolean {
    return this.#queue.length + this.#notice.length + this.#unreported === 0;
  }

  add(bytes: Buffer): void {
    this.#queue.push(bytes);
    this.#count(bytes.length);
    this.keepNewest(MAX_BACKLOG);
    for (const pool of this.#pools) pool.enforceLimit();
  }

  keepNewest(count: number): void {
    const excess = this.#queue.length - count;
    if (excess <= 0) return;
    this.#queue.drop(excess);
    this.#count(-excess);
    this.#unreported += excess;
    this.owner.lost(excess);
  }

  /** Removes and returns the oldest bytes, at most `count`. */
  take(count: number): Buffer {
    const pieces: Buffer[] = [];
    for (let left = count; left > 0 && !this.isEmpty;) {
      const piece = this.#takePiece(left);
      left -= piece.length;
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  close(): void {
    this.#count(-this.#queue.length);
    this.#queue.clear();
    for (const { members } of this.#pools) members.delete(this);
  }

  #count(change: number): void {
    for (const pool of this.#pools) pool.bytes += change;
  }

  #takePiece(limit: number): Buffer {
    if (this.#notice.length === 0 && this.#unreported > 0) {
      this.#notice = Buffer.from(`[${this.#unreported} bytes lost]\n`);
      this.#unreported = 0;
    }
    if (this.#notice.length > 0) {
      const piece = this.#notice.subarray(0, limit);
      this.#notice = this.#notice.subarray(piece.length);
      return piece;
    }
    const piece = this.#queue.shift(limit);
    this.#count(-piece.length);
    return piece;
  }
}
