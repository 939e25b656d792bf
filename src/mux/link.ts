// A console's hold on its line: opening it, closing it, and getting it back when it fails.
import type { Duplex } from 'node:stream';
import type { ConsoleSpec } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import { printable } from '../config/text';
import { LineMissing, type Line, type LineContext, type LineEvents } from './line';
import { RetryPolicy } from './retry';
import type { Caller } from '../access/caller';

export type LinkState =
  | { readonly is: 'down'; readonly reason: string }
  | { readonly is: 'opening' }
  | { readonly is: 'up'; readonly line: Line; readonly since: number };

/** Who took the line down, if it did not fail. */
export type DownCause = Caller | 'server' | 'failure';

export interface LinkOwner extends Pick<LineEvents, 'data' | 'drain'> {
  readonly spec: ConsoleSpec;
  openLine(context: Omit<LineContext, 'settings' | 'log'>): Promise<Line>;
  linkChanged(previous: LinkState, cause?: DownCause): void;
}

/** One try at opening the line, which goes on to stand for the line once it is open. */
class Attempt {
  readonly abort = new AbortController();
  phase: 'opening' | 'waiting' | 'open' = 'opening';
  finished: Promise<void> | undefined;
  readonly #askers: (() => void)[] = [];

  /** Resolves when there is something to tell whoever asked for the line. */
  outcome(): Promise<void> {
    return new Promise((resolve) => this.#askers.push(resolve));
  }

  tellAskers(): void {
    for (const resolve of this.#askers.splice(0)) resolve();
  }
}

// A replugged adapter is back within two seconds, with time left for udev to set its permissions.
const MISSING_POLL_MS = 500;

export class Link {
  state: LinkState = { is: 'down', reason: 'not opened yet' };
  readonly #retry = new RetryPolicy();
  /** Events from the line of any other attempt are ignored. */
  #attempt: Attempt | undefined;
  #closing: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #holds = 0;
  #retired = false;

  constructor(private readonly owner: LinkOwner) {}

  get line(): Line | undefined {
    return this.state.is === 'up' ? this.state.line : undefined;
  }

  /** Down, but it will be tried again without anyone asking. */
  get isRetrying(): boolean {
    return this.state.is === 'down' && (this.#timer !== undefined || this.#attempt !== undefined);
  }

  /** Opens the line unless it is open. Resolves when the attempt is over, however it went. */
  async open(handedOver?: Duplex): Promise<void> {
    if (this.#retired || (this.#attempt && this.#attempt.phase !== 'opening')) return;
    this.#retry.reset();
    const attempt = this.#attempt ?? this.#begin(handedOver);
    if (this.state.is === 'down') this.#enter({ is: 'opening' });
    await attempt.outcome();
  }

  /** The line stays down until someone opens it. Resolves when it has been let go. */
  async close(reason: string, by?: Caller): Promise<void> {
    this.#letGo();
    this.#enter({ is: 'down', reason }, by ?? 'server');
    await this.#closing;
  }

  /** Closes for good. */
  retire(reason: string): Promise<void> {
    this.#retired = true;
    return this.close(reason);
  }

  /** Stops reading from the line until the returned function is called. */
  hold(): () => void {
    if (this.#holds++ === 0) this.line?.pause();
    return () => {
      if (--this.#holds === 0) this.line?.resume();
    };
  }

  #enter(state: LinkState, cause?: DownCause): void {
    const previous = this.state;
    this.state = state;
    this.owner.linkChanged(previous, cause);
  }

  #begin(handedOver?: Duplex): Attempt {
    this.#cancelTimer();
    const attempt = (this.#attempt = new Attempt());
    attempt.finished = this.#connect(attempt, handedOver).finally(() => attempt.tellAskers());
    return attempt;
  }

  async #connect(attempt: Attempt, handedOver?: Duplex): Promise<void> {
    const { signal } = attempt.abort;
    let endedEarly: Parameters<LineEvents['closed']> | undefined;
    const events: LineEvents = {
      data: (bytes) => this.owner.data(bytes),
      drain: () => this.#attempt === attempt && this.owner.drain(),
      closed: (...how) => {
        if (this.#attempt !== attempt) return;
        if (this.state.is === 'up') this.#dropped(this.state.since, ...how);
        else endedEarly = how;
      },
    };
    const waiting = (reason: string): void => {
      if (this.#attempt !== attempt) return;
      attempt.phase = 'waiting';
      this.#enter({ is: 'down', reason }, 'server');
      attempt.tellAskers();
    };
    let line: Line;
    try {
      // A device must be free of our own last opening before it can be locked again.
      await this.#closing;
      signal.throwIfAborted();
      line = await this.owner.openLine({ events, signal, handedOver, waiting });
    } catch (error) {
      handedOver?.destroy();
      if (!signal.aborted) this.#failed(error);
      return;
    }
    if (signal.aborted) return line.close();
    attempt.phase = 'open';
    if (this.#holds > 0) line.pause();
    this.#enter({ is: 'up', line, since: performance.now() });
    if (endedEarly) events.closed(...endedEarly);
  }

  #letGo(): void {
    this.#cancelTimer();
    const attempt = this.#attempt;
    this.#attempt = undefined;
    if (attempt?.phase !== 'open') attempt?.abort.abort();
    const closing = Promise.allSettled([this.#closing, attempt?.finished, this.line?.close()]).then(
      () => {
        if (this.#closing === closing) this.#closing = undefined;
      },
    );
    this.#closing = closing;
  }

  /** A handed-over line comes back only when a getty brings it. */
  #mayRetry(clean = false): boolean {
    const { autoReinit, line } = this.owner.spec;
    return (autoReinit || clean) && line.kind !== 'getty';
  }

  #failed(error: unknown): void {
    this.#attempt = undefined;
    if (this.#mayRetry()) {
      if (error instanceof LineMissing) this.#awaitReturn(error);
      else this.#retryIn(this.#retry.afterFailedOpen());
    }
    this.#enter({ is: 'down', reason: printable(describeSystemError(error)) }, 'failure');
  }

  #dropped(since: number, cause: string, clean?: boolean): void {
    this.#letGo();
    let reason = printable(cause);
    if (this.#mayRetry(clean)) {
      const next = this.#retry.afterDrop(performance.now() - since, this.owner.spec.spin);
      if (next.spinning) reason = `spinning: ${reason}`;
      this.#retryIn(next.waitMs);
    }
    this.#enter({ is: 'down', reason }, 'failure');
  }

  #retryIn(ms: number): void {
    this.#timer = setTimeout(() => this.#begin(), ms);
  }

  #awaitReturn(missing: LineMissing): void {
    const look = async (): Promise<void> => {
      const isBack = await missing.isBack();
      if (this.#timer !== timer) return;
      if (!isBack) return void timer.refresh();
      this.#retry.reset();
      this.#begin();
    };
    const timer = setTimeout(() => void look().catch(() => timer.refresh()), MISSING_POLL_MS);
    this.#timer = timer;
  }

  #cancelTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
