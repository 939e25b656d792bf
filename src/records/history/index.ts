// The consoles' past: kept in a store if there is one, and read from that, from logs or from memory.
import { resolve } from 'node:path';
import { describeSystemError, InputError } from '../../config/diagnostic';
import type { HistoryEntry, HistoryQuery, HistorySource } from '../../config/history';
import type { Bookmark } from '../../config/history/messages';
import type { Settings } from '../../config/settings';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import type { Journal } from '../../os/journal';
import { within } from '../../os/pacing';
import { Thread } from '../../os/thread';
import type { Logs } from '../log/logs';
import { checkHistoryQuery, resumeAt, withStartChecked, type CheckedQuery } from './query';
import type { PastReader } from './read/past-reader';
import type { Portion, Subject } from './read/request';
import { readPortions, type Followed } from './reading';
import { beginTrack, keyOf, Recorder } from './recorder';
import { ShortMemory } from './short-memory';
import type { Remembered, Writer } from './store/writer';
import type { Track } from './track';

// Consoles wait this long at the start, so that their first bytes have their lasting positions.
const OPEN_PATIENCE_MS = 3000;
// A large store on a slow disk takes longer, and is worth the wait to someone who reads.
const READERS_PATIENCE_MS = 15_000;
const RETRY_MS = 30_000;
const THREAD_IDLE_MS = 60_000;
const FLUSH_PATIENCE_MS = 2000;

interface HistoryHost {
  readonly settings: Settings;
  readonly consoles: Consoles;
  readonly journal: Journal;
  readonly logs: Logs;
}

export interface HistoryReadOptions {
  readonly signal: AbortSignal;
  /** Entries or hits in all. */
  readonly most?: number;
  /** By name, for a follower that has come back. */
  readonly bookmarks?: ReadonlyMap<string, Bookmark>;
  readonly overrides?: Partial<Pick<CheckedQuery, 'searches' | 'resumes' | 'bounds' | 'lastBytes'>>;
}

export interface HistoryReading {
  readonly sources: ReadonlyMap<Console, HistorySource>;
  /** What cannot be done. Portions may bring more. */
  readonly notes: readonly string[];
  /** The first comes once the pattern has been judged. Throws a `ThreadError`. */
  readonly portions: AsyncGenerator<Portion>;
}

