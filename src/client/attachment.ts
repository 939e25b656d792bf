// An attached console as a byte stream, for programs: every byte value passes, and none is a command.
import { Duplex } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Match } from '../expect/matcher';
import { nativeTarget, textTarget, type Target } from '../expect/target';
import { Expecter, type WaitOptions } from './expecter';
import { ClientError } from './failure';
import type { Feed, Piece } from './feed';
import { DEFAULT_ESCAPE, type Welcome } from './handshake';
import { ReplyFilter } from './reply-filter';
import { resume, type Rejoin } from './resume';
import { Standing } from './standing';

export type Pattern = string | Uint8Array | RegExp;

export interface ExpectOptions {
  /** 10 s by default; 0 is no limit. */
  readonly timeoutMs?: number;
  /** Fail at once if one of these comes first. */
  readonly abort?: Pattern | readonly Pattern[];
  /** Go on waiting while the console's line is down. */
  readonly wait?: boolean;
  readonly signal?: AbortSignal;
}

const ESCAPE = DEFAULT_ESCAPE.toString('latin1');
const QUOTED = '\\005';
const QUOTE_REPLY = `[quote ${QUOTED}]`;
const SLOT = /^[0-9a-z]$/;
const TASK_ENDING = /\[task terminated: ([^\]]*)\]/;
const DEFAULT_TIMEOUT_MS = 10_000;
// A break string may hold many pauses of up to a second.
const REPLY_TIMEOUT_MS = 60_000;
const DETACH_TIMEOUT_MS = 15_000;
// What the stream keeps for a reader who may never come, while `expect` goes on.
const MAX_UNREAD = 1024 * 1024;

