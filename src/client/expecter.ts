// Waits for things in an attachment's output, within a time, and says what went wrong.
import { describeAbort, describeInterruption, describeTimeout } from '../expect/failures';
import { Matcher, type Match } from '../expect/matcher';
import type { Target } from '../expect/target';
import type { Stretch } from '../expect/window';
import { LONGEST_TIMER_MS } from '../os/pacing';
import { ClientError, type FailureReason } from './failure';
import type { Piece } from './feed';

export interface WaitOptions {
  /** 0 is no limit. */
  readonly timeoutMs: number;
  readonly aborts: readonly Target[];
  /** Go on while the line is down. */
  readonly wait: boolean;
  readonly signal?: AbortSignal;
}

interface News {
  readonly reason: 'down' | 'refused';
  readonly text: string;
}

/** Looks for abort texts between waits, with a matcher of its own: a search uses output up. */
interface Guard {
  readonly matcher: Matcher;
  readonly aborts: readonly Target[];
  /** Where the last of them ended. */
  seenAt: number;
  wake?(): void;
}

const WENT_DOWN: News = { reason: 'down', text: 'the console went down' };
const SEAT_LOST: News = { reason: 'refused', text: 'someone took the seat' };
const SHOWN_OUT: News = { reason: 'refused', text: 'the server no longer lets you in' };

// A stock server's notices are among the output, and can only be known by their words.
const STOCK_NEWS: readonly (readonly [Buffer, News])[] = [
  [Buffer.from("[forced to `spy' mode by "), SEAT_LOST],
  [Buffer.from('[line down by '), WENT_DOWN],
  [Buffer.from('[-- console is down'), WENT_DOWN],
];

function newsIn({ notice, reason }: Piece & { kind: 'words' }): News | undefined {
  if (notice === 'bumped') return SEAT_LOST;
  if (notice === 'evicted' && reason === 'denied') return SHOWN_OUT;
  return notice === 'down' ? { ...WENT_DOWN, text: `${WENT_DOWN.text} (${reason})` } : undefined;
}

export class Expecter {
  readonly matcher: Matcher<News>;
  /** Why the line is down, while it is. A stock server does not say. */
  downReason: string | undefined;
  /** Why some of what was written never reached the line. */
  lossOfInput: string | undefined;
  /** The connection is lost, and is being made again. */
  isServerAway = false;
  readonly #isStock: boolean;
  #guard: Guard | undefined;
  #isOver = false;
  #wake: (() => void) | undefined;

  constructor(position: number | undefined) {
    this.matcher = new Matcher(position);
    this.#isStock = position === undefined;
  }

  take(piece: Piece): void {
    if (piece.kind === 'output') {
      this.matcher.addOutput(piece.data, piece.position);
      this.#guardOutput(piece.data, piece.position);
    } else {
      if (piece.notice === 'up') this.downReason = undefined;
      if (piece.notice === 'down') this.downReason = piece.reason;
      if (piece.notice === 'input dropped') this.lossOfInput ??= piece.reason;
      this.matcher.addNotice(piece.data, newsIn(piece));
    }
    this.#wake?.();
  }

  typed(bytes: Buffer): void {
    this.matcher.addTyped(bytes);
    this.#guard?.matcher.addTyped(bytes);
  }

  foretellEchoes(echoes: readonly Stretch[]): void {
    this.matcher.foretellEchoes(echoes);
    this.#guard?.matcher.foretellEchoes(echoes);
  }

  serverIsBack(hasLostSeat: boolean): void {
    this.isServerAway = false;
    this.downReason = undefined;
    if (hasLostSeat) this.matcher.addNotice(Buffer.alloc(0), SEAT_LOST);
    this.#wake?.();
  }

  /** Before any output. */
  guardAgainst(aborts: readonly Target[]): void {
    if (aborts.length > 0)
      this.#guard = { matcher: new Matcher(this.matcher.position), aborts, seenAt: -Infinity };
  }

