// A request that has yet to be answered, and the files that answer them.
import type { Failure, Range, Reply } from '../../wire/9p/messages';

/** Answers the request with an error. The connection goes on. */
export class NinepError extends Error {
  constructor(readonly failure: Failure) {
    super(failure);
  }
}

export class PendingRequest {
  #over = false;
  readonly #cleanUps: (() => void)[] = [];

  constructor(private readonly send: (reply: Reply) => void) {}

  /** It has been answered or flushed, or its connection is gone. */
  get isOver(): boolean {
    return this.#over;
  }

  whenOver(cleanUp: () => void): void {
    this.#cleanUps.push(cleanUp);
  }

  /** Keeps it in `queue` until it is over. */
  waitIn<T>(queue: Map<PendingRequest, T>, value: T): void {
    queue.set(this, value);
    this.whenOver(() => queue.delete(this));
  }

  /** Does nothing once it is over: a flushed tag may already stand for another request. */
  answer(reply: Reply): void {
    if (this.#over) return;
    this.cancel();
    this.send(reply);
  }

  fail(failure: Failure): void {
    this.answer({ type: 'error', failure });
  }

  cancel(): void {
    this.#over = true;
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
  }
}

/** Each method answers its request, at once or later, or throws a `NinepError`. */
export interface OpenFile {
  read(range: Range, pending: PendingRequest): void;
  write?(data: Buffer, pending: PendingRequest): void;
  close?(): void;
}
