// One request's way through one console's past: what it gives, in order, and where it stands.
import type { HistoryEntry, HistoryLine } from '../../../config/history';
import type { HistoryPlace } from '../cursor';
import { LEAP_AFTER_KILL, type StoredEvent } from '../rows';
import { isShown, lineAt, lineBefore, linesBefore, lineStart, type TextLine } from './text-lines';
import { isDuring, isWanted, scanForward, type ScanProgress, type Scan } from './scan';

/** An event's number or a position beyond every other. */
const FAR = Number.MAX_SAFE_INTEGER;
// A prompt is shown to a follower once nothing has been added to it for this long.
export const SETTLE_MS = 1000;
const EVENTS_AT_ONCE = 256;

export interface WalkOptions {
  readonly raw: boolean;
  readonly context: number;
  readonly follows: boolean;
  readonly from?: HistoryPlace;
  readonly before?: HistoryPlace;
}

export type Bound = Required<Pick<HistoryPlace, 'position' | 'event'>>;

export function asEntry(
  console: string,
  { start, end, time, text }: TextLine,
  match?: boolean,
): HistoryLine {
  const entry = { type: 'line', console, position: start, end, time: time || null, text } as const;
  return match === undefined ? entry : { ...entry, match };
}

export class Walk {
  /** What comes next. */
  position: number;
  event: number;
  /** No line starts at or after this, and none goes beyond `limit`. */
  to: Bound;
  limit: number;
  /** An unfinished line that waits for its end. */
  held: { readonly end: number; readonly since: number; readonly isWanted: boolean } | undefined;
  /** The end of the last line or bytes given; a hole after it has to be explained. */
  #given: number | undefined;
  #gaveOpenLine = false;
  #explained = false;
  #contextLeft = 0;
  #events: StoredEvent[] = [];
  #hasAllEvents = false;
  #floor: number;

  /** `end` is where the console's output and events stand. */
  constructor(
    readonly name: string,
    readonly scan: Scan,
    private readonly options: WalkOptions,
    end: Bound,
  ) {
    const { from, before } = options;
    const eventAt = (place: HistoryPlace): number =>
      place.event ?? scan.tape.source.eventAt(place.position, 0) ?? end.event;
    this.limit = Math.min(end.position, before?.position ?? FAR);
    this.position = this.#floor = from?.position ?? 0;
    this.event = from ? eventAt(from) : 0;
    this.to = { position: this.limit, event: Math.min(end.event, before ? eventAt(before) : FAR) };
    this.#given = from?.position;
    this.#keepToTimes();
  }

  /** Begins later than it was asked to. */
  startAt(position: number, event = this.#eventAt(position)): void {
    if (position > this.position) this.#given = undefined;
    this.position = Math.max(this.position, position);
    this.event = Math.max(this.event, event);
  }

  /** For a follower. */
  extendTo(end: Bound): void {
    const { before } = this.options;
    this.limit = Math.min(end.position, before?.position ?? FAR);
    this.to = { position: this.limit, event: end.event };
    this.#hasAllEvents = false;
  }

  /** Whether a line or an event lies before where it stands, whatever was asked for. */
  get hasEarlier(): boolean {
    const { tape } = this.scan;
    const range = { from: 0, to: this.event, since: 0, until: FAR };
    return tape.before(this.position) !== undefined || tape.source.events(range, 1).length > 0;
  }

  /** The last `count` events that it would give. */
  lastEvents(count: number): readonly StoredEvent[] {
    const { tape, times } = this.scan;
    return tape.source.events({ from: this.event, to: this.to.event, ...times }, -count);
  }

  /** Goes as far as it can for now. Its place moves past each entry only once the next is asked for. */
  steps(): Generator<HistoryEntry | ScanProgress> {
    if (this.scan.matcher) return this.#matches();
    return this.options.raw ? this.#bytes() : this.#lines();
  }

