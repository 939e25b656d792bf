// Decides how long a console waits before it opens its line again.
import type { ConsoleSpec } from '../config/console';
import { Backoff } from '../os/pacing';

const LONGEST_WAIT_MS = 60_000;
const FIRST_WAIT_MS = 500;
const FIRST_SPIN_WAIT_MS = 15_000;
// Even with spin detection switched off, a line that dies at once must not take the processor.
const SHORTEST_CYCLE_MS = 100;

export class RetryPolicy {
  readonly #failing = new Backoff(FIRST_WAIT_MS, LONGEST_WAIT_MS);
  readonly #spinning = new Backoff(FIRST_SPIN_WAIT_MS, LONGEST_WAIT_MS);
  #spins = 0;

  afterFailedOpen(): number {
    return this.#failing.next();
  }

  afterDrop(upMs: number, spin: ConsoleSpec['spin']): { waitMs: number; spinning: boolean } {
    if (upMs >= spin.seconds * 1000) this.#reset();
    else this.#spins++;
    if (spin.max > 0 && this.#spins > spin.max)
      return { waitMs: this.#spinning.next(), spinning: true };
    return { waitMs: Math.max(0, SHORTEST_CYCLE_MS - upMs), spinning: false };
  }

  #reset(): void {
    this.#spins = 0;
    this.#failing.reset();
    this.#spinning.reset();
  }
}
