// Sends a console's idle string when nothing has passed either way for its idle time.
import { LONGEST_TIMER_MS } from '../os/pacing';
import { sendSteps } from './breaks';
import type { InputQueue } from './input';
import type { Line } from './line';
import type { Surroundings } from './surroundings';

interface IdleHost extends Surroundings {
  readonly line: Line | undefined;
  readonly input: InputQueue;
  readonly stats: { readonly lastInputAt: number };
}

export class IdleWatch {
  #timer: NodeJS.Timeout | undefined;
  #lastSentAt = 0;

  constructor(private readonly around: IdleHost) {}

  /** To be called when the line's state or the idle time changes. */
  restart(): void {
    clearTimeout(this.#timer);
    if (this.around.spec.idle.seconds === 0 || !this.around.line) return;
    this.#lastSentAt = Date.now();
    this.#check();
  }

  // Traffic does not touch the timer, which keeps it off the data path: the timer looks back instead.
  #check(): void {
    const { spec, stats, stream, input } = this.around;
    const idleMs = spec.idle.seconds * 1000;
    const quietMs = Date.now() - Math.max(this.#lastSentAt, stream.lastOutputAt, stats.lastInputAt);
    if (quietMs >= idleMs && input.isEmpty) {
      this.#lastSentAt = Date.now();
      stream.record({ type: 'note', kind: 'activity', text: 'idle timeout' });
      this.around.announce({ type: 'idle' });
      // A line that cannot take it is going down, and says so itself.
      input.inTurn({}, (turn) => sendSteps(spec.idle.send.steps, turn)).catch(() => {});
    }
    const waitMs = quietMs >= idleMs || quietMs < 0 ? idleMs : idleMs - quietMs;
    this.#timer = setTimeout(() => this.#check(), Math.min(LONGEST_TIMER_MS, waitMs)).unref();
  }
}
