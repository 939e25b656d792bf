// Waits, for one HTTP request, until a console says one of the things that its query names.
import { LAST_WORDS_MS } from '../../../expect/failures';
import type { Match } from '../../../expect/matcher';
import { within } from '../../../os/pacing';
import { pastOutput, type PastStart } from '../../past-output';
import { HttpError } from '../exchange';
import { recentInput, type Typed } from '../../recent-input';
import type { Found, Item, Sought } from './search-thread';
import { MOST_SHARED_SIZE, sharedThread, threadOf } from './search-threads';
import { describeLoss, type RequestViewer } from './request-viewer';

const SOUGHT_BY = new Map<string, Omit<Sought, 'text'>>([
  ['expect', { isRegex: false, aborts: false }],
  ['regex', { isRegex: true, aborts: false }],
  ['abort', { isRegex: false, aborts: true }],
  ['abort-regex', { isRegex: true, aborts: true }],
]);
const MAX_SOUGHT = { count: 16, length: 1024 };
// Requests in one thread take turns by the slice. The worst pattern takes 0.3 ms a byte.
const SLICE = { regex: 2048, text: 128 * 1024 };
// A costly pattern may overrun the request's time by so much, for each of its last slice and its failure.
const GRACE_MS = 100;
const TOO_SLOW = {
  timeout: 'the time ran out, and the patterns are too slow for this output: use smaller counts',
  lastLines: [],
};

let lastId = 0;

export function soughtIn(query: URLSearchParams): Sought[] {
  const sought = [...query].flatMap(([name, text]) => {
    const kind = SOUGHT_BY.get(name);
    if (kind && (text === '' || text.length > MAX_SOUGHT.length))
      throw new HttpError(400, `"${name}" has 1 to ${MAX_SOUGHT.length} characters`);
    return kind ? { ...kind, text } : [];
  });
  if (sought.length > MAX_SOUGHT.count)
    throw new HttpError(400, `give at most ${MAX_SOUGHT.count} texts and patterns`);
  if (sought.length > 0 && sought.every(({ aborts }) => aborts))
    throw new HttpError(400, 'say what to wait for too, with "expect" or "regex"');
  return sought;
}

export class Search {
  /** Why some output could not be searched. */
  readonly gaps: string[] = [];
  readonly #id = ++lastId;
  #thread = sharedThread;
  #release = sharedThread.hold();
  readonly #told = new WeakSet<Typed>();
  #start: number | undefined;
  #fedTo = 0;

  constructor(
    private readonly viewer: RequestViewer,
    private readonly sought: readonly Sought[],
  ) {}

  /** Comes before anything is typed, so that a bad pattern leaves the console alone. */
  async open(): Promise<void> {
    const { caller, position } = this.viewer.attachment;
    const size = await this.#thread.call('open', this.#id, this.sought, position);
    if (typeof size === 'string') throw new HttpError(400, size);
    // The thread may have had to start, which says nothing about the console.
    this.viewer.restartClock();
    if (size <= MOST_SHARED_SIZE) return;
    this.close();
    this.#thread = threadOf(caller.user);
    this.#release = this.#thread.hold();
    await this.#inTime(this.#thread.call('open', this.#id, this.sought, position), 0);
  }

  close(): void {
    this.#thread.call('close', this.#id).then(this.#release, this.#release);
  }

