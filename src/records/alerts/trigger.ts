// One thing that is watched for on one console, and the commands that wait for it.
import type { Alert } from '../../config/console';
import type { Console } from '../../mux/console';
import { recordAlert, type Fired } from './fired';

/** Never rejects. */
export type AlertRunner = (console: Console, alert: Alert, line: string) => Promise<void>;

/** An alert rests for its interval, and until its command has ended. */
interface Rest {
  firedAt: number;
  isRunning: boolean;
}

export class Trigger {
  /** Several sections may give one text a command each. It is recorded once for all of them. */
  alerts: readonly Alert[] = [];
  /** By command, so that an alert which a reload keeps goes on resting. */
  readonly #rests = new Map<string, Rest>();
  #last: Fired | undefined;

  constructor(
    readonly text: string,
    private readonly console: Console,
    private readonly run: AlertRunner,
  ) {}

  get isReady(): boolean {
    return this.alerts.some((alert) => this.#isReady(alert));
  }

  /** It has fired for a state that has not ended yet. */
  get isActive(): boolean {
    return this.#last?.active === true;
  }

  /** `line` is plain text. Without one it is a state, which lasts until `end`. */
  fire(line?: string, mayKeepLine = true): void {
    if (!this.isReady) return;
    const kept = mayKeepLine ? (line ?? '') : '';
    this.#last = { text: this.text, line: kept, time: Date.now(), active: line === undefined };
    recordAlert(this.console, this.#last);
    for (const alert of this.alerts) {
      if (!this.#isReady(alert)) continue;
      const rest = { firedAt: performance.now(), isRunning: true };
      this.#rests.set(alert.command, rest);
      void this.run(this.console, alert, line ?? '').then(() => (rest.isRunning = false));
    }
  }

  end(): void {
    if (!this.#last?.active) return;
    this.#last.active = false;
    this.console.statusChanged();
  }

  #isReady({ command, intervalSeconds }: Alert): boolean {
    const rest = this.#rests.get(command);
    return !rest || (!rest.isRunning && performance.now() - rest.firedAt >= intervalSeconds * 1000);
  }
}
