// Tells the server's log that a console is down, once per cause, and that it is back.
import type { Journal } from '../os/journal';

// A line that comes up and drops again within this time has not come back.
const STEADY_MS = 5000;
const MAX_CAUSES = 8;

export class Outages {
  #causes: readonly string[] = [];
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly journal: Journal) {}

  up(): void {
    if (this.#causes.length === 0) return this.journal.detail('console up');
    this.#timer = setTimeout(() => {
      this.#causes = [];
      this.journal.info('console up');
    }, STEADY_MS).unref();
  }

  failed(reason: string): void {
    this.cancel();
    if (this.#causes.includes(reason)) return;
    this.#causes = [...this.#causes.slice(1 - MAX_CAUSES), reason];
    this.journal.error(`console down: ${reason}`);
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }
}