function explainNoSeat(notice: string): string {
  const writer = /^\[no, (.*) is attached/.exec(notice)?.[1];
  if (writer) return `${writer} has the seat`;
  return notice.includes('read-only') ? 'the console is read-only for you' : 'you only watch';
}

function toTargets(patterns: Pattern | readonly Pattern[]): Target[] {
  return [patterns].flat().map((pattern) => {
    if (pattern instanceof RegExp) return nativeTarget(pattern);
    if (pattern.length === 0) throw new RangeError('an empty text would match at once');
    return textTarget(pattern);
  });
}

/**
 * Reading gives the console's output, and the server's notices in square brackets, and ends when
 * the server closes. `end()` detaches once all that was written has been taken.
 */
export class Attachment extends Duplex {
  /** As it was on attaching: up, down, initializing and so on. */
  readonly state: string;
  /** Whether we got the writer's seat on attaching. Without it, writing is an error. */
  readonly hasSeat: boolean;
  /** Empty with the seat. */
  readonly whyNoSeat: string;
  readonly motd: string;
  /** @internal */
  readonly expecter: Expecter;
  /** @internal */
  feed: Feed;
  readonly #standing = new Standing();
  readonly #gone = new AbortController();
  readonly #rejoin: Rejoin | undefined;
  readonly #filter = new ReplyFilter();
  /** Chunks that are an escape and not data, each with how its reply starts and who waits for it. */
  readonly #escapes = new WeakMap<Buffer, readonly [string, (reply: string) => void]>();
  /** Each hears the server's words, and undefined at the end. */
  readonly #listeners = new Set<(words: string | undefined) => void>();
  #isWanted = false;
  #waiters = 0;
  #reading: 'idle' | 'busy' | 'over' = 'idle';

  constructor(feed: Feed, welcome: Welcome, rejoin?: Rejoin) {
    super({ allowHalfOpen: false });
    this.#rejoin = rejoin;
    this.feed = feed;
    this.expecter = new Expecter(feed.place?.position);
    feed.onEchoes = (echoes) => this.expecter.foretellEchoes(echoes);
    this.state = welcome.state;
    this.hasSeat = welcome.writable;
    this.whyNoSeat = welcome.writable ? '' : explainNoSeat(welcome.seatNotice);
    this.motd = welcome.motdNotice.replace(/^\[-- MOTD -- |\]$/g, '');
  }

  /** Where the last match of `expect` ended, or else where the output began. Not on a stock server. */
  get position(): number | undefined {
    return this.feed.place && Math.max(0, this.expecter.matcher.position);
  }

  /** Names the count that `position` belongs to. */
  get epoch(): string | undefined {
    return this.feed.place?.epoch;
  }

  /** Waits for the first of the patterns to come after the last match. The echo does not count. */
  async expect(
    patterns: Pattern | readonly Pattern[],
    options: ExpectOptions = {},
  ): Promise<Match> {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, abort = [], wait = false, signal } = options;
    const wanted = toTargets(patterns);
    if (wanted.length === 0) throw new RangeError('give something to expect');
    if (!(timeoutMs >= 0)) throw new RangeError('timeoutMs is a number from 0 up');
    return this.waitFor(wanted, { timeoutMs, aborts: toTargets(abort), wait, signal });
  }

  /** @internal */
  waitFor(wanted: readonly Target[], patience: WaitOptions): Promise<Match> {
    return this.#whileReading(this.expecter.expect(wanted, patience));
  }

  /** Sends a break, by default the console's own. */
  async sendBreak(slot = '0'): Promise<void> {
    if (!SLOT.test(slot)) throw new RangeError('a break slot is one of 0-9 and a-z');
    const reply = await this.#ask(`l${slot}`, '[halt ');
    if (!reply.endsWith('sent]'))
      throw new ClientError('refused', `the break was not sent: ${reply}`);
  }

  /** Runs one of the console's tasks to its end. Rejects unless its exit status is 0. */
  async runTask(id: string): Promise<void> {
    if (!SLOT.test(id)) throw new RangeError('a task is one of 0-9 and a-z');
    let [hasStarted, said] = [false, ''];
    let listen: (words: string | undefined) => void = () => {};
    const ending = new Promise<string | undefined>((resolve) => {
      listen = (words) => {
        said = hasStarted ? said.slice(-100) + words : '';
        const exit = TASK_ENDING.exec(said)?.[1];
        if (exit !== undefined || words === undefined) resolve(exit);
      };
    });
    this.#listeners.add(listen);
    try {
      const reply = await this.#ask(`!${id}`, '[task ', () => (hasStarted = true));
      if (reply.endsWith('undefined]'))
        throw new ClientError('refused', `the console has no task "${id}"`);
      if (!reply.endsWith('started]'))
        throw new ClientError('refused', `task ${id} did not start: ${reply}`);
      const exit = await this.#whileReading(ending);
      if (exit === undefined) throw this.feed.connection.endReason();
      if (exit !== 'exit(0)') throw new ClientError('failed', `task ${id} ended with ${exit}`);
    } finally {
      this.#listeners.delete(listen);
    }
  }

  /** Leaves, once the server has taken all that was written. Output that is still unread is dropped. */
  async detach(): Promise<void> {
    this.resume().end();
    await finished(this, { signal: AbortSignal.timeout(DETACH_TIMEOUT_MS) }).catch(() => {});
    this.destroy();
  }

  /** Through the stream, so that the escape keeps its place among the bytes written. */
  #ask(keys: string, replyStart: string, onReply?: () => void): Promise<string> {
    if (!this.hasSeat) throw new ClientError('refused', this.whyNoSeat);
    if (!this.writable) throw new ClientError('unreachable', 'the connection is closed');
    const escape = Buffer.from(ESCAPE + keys, 'latin1');
    const reply = new Promise<string>((resolve) => {
      this.#escapes.set(escape, [replyStart, (text) => (onReply?.(), resolve(text))]);
      this.write(escape, () => resolve('no answer'));
    });
    return this.#whileReading(reply);
  }

  /** Nothing may follow before the reply: the server may ask first, and would take it as the answer. */
  #sendEscape(escape: Buffer, start: string, onReply: (reply: string) => void): Promise<void> {
    const { connection } = this.feed;
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        this.#listeners.delete(listen);
        resolve();
      };
      const listen = (words: string | undefined): void =>
        words === undefined ? finish() : undefined;
      const isWhole = (text: string): boolean => {
        if (/\[y\/N\] $/.test(text)) void connection.write(Buffer.from('y'));
        if (!text.endsWith('\r\n')) return false;
        onReply(text.trim());
        finish();
        return true;
      };
      const timer = setTimeout(finish, this.#reading === 'over' ? 0 : REPLY_TIMEOUT_MS);
      this.#listeners.add(listen);
      this.#filter.expect({ start, isWhole });
      void connection.write(escape);
    });
  }

  /** The answer comes among the output, so that has to be read even if nobody wants it. */
  #whileReading<T>(answer: Promise<T>): Promise<T> {
    this.#waiters++;
    void this.#pull();
    return answer.finally(() => this.#waiters--);
  }

  override _read(): void {
    this.#isWanted = true;
    void this.#pull();
  }

  get #hasReader(): boolean {
    return this.listenerCount('data') + this.listenerCount('readable') > 0;
  }

  async #pull(): Promise<void> {
    if (this.#reading !== 'idle') return;
    this.#reading = 'busy';
    while (this.#isWanted || (this.#waiters > 0 && !this.#hasReader)) {
      const piece = await this.feed.read();
      if (!piece && !(await this.#comeBack())) return this.#finish();
      if (typeof piece === 'object') this.#take(piece);
    }
    this.#reading = 'idle';
  }

  async #comeBack(): Promise<boolean> {
    if (!this.#rejoin || this.writableEnded || this.#standing.isSentAway) return false;
    for (const listen of this.#listeners) listen(undefined);
    this.expecter.isServerAway = true;
    const joined = await resume(this.#rejoin, this.feed, this.#gone.signal);
    if (!joined) return false;
    this.feed = joined.feed;
    this.expecter.serverIsBack(this.hasSeat && !joined.welcome.writable);
    return true;
  }

  #take(whole: Piece): void {
    const mayHoldWords = whole.kind === 'words' || whole.position === undefined;
    const piece = mayHoldWords ? { ...whole, data: this.#filter.push(whole.data) } : whole;
    this.expecter.take(piece);
    if (this.#rejoin) this.#standing.note(whole);
    if (piece.data.length === 0) return;
    if (piece.kind === 'words' ? piece.notice === 'task ended' : mayHoldWords)
      for (const listen of this.#listeners) listen(piece.data.toString('latin1'));
    if (piece.kind === 'words' && piece.notice === 'dropped')
      this.emit('gap', piece.data.toString().replace(/^\s*\[-- | --\]\s*$/g, ''));
    const excess = this.readableLength - MAX_UNREAD;
    if (excess > 0 && !this.#hasReader) this.read(excess);
    this.#isWanted = false;
    if (this.push(piece.data)) this.#isWanted = true;
  }

  #finish(): void {
    this.#reading = 'over';
    this.expecter.end();
    for (const listen of this.#listeners) listen(undefined);
    this.push(this.#filter.flush());
    this.push(null);
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    if (!this.hasSeat) return done(new ClientError('refused', this.whyNoSeat));
    const escape = this.#escapes.get(chunk);
    if (!escape) this.expecter.typed(Buffer.from(chunk));
    const sent = escape
      ? this.#sendEscape(chunk, ...escape)
      : this.feed.connection.write(this.#quote(chunk));
    void sent.then(() => done());
  }

  /** The server would take ^E for the start of a command, or hold it until the next byte. */
  #quote(chunk: Buffer): Buffer {
    if (!chunk.includes(0x05)) return chunk;
    const text = chunk.toString('latin1').replaceAll('\x05', () => {
      this.#filter.expect({ start: QUOTE_REPLY, isWhole: () => true });
      return ESCAPE + QUOTED;
    });
    return Buffer.from(text, 'latin1');
  }

  override _final(done: () => void): void {
    this.#filter.expect({ start: '[disconnect]\r\n', isWhole: () => true });
    void this.feed.connection.write(Buffer.from(`${ESCAPE}.`, 'latin1')).then(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#gone.abort();
    this.feed.connection.close();
    done(error);
  }
}
