// Who may type on a console: one writer and a queue, or everyone who has the right and the wish.
import type { ConsoleSpec } from '../config/console';
import type { Attachment } from './attachment';
import { who, type Caller } from '../access/caller';

export type SeatResult =
  | { readonly outcome: 'taken' | 'held already' | 'denied' }
  /** With `occupied`, the asker is now in the queue. */
  | { readonly outcome: 'bumped' | 'occupied'; readonly other: Caller };

/** Why a writer no longer has the seat, in the words of conserver's log. */
export type Vacancy = 'logout' | 'bumped';

export interface SeatOwner {
  readonly spec: Pick<ConsoleSpec, 'writers'>;
  /** `text` is the line for the log's activity marks. */
  seatChanged(text: string, vacated?: Vacancy): void;
  statusChanged(): void;
}

export class Seat {
  /** Both in order of arrival. */
  #writers: readonly Attachment[] = [];
  #queue: readonly Attachment[] = [];

  constructor(private readonly owner: SeatOwner) {}

  get writers(): readonly Attachment[] {
    return this.#writers;
  }

  get #shared(): boolean {
    return this.owner.spec.writers === 'all';
  }

  has(attachment: Attachment): boolean {
    return this.#writers.includes(attachment);
  }

  isQueued(attachment: Attachment): boolean {
    return this.#queue.includes(attachment);
  }

  take(attachment: Attachment, force: boolean): SeatResult {
    if (attachment.right !== 'write') return { outcome: 'denied' };
    if (this.has(attachment)) return { outcome: 'held already' };
    const [holder] = this.#writers;
    if (!holder || this.#shared) {
      this.#seat(attachment);
      return { outcome: 'taken' };
    }
    if (!force) {
      if (!this.isQueued(attachment)) this.#queue = [...this.#queue, attachment];
      this.owner.statusChanged();
      return { outcome: 'occupied', other: holder.caller };
    }
    this.#writers = [attachment];
    this.#queue = [...this.#queue.filter((other) => other !== attachment), holder];
    this.owner.seatChanged(`${who(attachment.caller)} bumped ${who(holder.caller)}`, 'bumped');
    this.#bump(holder, attachment.caller);
    return { outcome: 'bumped', other: holder.caller };
  }

  release(attachment: Attachment): void {
    this.#queue = this.#queue.filter((other) => other !== attachment);
    if (!this.has(attachment)) return this.owner.statusChanged();
    this.#unseat(attachment);
    this.settle();
  }

  /** Makes the writers fit the rule again, after one has left or the rule has changed. */
  settle(): void {
    const [first, ...extra] = this.#writers;
    if (first && !this.#shared) {
      for (const writer of extra) {
        this.#unseat(writer);
        this.#queue = [...this.#queue, writer];
        this.#bump(writer, first.caller);
      }
    }
    while (this.#queue[0] && (this.#writers.length === 0 || this.#shared)) {
      const next = this.#queue[0];
      this.#seat(next);
      next.notify({ type: 'seated' });
    }
  }

  #bump(writer: Attachment, by: Caller): void {
    writer.notify({ type: 'bumped', by });
    writer.cancelInput(`${who(by)} took the seat`);
  }

  #seat(attachment: Attachment): void {
    this.#queue = this.#queue.filter((other) => other !== attachment);
    this.#writers = [...this.#writers, attachment];
    this.owner.seatChanged(`${who(attachment.caller)} attached`);
  }

  #unseat(attachment: Attachment): void {
    this.#writers = this.#writers.filter((other) => other !== attachment);
    const vacancy = attachment.right === 'write' ? 'logout' : 'bumped';
    this.owner.seatChanged(`${who(attachment.caller)} detached`, vacancy);
  }
}
