// One request in the reading thread: its consoles merged by time, given out in small portions.
import { describeSystemError } from '../../../config/diagnostic';
import type { HistoryEntry, HistoryLine } from '../../../config/history';
import type { HistoryPlace } from '../cursor';
import type { Database } from '../store/database';
import { linesAfter, linesBefore, type TextLine } from './text-lines';
import { LogSource } from './log-source';
import { SearchPattern } from './search-pattern';
import { merge } from './merge';
import type { Fresh, Hit, Portion, ReadRequest, Subject } from './request';
import { scanBackward, type ScanProgress } from './scan';
import { MemorySource, StoreSource, StoreThenMemory, type Times } from './source';
import { Tape } from './tape';
import { asEntry, Walk, type Bound } from './walk';

// Short enough that requests take turns unnoticed, and that the main thread is soon done with one.
const PORTION = { ms: 10, bytes: 256 * 1024 };
const CROWD = 16;

interface Step {
  readonly walk: Walk;
  readonly item: HistoryEntry | ScanProgress | TextLine;
}

const timeOf = ({ item }: Step): number => item.time ?? 0;

export class RequestRun {
  readonly #walks: Walk[] = [];
  readonly #sources = new Map<Walk, MemorySource | LogSource>();
  readonly #notes = new Set<string>();
  #notesGiven = 0;
  #steps: Iterator<Step | 'busy'>;
  /** Drawn, and not yet given. */
  #ahead: Step | undefined;
  #isDone = false;
  #isLive = false;
  readonly #told = new Map<Walk, HistoryPlace>();
  #previous: HistoryPlace | undefined;

  constructor(
    private readonly request: ReadRequest,
    private readonly database: Database | undefined,
  ) {
    const { grep, fixed } = request;
    this.#steps = this.#prepare(grep === undefined ? undefined : new SearchPattern(grep, fixed));
  }

  /** At most `most` entries or hits. `fresh` is for a follower, once all before has been given. */
  next(most: number, fresh?: ReadonlyMap<string, Fresh>): Portion {
    if (this.#isDone) this.#steps = this.#follow(fresh);
    const [entries, hits]: [HistoryEntry[], Hit[]] = [[], []];
    const deadline = performance.now() + PORTION.ms;
    let reached: Portion['reached'];
    this.#isDone = false;
    for (let bytes = 0; bytes < PORTION.bytes && performance.now() < deadline;) {
      const step = this.#ahead ?? this.#draw();
      this.#ahead = undefined;
      if (step === 'busy') continue;
      if (!step) break;
      const { walk, item } = step;
      if (!('reached' in item) && entries.length + hits.length >= most) {
        this.#ahead = step;
        break;
      }
      const position =
        'reached' in item ? item.reached : 'start' in item ? item.start : item.position;
      reached = { console: walk.name, position, time: timeOf(step) };
      if ('reached' in item) continue;
      if ('start' in item) hits.push(this.#withContext(walk, item));
      else entries.push(item);
      bytes += 'bytes' in item ? item.bytes.length : item.text.length;
    }
    const notes = [...this.#notes].slice(this.#notesGiven);
    this.#notesGiven = this.#notes.size;
    const isHeld = this.#walks.some(({ held }) => held?.isWanted);
    const state = !this.#isDone ? 'more' : isHeld ? 'held' : 'done';
    this.#isLive ||= this.#isDone && this.request.follows;
    const moved = this.#isLive ? this.#moved() : [];
    return {
      entries,
      hits,
      notes,
      state,
      reached,
      moved,
      next: this.#place(),
      previous: this.#previous,
    };
  }

  #draw(): Step | 'busy' | undefined {
    const next = this.#steps.next();
    this.#isDone = next.done === true;
    return next.done ? undefined : next.value;
  }

  #moved(): [string, HistoryPlace][] {
    return this.#walks.flatMap((walk) => {
      const told = this.#told.get(walk);
      if (told?.position === walk.position && told.event === walk.event) return [];
      this.#told.set(walk, this.#place(walk));
      return [[walk.name, this.#place(walk)]];
    });
  }

  #place(walk = this.#walks[0]): HistoryPlace {
    if (!walk) return { position: 0 };
    const inLog = this.#sources.get(walk) instanceof LogSource;
    return { position: walk.position, event: walk.event, inLog };
  }

