// The life of a console's line: opening it, closing it, and getting it back when it fails.
import type { Duplex } from 'node:stream';
import type { Caller } from '../access/caller';
import type { ConsoleSpec } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import { printable } from '../config/text';
import { LineMissing, type Line, type LineContext, type LineEvents } from './line';
import { RetryPolicy } from './retry';

export type LineState =
  /** Down until someone asks for it. `by` is whoever took it down. */
  | { readonly is: 'closed'; readonly reason: string; readonly by?: Caller }
  /** As `closed`, after a failure. */
  | { readonly is: 'failed'; readonly reason: string }
  /** Down after a failure, and tried again without anyone asking. */
  | { readonly is: 'retrying'; readonly reason: string }
  | { readonly is: 'opening' }
  /** An opening that takes long, such as the wait for a call. It counts as down. */
  | { readonly is: 'waiting'; readonly reason: string }
  /** While it is `initialising`, the init command has the line. */
  | { readonly is: 'initialising' | 'up'; readonly line: Line }
  /** Down for good. */
  | { readonly is: 'retired'; readonly reason: string };

export interface SupervisorHost extends Pick<LineEvents, 'data' | 'drain' | 'held'> {
  readonly spec: Pick<ConsoleSpec, 'line' | 'autoReinit' | 'spin' | 'initCommand'>;
  openLine(context: Omit<LineContext, 'settings' | 'log'>): Promise<Line>;
  /** Runs the init command, to its end or until the signal. */
  initialise(signal: AbortSignal): Promise<void>;
  lineChanged(state: LineState, previous: LineState): void;
}

/** One try at opening the line, which goes on to stand for the line once it is open. */
interface Attempt {
  /** Until it has opened the line and initialised it, or has given up. */
  opening?: { readonly abort: AbortController; readonly work: Promise<unknown> };
  openedAt?: number;
  /** How the line closed before its opening had returned. */
  endedEarly?: Parameters<LineEvents['closed']>;
  isOver: boolean;
}

function giveUp(attempt: Attempt): void {
  attempt.isOver = true;
  attempt.opening?.abort.abort();
}

// A replugged adapter is back within two seconds, with time left for udev to set its permissions.
const MISSING_POLL_MS = 500;

export class LineSupervisor {
  state: LineState = { is: 'closed', reason: 'not opened yet' };
  /** Resolves when every earlier line, and all that ran on it, has been let go. */
  released: Promise<unknown> | undefined;
  /** Since it was last asked for, or came back. */
  #retry: RetryPolicy | undefined;
  #attempt: Attempt | undefined;
  #timer: NodeJS.Timeout | undefined;
  #askers: (() => void)[] = [];
  #holds = 0;

  constructor(private readonly host: SupervisorHost) {}

  get line(): Line | undefined {
    return 'line' in this.state ? this.state.line : undefined;
  }

  /** Down, but it will come up without anyone asking. */
  get isRetrying(): boolean {
    return this.state.is === 'retrying' || this.state.is === 'waiting';
  }

