// Who may type on a console: one writer and a queue, or everyone who has the right and the wish.
import type { ConsoleSpec } from '../config/console';
import { who, type Caller, type Right } from '../access/caller';
import type { Notice } from './viewer';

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

export interface Candidate {
  readonly caller: Caller;
  readonly right: Right;
  notify(notice: Notice): void;
  cancelInput(reason: string): void;
}

export class Seat<Member extends Candidate> {
  /** Both in order of arrival. */
  #writers: readonly Member[] = [];
  #queue: readonly Member[] = [];

  constructor(private readonly owner: SeatOwner) {}

  get writers(): readonly Member[] {
    return this.#writers;
  }

  get #shared(): boolean {
    return this.owner.spec.writers === 'all';
  }

  has(member: Member): boolean {
    return this.#writers.includes(member);
  }

  isQueued(member: Member): boolean {
    return this.#queue.includes(member);
  }

  take(member: Member, force: boolean): SeatResult {
    if (member.right !== 'write') return { outcome: 'denied' };
    if (this.has(member)) return { outcome: 'held already' };
    const [holder] = this.#writers;
    if (!holder || this.#shared) {
      this.#seat(member);
      return { outcome: 'taken' };
    }
    if (!force) {
      if (!this.isQueued(member)) this.#queue = [...this.#queue, member];
      this.owner.statusChanged();
      return { outcome: 'occupied', other: holder.caller };
    }
    this.#writers = [member];
    this.#queue = [...this.#queue.filter((other) => other !== member), holder];
    this.owner.seatChanged(`${who(member.caller)} bumped ${who(holder.caller)}`, 'bumped');
    this.#bump(holder, member.caller);
    return { outcome: 'bumped', other: holder.caller };
  }

  release(member: Member): void {
    this.#queue = this.#queue.filter((other) => other !== member);
    if (!this.has(member)) return this.owner.statusChanged();
    this.#unseat(member);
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

  #bump(writer: Member, by: Caller): void {
    writer.notify({ type: 'bumped', by });
    writer.cancelInput(`${who(by)} took the seat`);
  }

  #seat(member: Member): void {
    this.#queue = this.#queue.filter((other) => other !== member);
    this.#writers = [...this.#writers, member];
    this.owner.seatChanged(`${who(member.caller)} attached`);
  }

  #unseat(member: Member): void {
    this.#writers = this.#writers.filter((other) => other !== member);
    const vacancy = member.right === 'write' ? 'logout' : 'bumped';
    this.owner.seatChanged(`${who(member.caller)} detached`, vacancy);
  }
}
