// Tells the record, the viewers and the server's log that a console's line is up or down.
import { Once } from '../os/once';
import type { LineState } from './supervisor';
import type { Surroundings } from './surroundings';

// A line that comes up and drops again within this time has not come back.
const STEADY_MS = 5000;
const MAX_CAUSES = 8;

export class LineNews {
  readonly #logged = new Once(MAX_CAUSES);
  readonly #announced = new Once(1);
  #hasFailed = false;
  #steady: NodeJS.Timeout | undefined;

  constructor(private readonly around: Surroundings) {}

  tell(state: LineState, previous: LineState): void {
    if ('line' in state && !('line' in previous) && !state.line.isResumed) this.#cameUp();
    if (!('reason' in state)) return;
    const { reason } = state;
    const isFailure = state.is === 'failed' || state.is === 'retrying';
    const by = 'by' in state ? state.by : undefined;
    clearTimeout(this.#steady);
    this.#hasFailed ||= isFailure;
    if ('line' in previous) this.around.stream.record({ type: 'down', reason });
    if (isFailure && this.#logged.isNew(reason))
      this.around.journal.error(`console down: ${reason}`);
    if ((isFailure || by) && this.#announced.isNew(reason))
      this.around.announce({ type: 'down', reason, by });
  }

  #cameUp(): void {
    const { journal, stream } = this.around;
    stream.record({ type: 'up' });
    this.#announced.forget();
    this.around.announce({ type: 'up' });
    if (!this.#hasFailed) return journal.detail('console up');
    this.#steady = setTimeout(() => {
      this.#hasFailed = false;
      this.#logged.forget();
      journal.info('console up');
    }, STEADY_MS).unref();
  }
}