export class History {
  readonly #writer = new Thread<Writer>('history-writer.js', THREAD_IDLE_MS);
  readonly #reader = new Thread<PastReader>('history-reader.js', THREAD_IDLE_MS);
  readonly #memory = new ShortMemory();
  #recorder: Recorder | undefined;
  /** Why there is no store. */
  #lack = 'this server keeps no history (start it with --history DIR)';
  #opening: Promise<void> | undefined;
  /** While the store is first being opened: what it is to get once it is. */
  #early: Map<Console, Track> | undefined;
  #openedOrLate: Promise<unknown> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(private readonly site: HistoryHost) {
    site.consoles.on('spec', (console) => this.#recorder?.follow(console));
    site.consoles.on('set', () => {
      this.#recorder?.takeLimits();
      for (const console of this.#early ? site.consoles.all : [])
        if (!this.#early?.has(console)) this.#early?.set(console, beginTrack(console));
    });
  }

  get isStored(): boolean {
    return this.#recorder !== undefined;
  }

  /** Opens the store, if the settings name one. A store that fails costs the consoles nothing. */
  async open(): Promise<void> {
    const folder = this.site.settings.history;
    if (folder === undefined) return;
    this.#early = new Map();
    this.#opening = this.#open(folder);
    this.#openedOrLate = within(READERS_PATIENCE_MS, this.#opening, undefined);
    if ((await within(OPEN_PATIENCE_MS, this.#opening, 'late')) === 'late')
      this.site.journal.error(`${this.#lack} yet; consoles and logs go on without it`);
  }

  /** Stores every byte said so far. The next process goes on at the same positions, with no gap. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    await within(OPEN_PATIENCE_MS, this.#opening ?? Promise.resolve(), undefined);
    const recorder = this.#recorder;
    await recorder?.close().catch((error: unknown) => {
      this.site.journal.error(
        `history: ${recorder.path} cannot be closed: ${describeSystemError(error)}`,
      );
    });
  }

  /** Where the output stands. What follows can then be read from there, store or not. */
  position(console: Console): number {
    return this.#trackOf(console).stream.end;
  }

  /** As it stood when this server started. */
  lastLine(console: Console): Remembered | undefined {
    return this.#recorder?.earlier.get(keyOf(console))?.lastLine;
  }

  /** The latest from before this server started, oldest first. */
  earlierAlerts(console: Console): readonly Remembered[] {
    const alerts = this.#recorder?.earlier.get(keyOf(console))?.alerts ?? [];
    return alerts.map(({ time, text }) => ({ time, text: text.replace(/^alert: /, '') }));
  }

  /** Throws an `InputError` for a question that cannot be answered. */
  async read(
    consoles: readonly Console[],
    query: HistoryQuery,
    options: HistoryReadOptions,
  ): Promise<HistoryReading> {
    await this.#openedOrLate;
    const question = { ...checkHistoryQuery(query, consoles.length), ...options.overrides };
    if (options.bookmarks?.size) question.lines = undefined;
    const sources = new Map(consoles.map((one) => [one, this.#sourceOf(one, question, query)]));
    const notes = this.#notesOn([...sources.values()], query);
    const files = consoles.flatMap(
      (one) => (sources.get(one) === 'log' && this.site.logs.of(one).file) || [],
    );
    if (files.length > 0)
      await within(FLUSH_PATIENCE_MS, Promise.all(files.map((file) => file.flush())), undefined);

    const logs =
      files.length > 0
        ? this.site.consoles.all.flatMap(({ spec }) => (spec.log ? resolve(spec.log.path) : []))
        : [];
    const [followed, gaps]: [Followed[], HistoryEntry[]] = [[], []];
    const subjects = consoles.map((console): Subject => {
      const bookmark = options.bookmarks?.get(console.name);
      const resumed = bookmark && resumeAt(bookmark, console, sources.get(console) === 'log');
      if (resumed?.gap) gaps.push(resumed.gap);
      const named = { name: console.name, key: keyOf(console), from: resumed?.from };
      const path =
        sources.get(console) === 'log' ? resolve(console.spec.log?.path ?? '') : undefined;
      if (path !== undefined)
        return {
          ...named,
          log: { path, others: logs.filter((other) => other !== path && other.startsWith(path)) },
        };
      const track = this.#trackOf(console);
      const fresh = track.fresh();
      followed.push({ name: console.name, track, known: fresh.end });
      return { ...named, fresh };
    });
    const { request, gap } = withStartChecked({ ...question, subjects }, query, consoles[0]);
    const portions = readPortions(
      this.#reader,
      { request, followed, store: this.#recorder?.path },
      options.signal,
      options.most,
    );
    return { sources, notes, portions: this.#keeping(consoles, portions, [...gap, ...gaps]) };
  }

  /** One console's past for the server's own use, which never comes from a log file. */
  async *entries(
    console: Console,
    query: HistoryQuery,
    signal: AbortSignal,
  ): AsyncGenerator<HistoryEntry> {
    const { portions } = await this.read([console], { ...query, recent: true }, { signal });
    for await (const { entries } of portions) yield* entries;
  }

  /** Up to `count` bytes of output that end at a position, or before the hole there. */
  async tail(console: Console, count: number, before = console.stream.end): Promise<Buffer> {
    const pieces: Uint8Array[] = [];
    const options = { signal: new AbortController().signal, overrides: { lastBytes: count } };
    const { portions } = await this.read([console], { before, raw: true, recent: true }, options);
    for await (const { entries } of portions)
      for (const entry of entries) if (entry.type === 'data') pieces.push(entry.bytes);
    return Buffer.concat(pieces);
  }

  async #open(folder: string): Promise<void> {
    const { site } = this;
    const previous = this.#lack;
    this.#lack = `the history in ${folder} does not answer`;
    try {
      const opened = await this.#writer.call('open', folder);
      if (opened.damage)
        site.journal.error(`history: ${opened.damage}; going on in ${opened.path}`);
      // Positions are about to be numbered anew, under those who are reading.
      this.#reader.end('the history has just been opened: ask again');
      this.#memory.forgetAll();
      const recorder = new Recorder(
        this.#writer,
        folder,
        opened,
        site.journal,
        () => site.settings,
      );
      for (const [console, track] of this.#early ?? []) recorder.follow(console, track);
      for (const console of site.consoles.all) recorder.follow(console);
      if (opened.damage) recorder.markDamage();
      recorder.takeLimits();
      this.#recorder = recorder;
    } catch (error) {
      this.#lack = `the history in ${folder} cannot be opened: ${describeSystemError(error)}`;
      if (this.#lack !== previous)
        site.journal.error(`${this.#lack}; consoles and logs go on without it`);
      this.#writer.end(this.#lack);
      for (const { reader } of this.#early?.values() ?? []) reader.close();
      if (!this.#isClosed)
        this.#retry = setTimeout(() => void (this.#opening = this.#open(folder)), RETRY_MS).unref();
    }
    this.#early = undefined;
  }

  #sourceOf(console: Console, question: CheckedQuery, query: HistoryQuery): HistorySource {
    const place = question.from ?? question.before;
    const { log } = console.spec;
    const mayUseLog = !this.#recorder && !query.recent && log && log.style !== 'hex';
    if (place?.inLog && !mayUseLog)
      throw new InputError('that position is in a log file, which is no longer read: begin again');
    if (this.#recorder) return 'history';
    return mayUseLog && (!place || place.inLog) ? 'log' : 'memory';
  }

  #notesOn(sources: readonly HistorySource[], query: HistoryQuery): string[] {
    if (sources.includes('log')) {
      const needs = query.timed ? 'a recording' : '"since" and "until"';
      if (query.timed || query.since !== undefined || query.until !== undefined)
        throw new InputError(`a log file has no times for ${needs}: ${this.#lack}`);
    }
    const logs = `${this.#lack}, so this is read from log files, which have no times`;
    const memory = `${this.#lack}, so without a log file, only the last output is known`;
    return [
      ...(sources.includes('log') ? [logs] : []),
      ...(sources.includes('memory') && query.from === undefined ? [memory] : []),
    ];
  }

  #trackOf(console: Console): Track {
    return this.#recorder?.follow(console) ?? this.#memory.trackOf(console);
  }

  /** Keeps what is in memory for as long as it is being read, and puts gaps in front. */
  async *#keeping(
    consoles: readonly Console[],
    portions: AsyncGenerator<Portion>,
    gaps: HistoryEntry[],
  ): AsyncGenerator<Portion> {
    const release = this.#memory.hold(consoles);
    try {
      for await (const portion of portions)
        yield gaps.length > 0
          ? { ...portion, entries: [...gaps.splice(0), ...portion.entries] }
          : portion;
    } finally {
      release();
    }
  }
}