  /** Opens the line unless it is open. Resolves when it is no longer `opening`, however that went. */
  async open(handedOver?: Duplex): Promise<void> {
    if (['closed', 'failed', 'retrying'].includes(this.state.is)) {
      this.#retry = undefined;
      if (!this.#attempt) this.#begin(handedOver);
      this.#enter({ is: 'opening' });
    }
    if (this.state.is === 'opening') await new Promise<void>((done) => this.#askers.push(done));
  }

  /** Resolves when the line has been let go. */
  async close(state: Extract<LineState, { is: 'closed' | 'retired' }>): Promise<void> {
    if (this.state.is !== 'retired') {
      this.#letGo();
      this.#enter(state);
    }
    await this.released;
  }

  /** The line is the next program's from now on, and so is whatever becomes of it. */
  handOver(): void {
    if (this.#attempt) giveUp(this.#attempt);
    this.line?.handOver?.stop();
  }

  /** Stops reading from the line until the returned function is called. */
  hold(): () => void {
    if (this.#holds++ === 0) this.line?.pause();
    return () => {
      if (--this.#holds === 0) this.line?.resume();
    };
  }

  #enter(state: LineState): void {
    const previous = this.state;
    this.state = state;
    if (state.is !== 'opening') for (const done of this.#askers.splice(0)) done();
    this.host.lineChanged(state, previous);
  }

  #begin(handedOver?: Duplex): void {
    this.#cancelTimer();
    const [attempt, abort]: [Attempt, AbortController] = [{ isOver: false }, new AbortController()];
    const work = this.#connect(attempt, abort.signal, handedOver).finally(
      () => (attempt.opening = undefined),
    );
    attempt.opening = { abort, work };
    this.#attempt = attempt;
  }

  /** Apart from `#connect`, so that an open line does not hold on to all that its opening needed. */
  #eventsOf(attempt: Attempt): LineEvents {
    return {
      data: this.host.data,
      drain: () => attempt.isOver || this.host.drain(),
      held: () => this.host.held?.(),
      closed: (...how) => {
        if (attempt.openedAt === undefined) attempt.endedEarly = how;
        else if (!attempt.isOver) this.#dropped(performance.now() - attempt.openedAt, ...how);
      },
    };
  }

  async #connect(attempt: Attempt, signal: AbortSignal, handedOver?: Duplex): Promise<void> {
    const events = this.#eventsOf(attempt);
    const waiting = (reason: string): void => {
      if (!signal.aborted) this.#enter({ is: 'waiting', reason });
    };
    let line: Line;
    try {
      // A device must be free of our own last opening before it can be locked again.
      await this.released;
      signal.throwIfAborted();
      line = await this.host.openLine({ events, signal, handedOver, waiting });
    } catch (error) {
      handedOver?.destroy();
      return signal.aborted ? undefined : this.#failed(error);
    }
    if (signal.aborted) return line.close();
    attempt.openedAt = performance.now();
    if (this.#holds > 0) line.pause();
    const needsInit = this.host.spec.initCommand && !line.isResumed;
    this.#enter({ is: needsInit ? 'initialising' : 'up', line });
    if (attempt.endedEarly) events.closed(...attempt.endedEarly);
    if (this.state.is !== 'initialising') return;
    await this.host.initialise(signal);
    if (!signal.aborted) this.#enter({ is: 'up', line });
  }

  #letGo(): void {
    this.#cancelTimer();
    const attempt = this.#attempt;
    if (!attempt) return;
    this.#attempt = undefined;
    giveUp(attempt);
    const released: Promise<unknown> = Promise.allSettled([
      this.released,
      attempt.opening?.work,
      this.line?.close(),
    ]).then(() => this.released === released && (this.released = undefined));
    this.released = released;
  }

  get #policy(): RetryPolicy {
    return (this.#retry ??= new RetryPolicy());
  }

  /** A handed-over line comes back only when a getty brings it. */
  #mayRetry(clean = false): boolean {
    const { autoReinit, line } = this.host.spec;
    return (autoReinit || clean) && line.kind !== 'getty';
  }

  #failed(error: unknown): void {
    this.#attempt = undefined;
    const reason = printable(describeSystemError(error));
    if (!this.#mayRetry()) return this.#enter({ is: 'failed', reason });
    if (error instanceof LineMissing) this.#awaitReturn(error);
    else this.#timer = setTimeout(() => this.#begin(), this.#policy.afterFailedOpen());
    this.#enter({ is: 'retrying', reason });
  }

  #dropped(upMs: number, cause: string, clean?: boolean): void {
    this.#letGo();
    const reason = printable(cause);
    if (!this.#mayRetry(clean)) return this.#enter({ is: 'failed', reason });
    const { waitMs, spinning } = this.#policy.afterDrop(upMs, this.host.spec.spin);
    this.#timer = setTimeout(() => this.#begin(), waitMs);
    this.#enter({ is: 'retrying', reason: spinning ? `spinning: ${reason}` : reason });
  }

  #awaitReturn(missing: LineMissing): void {
    const look = async (): Promise<void> => {
      const isBack = await missing.isBack();
      if (this.#timer !== timer) return;
      if (!isBack) return void timer.refresh();
      this.#retry = undefined;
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
