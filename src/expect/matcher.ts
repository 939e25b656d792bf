// The one matcher behind `gettyplex chat`, the HTTP API and the library. It does no I/O and keeps no time.
import { bytesToText, textToBytes } from '../config/source';
import { printable } from '../config/text';
import { describeTargets, type Target } from './target';
import { KIND, OutputWindow, type Stretch, type View } from './window';

// A regular expression is sure to find a match of up to this many bytes.
const REGEX_REACH = 2048;
const PIECE = 16 * 1024;
const MAX_BEFORE = 1024 * 1024;
// Output that nobody has searched yet. Past this the oldest goes.
const MAX_UNSEARCHED = 4 * 1024 * 1024;
// A slow line comes a byte at a time, and such pieces are joined while they wait.
const SMALL_PIECE = 1024;
const LAST_LINES = { count: 10, width: 200, bytes: 4096 };
// Such a pattern is about the bytes, and not about the text as it reads.
const NAMES_CONTROLS = /[\r\x1b]|\\(?:r|x0[0-8b-f]|x1|u001|0[0-3])/i;

export interface Match {
  /** Which of the things that were waited for, counted from 0. */
  readonly index: number;
  readonly text: string;
  /** What the parentheses of a regular expression caught. */
  readonly groups: readonly (string | undefined)[];
  /** The plain text since the last match, without the echo: at most its last MiB. */
  readonly before: string;
  /** The position after the match. */
  readonly position: number;
}

export type SearchOutcome<News> =
  | { readonly is: 'match' | 'abort'; readonly match: Match }
  | { readonly is: 'news'; readonly news: News };

type Unsearched<News> =
  | { output: Buffer; readonly position: number }
  | { readonly notice: Buffer; readonly news: News | undefined }
  | { readonly typed: Buffer; readonly isNewTurn: boolean };

/** Indexes into the window. */
interface Span extends Pick<Match, 'index' | 'text' | 'groups'> {
  readonly start: number;
  readonly end: number;
}

const decode = (latin1: string): string => Buffer.from(latin1, 'latin1').toString();

function plainLines(output: Buffer): string[] {
  const window = new OutputWindow(0);
  window.addOutput(output);
  const lines = window.view(KIND.control).bytes.toString().split('\n');
  return lines.map((line) => printable(line).trimEnd().slice(0, LAST_LINES.width)).filter(Boolean);
}

function countBefore({ indexes }: View, index: number): number {
  const count = indexes.findIndex((at) => at >= index);
  return count < 0 ? indexes.length : count;
}

/** Takes output as it comes, in step with what is typed, and searches it when asked. */
export class Matcher<News = never> {
  readonly #window: OutputWindow;
  readonly #unsearched: Unsearched<News>[] = [];
  #unsearchedBytes = 0;
  /** The index in the window at which the last match ended. */
  #from = 0;
  /** What has left the window since then, as Latin-1. */
  #before = '';
  #hasMatched = false;
  /** If the last search ended at an abort text. */
  #abortStart: number | undefined;
  #position: number;
  #end: number;

  constructor(position = 0) {
    this.#window = new OutputWindow(position);
    this.#position = this.#end = position;
  }

  /** Where the last match ended, or else where the output starts. */
  get position(): number {
    return this.#position;
  }

  /** Without a position, it follows on from the output before it. */
  addOutput(bytes: Buffer, position = this.#end): void {
    const last = position === this.#end ? this.#unsearched.at(-1) : undefined;
    this.#end = position + bytes.length;
    if (last && 'output' in last && last.output.length + bytes.length <= SMALL_PIECE) {
      last.output = Buffer.concat([last.output, bytes]);
      this.#unsearchedBytes += bytes.length;
      return;
    }
    for (let at = 0; at < bytes.length; at += PIECE)
      this.#queue({ output: bytes.subarray(at, at + PIECE), position: position + at });
  }

  /** The server's own words. A search that gets past them ends with `news`. */
  addNotice(notice: Buffer, news?: News): void {
    this.#queue({ notice, news });
  }

  addTyped(typed: Buffer): void {
    this.#queue({ typed, isNewTurn: this.#hasMatched });
    this.#hasMatched = false;
  }

  /** Where the echoes of earlier input will be. Comes before that output. */
  foretellEchoes(echoes: readonly Stretch[]): void {
    this.#window.foretellEchoes(echoes);
  }