  /** Does what is no wait, unless a text that is guarded against has come or comes meanwhile. */
  async unlessAborted(work: () => Promise<void>, patience: WaitOptions): Promise<void> {
    const guard = this.#guard;
    if (!guard) return work();
    const check = (): void => {
      if (guard.seenAt > this.matcher.position) this.#search([], patience);
    };
    check();
    let isDone = false;
    const done = work().finally(() => (isDone = true));
    while (!isDone) {
      await Promise.race([done, new Promise<void>((resolve) => (guard.wake = resolve))]);
      check();
    }
    return done;
  }

  #guardOutput(bytes: Buffer, position: number | undefined): void {
    const guard = this.#guard;
    guard?.matcher.addOutput(bytes, position);
    if (guard?.matcher.search([], guard.aborts)) {
      guard.seenAt = guard.matcher.position;
      guard.wake?.();
    }
  }

  end(): void {
    this.#isOver = true;
    this.#wake?.();
  }

  /** Rejects with a `ClientError`, or the signal's reason. */
  async expect(wanted: readonly Target[], patience: WaitOptions): Promise<Match> {
    const { timeoutMs, signal } = patience;
    if (this.#wake) throw new Error('an attachment can wait for only one thing at a time');
    let isLate = false;
    const wake = (): void => this.#wake?.();
    const runOut = (): void => ((isLate = true), wake());
    const timer = timeoutMs > 0 && timeoutMs <= LONGEST_TIMER_MS && setTimeout(runOut, timeoutMs);
    signal?.addEventListener('abort', wake);
    try {
      for (;;) {
        signal?.throwIfAborted();
        const match = this.#search(wanted, patience);
        if (match) return match;
        if (this.#isOver)
          throw this.#failure('unreachable', 'the server closed the connection', wanted);
        if (isLate) throw this.#lateness(wanted, timeoutMs);
        await new Promise<void>((resolve) => (this.#wake = resolve));
      }
    } finally {
      this.#wake = undefined;
      if (timer) clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
    }
  }

  #search(wanted: readonly Target[], { aborts, wait }: WaitOptions): Match | undefined {
    const isWanted = (words: Buffer): boolean =>
      wanted.some((target) => 'bytes' in target && target.bytes.includes(words));
    const stockNews = this.#isStock
      ? STOCK_NEWS.filter(([words, { reason }]) => !isWanted(words) && !(wait && reason === 'down'))
      : [];
    const endings = [...aborts, ...stockNews.map(([bytes]) => ({ bytes, anywhere: true }))];
    for (let outcome; (outcome = this.matcher.search(wanted, endings));) {
      if (outcome.is === 'match') return outcome.match;
      if (outcome.is === 'news') {
        const { reason, text } = outcome.news;
        if (wait && reason === 'down') continue;
        throw this.#failure(reason, text, wanted);
      }
      const { index } = outcome.match;
      const news = stockNews[index - aborts.length]?.[1];
      if (news) throw this.#failure(news.reason, news.text, wanted);
      throw this.#withLastLines(new ClientError('aborted', describeAbort(aborts[index], wanted)));
    }
    return undefined;
  }

  #lateness(wanted: readonly Target[], timeoutMs: number): ClientError {
    const miss = describeTimeout(this.matcher, wanted, timeoutMs);
    if (this.isServerAway)
      return this.#withLastLines(
        new ClientError('unreachable', `${miss}; the server has not come back`),
      );
    if (this.downReason === undefined) return this.#withLastLines(new ClientError('timeout', miss));
    return this.#withLastLines(
      new ClientError('down', `${miss}; the console is down (${this.downReason})`),
    );
  }

  #failure(reason: FailureReason, what: string, wanted: readonly Target[]): ClientError {
    return this.#withLastLines(new ClientError(reason, describeInterruption(what, wanted)));
  }

  #withLastLines(error: ClientError): ClientError {
    return Object.assign(error, { lastLines: this.matcher.lastLines() });
  }
}