  *#closingEvents(): Generator<HistoryEntry> {
    if (this.held) return;
    const isWhole = this.to.position === this.limit;
    yield* this.#eventsUpTo(FAR, isWhole ? this.limit : this.position);
    this.position = Math.max(this.position, this.to.position);
  }

  #keepToTimes(): void {
    const { tape, times } = this.scan;
    if (times.since === 0 && times.until === FAR) return;
    const [first, last] = tape.during(times) ?? [this.limit, this.limit];
    const isLines = !this.options.raw && first < this.limit;
    const start = isLines ? lineStart(tape, first, this.position) : first;
    if (start > this.position) this.#given = undefined;
    this.position = Math.min(this.limit, Math.max(this.position, start));
    const end = isLines && last > 0 ? (lineAt(tape, last - 1, this.limit)?.end ?? last) : last;
    this.to = { ...this.to, position: Math.min(this.limit, end) };
  }

  #eventAt(position: number): number {
    return this.scan.tape.source.eventAt(position, this.event) ?? this.to.event;
  }

  *#bytes(): Generator<HistoryEntry | ScanProgress> {
    const { tape, times } = this.scan;
    for (let chunk; this.position < this.to.position && (chunk = tape.at(this.position));) {
      const position = Math.max(this.position, chunk.start);
      if (position >= this.to.position) break;
      yield* this.#eventsUpTo(position, position);
      const index = chunk.arrivalOf(position);
      const [time = 0, next = chunk.end] = chunk.arrivals.slice(index + 1, index + 3);
      const end = Math.min(next, this.to.position, this.#events[0]?.position ?? FAR);
      // A copy, since a view would take its whole buffer along to the other thread.
      const bytes = new Uint8Array(chunk.bytes.subarray(position - chunk.start, end - chunk.start));
      if (isDuring(time, times))
        yield { type: 'data', console: this.name, position, time: time || null, bytes };
      else yield { reached: end, time };
      this.#pass(end);
    }
    yield* this.#closingEvents();
  }

  *#lines(): Generator<HistoryEntry | ScanProgress> {
    const { tape, times } = this.scan;
    for (let line; (line = lineAt(tape, this.position, this.limit));) {
      if (line.start >= this.to.position) break;
      const isDue = (this.#events[0]?.position ?? FAR) <= line.start || !this.#hasAllEvents;
      if (isDue || line.start !== this.#given) yield* this.#eventsUpTo(line.start, line.start);
      if (this.#holds(line, true)) return;
      const onlyEndsTheLast = this.#gaveOpenLine && line.text === '';
      if (isShown(line) && !onlyEndsTheLast && isDuring(line.time, times))
        yield asEntry(this.name, line);
      else yield { reached: line.end, time: line.time };
      this.#gaveOpenLine = line.ending === 'open';
      this.#pass(line.end);
    }
    yield* this.#closingEvents();
  }

  *#matches(): Generator<HistoryEntry | ScanProgress> {
    const { scan } = this;
    const { context } = this.options;
    while (this.position < this.to.position) {
      const next = this.#contextLeft > 0 ? lineAt(scan.tape, this.position, this.limit) : undefined;
      let found: TextLine | undefined = next;
      for (const step of next
        ? []
        : scanForward(scan, this.position, this.to.position, this.limit)) {
        if ('reached' in step) {
          yield step;
          this.position = step.reached;
        } else {
          found = step;
          break;
        }
      }
      if (!found) break;
      const matches = (!next && found.ending !== 'open') || isWanted(scan, found);
      if (!next) this.position = found.start;
      if (this.#holds(found, matches || next !== undefined)) return;
      if (matches && !next && context > 0) {
        const floor = Math.max(this.#floor, this.#given ?? 0);
        for (const line of linesBefore(scan.tape, found.start, floor, context))
          yield* this.#give(line, false);
      }
      if (matches || (next && isShown(found))) {
        yield* this.#give(found, matches);
        this.#contextLeft = matches ? context : this.#contextLeft - 1;
      }
      this.position = found.end;
    }
    this.position = Math.max(this.position, this.to.position);
    if (this.#contextLeft > 0) yield* this.#eventsUpTo(this.position);
  }

  /** A match or its context, with the events among them. */
  *#give(line: TextLine, match: boolean): Generator<HistoryEntry> {
    const previous = this.#given === undefined ? undefined : this.#shownBefore(line);
    const runsOn = previous !== undefined && previous <= (this.#given ?? 0);
    const apart = !runsOn && this.options.context > 0;
    if (runsOn) yield* this.#eventsUpTo(line.start);
    if (apart) {
      this.event = this.#eventAt(line.start + 1);
      [this.#events, this.#hasAllEvents] = [[], false];
    }
    yield { ...asEntry(this.name, line, match), ...(apart && { apart }) };
    this.#pass(line.end);
  }

  /** Where the line before it ends, if context is asked for. */
  #shownBefore(line: TextLine): number | undefined {
    if (this.options.context === 0) return undefined;
    if (line.start === this.#given) return line.start;
    return lineBefore(this.scan.tape, line.start, 0)?.end;
  }

  #pass(end: number): void {
    this.position = this.#given = end;
    this.#explained = false;
  }

  #holds(line: TextLine, isWanted: boolean): boolean {
    const { held } = this;
    this.held = undefined;
    if (line.ending !== 'open' || !this.options.follows) return false;
    const since = held?.end === line.end ? held.since : performance.now();
    if (isWanted && performance.now() - since >= SETTLE_MS) return false;
    this.held = { end: line.end, since, isWanted };
    return true;
  }

  /** Then, if the output resumes after a hole that no event explains, says so. */
  *#eventsUpTo(position: number, resumes?: number): Generator<HistoryEntry> {
    const { name: console, scan } = this;
    for (;;) {
      if (this.#events.length === 0 && !this.#hasAllEvents) {
        const range = { from: this.event, to: this.to.event, ...scan.times };
        this.#events = [...scan.tape.source.events(range, EVENTS_AT_ONCE)];
      }
      const [next] = this.#events;
      if (!next) this.#hasAllEvents = true;
      if (!next || next.position > position) break;
      yield* this.#explainHole(Math.min(next.position, resumes ?? 0), next.time);
      yield {
        type: 'event',
        console,
        position: next.position,
        time: next.time,
        event: next.type,
        text: next.text,
      };
      this.#explained ||=
        ['gap', 'logging'].includes(next.type) && next.position >= (this.#given ?? 0);
      this.#events.shift();
      this.event = next.id + 1;
    }
    if (resumes !== undefined)
      yield* this.#explainHole(resumes, scan.tape.at(resumes)?.timeAt(resumes));
  }

  *#explainHole(resumes: number, time: number | undefined): Generator<HistoryEntry> {
    const position = this.#given;
    if (position === undefined || position >= resumes || this.#explained) return;
    const missing = Math.min(this.scan.tape.at(position)?.start ?? FAR, this.limit) - position;
    if (missing <= 0) return;
    // Positions leap after a kill, so a hole that may hold such a leap cannot be counted.
    const isCounted = missing < LEAP_AFTER_KILL / 2;
    const text = isCounted
      ? `${missing} bytes are no longer kept`
      : 'output is missing or no longer kept';
    yield { type: 'event', console: this.name, position, time: time || null, event: 'gap', text };
    this.#explained = true;
  }
}