  /** Goes on from the last match to the first thing that comes. Undefined if nothing has yet. */
  search(wanted: readonly Target[], aborts: readonly Target[]): SearchOutcome<News> | undefined {
    const lengths = [...wanted, ...aborts].map((one) => ('bytes' in one ? one.bytes.length : 0));
    const reach = Math.max(REGEX_REACH, 2 * Math.max(...lengths));
    for (let news: News | undefined; ; news = this.#takeIn(reach)) {
      const match = this.#first(wanted, KIND.notice | KIND.echo);
      const abort = this.#first(aborts, KIND.notice | KIND.echo, true);
      const isAborted = abort !== undefined && !(match && match.end <= abort.end);
      this.#abortStart = isAborted ? abort.start : undefined;
      if (isAborted) return { is: 'abort', match: this.#pass(abort) };
      if (match) return { is: 'match', match: this.#pass(match) };
      if (news !== undefined) return { is: 'news', news };
      if (this.#unsearched.length === 0) return undefined;
    }
  }

  /** For a message after a search that found nothing: what came instead. */
  describeMiss(wanted: readonly Target[]): string {
    const since = decode(this.#before + this.#plainText(KIND.notice, this.#from));
    const last = printable(since.trimEnd().split('\n').at(-1) ?? '').slice(-LAST_LINES.width);
    const echoed = this.#first(wanted, KIND.notice);
    if (!echoed) return `got ${last ? `"${last}"` : 'nothing'}`;
    const name = describeTargets(wanted.slice(echoed.index, echoed.index + 1));
    return `got ${name} only as an echo of what was sent`;
  }

  /** The end of all that has come, as plain text; or the lines around an abort text that just came. */
  lastLines(): string[] {
    const window = this.#window;
    const waiting = this.#unsearched.flatMap((item) => ('output' in item ? item.output : []));
    const all = Buffer.concat([window.view(KIND.notice).bytes, ...waiting]);
    const { count, bytes } = LAST_LINES;
    if (this.#abortStart === undefined) return plainLines(all.subarray(-bytes)).slice(-count);
    const start = window.view(KIND.notice, 0, this.#abortStart).bytes.lastIndexOf('\n') + 1;
    return [
      ...plainLines(all.subarray(Math.max(0, start - bytes), start)).slice(-count / 2),
      ...plainLines(all.subarray(start, start + bytes)).slice(0, count),
    ];
  }

  #queue(item: Unsearched<News>): void {
    this.#unsearched.push(item);
    this.#unsearchedBytes += costOf(item);
    while (this.#unsearchedBytes > MAX_UNSEARCHED) this.#dequeue();
  }

  #dequeue(): Unsearched<News> | undefined {
    const item = this.#unsearched.shift();
    if (item) this.#unsearchedBytes -= costOf(item);
    return item;
  }

  /** Moves the window on by about a piece, or up to some news. */
  #takeIn(reach: number): News | undefined {
    const window = this.#window;
    const excess = window.bytes.length - reach;
    if (excess > 0) {
      // The first byte stays out of the search, so that it is not taken for the start of a line.
      const from = Math.max(this.#from, excess + 1);
      this.#before += this.#plainText(KIND.notice | KIND.echo, this.#from, from);
      if (this.#before.length > 2 * MAX_BEFORE) this.#before = this.#before.slice(-MAX_BEFORE);
      window.drop(excess);
      this.#from = from - excess;
    }
    for (let item; window.bytes.length < reach + PIECE && (item = this.#dequeue());) {
      if ('output' in item) {
        window.addOutput(item.output, item.position);
      } else if ('typed' in item) {
        if (item.isNewTurn) window.echo.forget();
        window.echo.typed(item.typed);
      } else {
        window.addNotice(item.notice);
        if (item.news !== undefined) return item.news;
      }
    }
    return undefined;
  }

  #plainText(hidden: number, from: number, to?: number): string {
    return this.#window.view(hidden | KIND.control, from, to).bytes.toString('latin1');
  }

  /** The one that ends first. With `mayOverlap`, a text may begin within the last match. */
  #first(targets: readonly Target[], hidden: number, mayOverlap = false): Span | undefined {
    const views = new Map<number, View>();
    let first: Span | undefined;
    for (const [index, target] of targets.entries()) {
      for (const kinds of this.#readingsFor(target, hidden)) {
        const view = views.get(kinds) ?? this.#window.view(kinds);
        views.set(kinds, view);
        const place = find(target, view, countBefore(view, this.#from), mayOverlap);
        if (!place || (first && first.end <= place.end)) continue;
        first = { ...place, index, end: Math.max(place.end, this.#from) };
      }
    }
    return first;
  }

  /** The kinds of byte to leave out, for each way in which the target is tried. */
  #readingsFor(target: Target, hidden: number): number[] {
    if ('source' in target)
      return [NAMES_CONTROLS.test(target.source) ? hidden : hidden | KIND.control];
    if (target.anywhere) return [0];
    const kinds = this.#window.echo.couldEcho(target.bytes) ? hidden : hidden & ~KIND.echo;
    return [kinds, kinds | KIND.control];
  }

  #pass({ index, text, groups, start, end }: Span): Match {
    const rest = this.#plainText(KIND.notice | KIND.echo, this.#from, Math.max(start, this.#from));
    const before = decode((this.#before + rest).slice(-MAX_BEFORE));
    [this.#from, this.#before, this.#hasMatched] = [end, '', true];
    this.#position = this.#window.positionAt(end);
    return { index, text, groups, before, position: this.#position };
  }
}

/** Tiny pieces cost more than their bytes. */
function costOf(item: Unsearched<unknown>): number {
  return 256 + ('output' in item ? item.output : 'typed' in item ? item.typed : item.notice).length;
}

function find(
  target: Target,
  { bytes, indexes }: View,
  from: number,
  mayOverlap: boolean,
): Omit<Span, 'index'> | undefined {
  const place = (start: number, end: number, groups: Match['groups']): Omit<Span, 'index'> => ({
    start: indexes[start] ?? 0,
    end: (indexes[end - 1] ?? -1) + 1,
    text: bytes.toString('utf8', start, end),
    groups,
  });
  if ('bytes' in target) {
    const { length } = target.bytes;
    const start = bytes.indexOf(target.bytes, mayOverlap ? Math.max(0, from - length + 1) : from);
    return start < 0 ? undefined : place(start, start + length, []);
  }
  const context = bytesToText(bytes.subarray(Math.max(0, from - 1), from));
  const text = context + bytesToText(bytes.subarray(from));
  const match = target.search(text, context.length);
  const offset = (at: number): number => from + textToBytes(text.slice(context.length, at)).length;
  return match && place(offset(match.start), offset(match.end), match.groups);
}