  /** Hands over in the end, so that the steps themselves need not pass through it. */
  *#prepare(matcher: SearchPattern | undefined): Generator<'busy'> {
    const { subjects, searches } = this.request;
    for (const subject of subjects) {
      try {
        this.#begin(subject, matcher);
      } catch (error) {
        this.#failed(subject.name, error);
      }
      yield 'busy';
    }
    if (!searches) yield* this.#findStart(matcher);
    this.#steps = searches ? this.#backward(this.#walks) : this.#forward(this.#walks);
    yield 'busy';
  }

  *#findStart(matcher: SearchPattern | undefined): Generator<'busy'> {
    const { lines, bounds, lastBytes } = this.request;
    if (lines !== undefined) {
      // Without times, the lines of several logs cannot be told apart by age.
      const inLogs = this.#walks.filter((walk) => this.#sources.get(walk) instanceof LogSource);
      for (const walk of inLogs) yield* this.#keepLast([walk], lines);
      yield* this.#keepLast(
        this.#walks.filter((walk) => !inLogs.includes(walk)),
        lines,
      );
    }
    const [first] = this.#walks;
    if (first && lastBytes !== undefined)
      first.startAt(first.scan.tape.back(first.limit, lastBytes));
    const events = (bounds && !matcher && first?.lastEvents(bounds.events)) || [];
    if (events[0] && events.length === bounds?.events)
      first?.startAt(events[0].position, events[0].id);
    this.#previous = first?.hasEarlier ? this.#place() : undefined;
  }

  #begin(subject: Subject, matcher: SearchPattern | undefined): void {
    const { request, database } = this;
    const isCrowded = request.subjects.length > CROWD;
    const own =
      'log' in subject
        ? new LogSource(subject.log, (text) => this.#notes.add(text))
        : new MemorySource();
    if (own instanceof MemorySource && 'fresh' in subject) own.add(subject.fresh);
    const source =
      database && own instanceof MemorySource
        ? new StoreThenMemory(new StoreSource(database, subject.key), own)
        : own;
    const tape = new Tape(source, isCrowded && !matcher ? 1 : undefined);
    const { times, before } = restOf(request, subject);
    const end = 'fresh' in subject ? subject.fresh.end : endOf(own);
    const options = { ...request, before, from: subject.from ?? request.from };
    const walk = new Walk(subject.name, { tape, times, matcher, isCrowded }, options, end);
    this.#walks.push(walk);
    this.#sources.set(walk, own);
  }

  /** One console's trouble is no reason to keep the others' past back. */
  #failed(name: string, error: unknown): void {
    this.#notes.add(`${name}: some of its past cannot be read: ${describeSystemError(error)}`);
  }

  *#guarded(walk: Walk, items: Iterable<Step['item']>): Generator<Step> {
    try {
      for (const item of items) yield { walk, item };
    } catch (error) {
      this.#failed(walk.name, error);
    }
  }

  #forward(walks: readonly Walk[]): Generator<Step | 'busy'> {
    return merge(
      walks.map((walk) => this.#guarded(walk, walk.steps())),
      timeOf,
    );
  }

  #backward(walks: readonly Walk[]): Generator<Step | 'busy'> {
    const runs = walks.map((walk) =>
      this.#guarded(walk, scanBackward(walk.scan, walk.to.position, walk.position)),
    );
    return merge(runs, (step) => -timeOf(step));
  }

  *#keepLast(walks: readonly Walk[], count: number): Generator<'busy'> {
    const oldest = new Map<Walk, TextLine>();
    let [left, time, room] = [count, Infinity, this.request.bounds?.bytes ?? Infinity];
    for (const step of count > 0 ? this.#backward(walks) : []) {
      yield 'busy';
      if (step === 'busy' || !('start' in step.item)) continue;
      oldest.set(step.walk, step.item);
      time = step.item.time;
      left = (room -= step.item.text.length) < 0 ? 0 : left - 1;
      if (left === 0) break;
    }
    if (left > 0) return;
    for (const walk of walks) {
      const start = oldest.get(walk)?.start;
      if (start !== undefined) walk.startAt(start);
      else
        walk.startAt(
          walk.to.position,
          walk.lastEvents(1).find((event) => event.time >= time)?.id ?? walk.to.event,
        );
    }
  }

  #follow(fresh: ReadonlyMap<string, Fresh> | undefined): Generator<Step | 'busy'> {
    const moved = this.#walks.filter((walk) => {
      const [source, piece] = [this.#sources.get(walk), fresh?.get(walk.name)];
      const { limit } = walk;
      if (source instanceof LogSource) {
        source.refresh();
        walk.extendTo(endOf(source));
      } else if (piece) {
        source?.add(piece, { position: walk.position - PORTION.bytes / 4, event: walk.event });
        walk.extendTo(piece.end);
      }
      return piece !== undefined || walk.limit > limit || walk.held?.isWanted;
    });
    return this.#forward(moved);
  }

  #withContext({ name, scan: { tape } }: Walk, line: TextLine): Hit {
    const { context } = this.request;
    const entries = (lines: TextLine[]): HistoryLine[] =>
      lines.map((one) => asEntry(name, one, false));
    const before = entries(linesBefore(tape, line.start, 0, context));
    const after = entries(linesAfter(tape, line.end, Number.MAX_SAFE_INTEGER, context));
    return { ...asEntry(name, line, true), before, after };
  }
}

function endOf(source: MemorySource | LogSource): Bound {
  return { position: source instanceof LogSource ? source.end : 0, event: 0 };
}

/** Among lines of one time, consoles take their turns by name; those without times come last. */
function restOf(request: ReadRequest, subject: Subject): { times: Times; before?: HistoryPlace } {
  const { since, until, resumes, before } = request;
  if (!resumes) return { times: { since, until }, before };
  if (subject.name === resumes.console) return { times: { since, until }, before: resumes };
  const hasHadItsTurn = subject.name < resumes.console;
  const hasNoTimes = 'log' in subject;
  if (resumes.time === 0 && (hasHadItsTurn || !hasNoTimes))
    return { times: { since, until }, before: { position: 0 } };
  return { times: { since, until: hasNoTimes ? until : resumes.time - Number(hasHadItsTurn) } };
}