  /** The first slice is always searched, so that a busy server does not miss what has come already. */
  get #mayGoOn(): boolean {
    return this.#fedTo === 0 || this.viewer.msLeft > 0;
  }

  /** A slice cannot be interrupted, so a request does not wait for a costly one beyond its time. */
  #inTime<T, Late>(work: Promise<T>, late: Late): Promise<T | Late> {
    if (this.#thread === sharedThread) return work;
    return within(Math.max(0, this.viewer.msLeft) + GRACE_MS, work, late);
  }

  /** Rejects with an `HttpError` that has the last lines. */
  async run(start: PastStart): Promise<Match> {
    const { viewer } = this;
    const { console } = viewer;
    const wasDown = console.status === 'down';
    let found =
      (start.from ?? start.since) === undefined ? undefined : await this.#searchPast(start);
    if (!found && wasDown && !viewer.waits)
      return this.#fail(
        502,
        `${console.name} is down: ${console.downReason}; add wait=true to wait for it`,
      );
    for (let next; !found && (next = await viewer.next());) {
      if (next.type === 'output') {
        found = await this.#feed(next.position, next.bytes);
      } else if (next.type === 'dropped') {
        found = await this.#searchPast({ from: viewer.attachment.position - next.bytes });
      } else if (next.type === 'input dropped') {
        return this.#fail(502, describeLoss(next));
      } else if (next.type === 'down' && !viewer.waits) {
        return this.#fail(
          502,
          `${console.name} went down: ${next.reason}; add wait=true to wait through that`,
        );
      }
    }
    if (!found) return this.#fail(console.status === 'down' ? 502 : 504);
    if ('match' in found) return found.match;
    await this.#hearOut();
    return this.#fail(422, found.abort);
  }

  async #searchPast(start: PastStart): Promise<Found | undefined> {
    const { call, attachment } = this.viewer;
    for await (const piece of pastOutput(call.site, attachment, start, call.signal)) {
      if (!this.#mayGoOn) break;
      const found =
        'gap' in piece
          ? void this.gaps.push(piece.gap)
          : await this.#feed(piece.position, piece.bytes);
      if (found) return found;
    }
    return undefined;
  }

  async #feed(position: number, bytes: Buffer): Promise<Found | undefined> {
    const { viewer } = this;
    const slice = this.sought.some(({ isRegex }) => isRegex) ? SLICE.regex : SLICE.text;
    const start = (this.#start ??= position);
    for (let at = 0; at < bytes.length && this.#mayGoOn;) {
      const items: Item[] = [];
      let end = Math.min(bytes.length, at + slice);
      for (const typed of recentInput(viewer.console, viewer.attachment.caller.user)) {
        if (typed.position < start || this.#told.has(typed)) continue;
        if (typed.position > position + at) {
          end = Math.min(end, typed.position - position);
          break;
        }
        this.#told.add(typed);
        items.push({ typed: typed.bytes });
      }
      // A copy, or all of the memory that it is a part of would go to the thread.
      items.push({ output: new Uint8Array(bytes.subarray(at, end)), position: position + at });
      const found = await this.#inTime(
        this.#thread.call('feed', this.#id, items, false),
        undefined,
      );
      viewer.checkWelcome();
      this.#fedTo = position + end;
      if (found) return found;
      at = end;
    }
    return undefined;
  }

  /** Adds what follows an abort text to the last lines. */
  async #hearOut(): Promise<void> {
    const { viewer } = this;
    const keep = (position: number, bytes: Buffer): Promise<unknown> => {
      const output = new Uint8Array(
        bytes.subarray(0, Math.max(0, this.#fedTo + SLICE.regex - position)),
      );
      return this.#inTime(
        this.#thread.call('feed', this.#id, [{ output, position }], true),
        undefined,
      );
    };
    for await (const piece of pastOutput(
      viewer.call.site,
      viewer.attachment,
      { from: this.#fedTo },
      viewer.call.signal,
    )) {
      if ('gap' in piece || piece.position > this.#fedTo + SLICE.regex) return;
      await keep(piece.position, piece.bytes);
    }
    const end = performance.now() + LAST_WORDS_MS.most;
    for (
      let next;
      (next = await viewer.next(Math.min(LAST_WORDS_MS.quiet, end - performance.now())));
    )
      if (next.type === 'output') await keep(next.position, next.bytes);
  }

  /** Without a message, the time has run out. */
  async #fail(status: number, message?: string): Promise<never> {
    const { timeout, lastLines } = await this.#inTime(
      this.#thread.call('explain', this.#id, this.viewer.timeoutMs),
      TOO_SLOW,
    );
    const { downReason } = this.viewer.console;
    const late =
      downReason === undefined ? timeout : `${timeout}; the console is down (${downReason})`;
    throw new HttpError(status, message ?? late, {}, { lastLines, gaps: this.gaps });
  }
}
