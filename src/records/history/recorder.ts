// Takes each console's output and events to the writing thread, about once a second.
import { describeSystemError } from '../../config/diagnostic';
import type { Console } from '../../mux/console';
import type { Journal } from '../../os/journal';
import { within } from '../../os/pacing';
import type { Thread } from '../../os/thread';
import { ClockWatch } from './clock-jumps';
import type { Excerpt } from './rows';
import type { Earlier, Opened, Writer } from './store/writer';
import { Track } from './track';

export interface Limits {
  readonly historySize: number;
  readonly historyDays: number;
}

// With the tick and the write itself, what a kill loses stays below two seconds. At 115200 baud it
// makes rows large enough to need no joining, and small enough for the stream's ring of 14 KiB.
const GATHER_MS = 750;
const TICK_MS = 200;
const BATCH_BYTES = 1024 * 1024;
// One console's share of a batch, so that a flood leaves room for the others.
const TURN_BYTES = 512 * 1024;
// A flood is written at once; then made to wait for a slow disk; and at last cut, with a gap.
const FLOOD = { writes: 256 * 1024, waits: 1024 * 1024, loses: 4 * 1024 * 1024, patienceMs: 2000 };
const HUNG_MS = 10_000;
const EXPIRE_EVERY_MS = 3600_000;
const DAY_MS = 86_400_000;

interface Entry {
  readonly track: Track;
  readonly console: Console;
  /** How many of the clock's jumps it has been told of. */
  jumps: number;
  isHeld: boolean;
}

export const keyOf = ({ name }: Console): string => name.toLowerCase();

/** Gathers for a store, which need not be open yet. What lies before the origin is stored already. */
export function beginTrack(console: Console): Track {
  const { stream } = console;
  return new Track(
    keyOf(console),
    stream,
    0,
    FLOOD.loses,
    Math.max(stream.firstRecorded, stream.origin),
  );
}

export class Recorder {
  path: string;
  readonly earlier: Map<string, Earlier>;
  readonly #epoch: string;
  /** The latest console of each name, also once it has gone. */
  readonly #entries = new Map<string, Entry>();
  /** Those with something to write, and since when; longest first. */
  readonly #due = new Map<Entry, number>();
  readonly #flooding = new Set<Entry>();
  readonly #slab = new Uint8Array(new SharedArrayBuffer(BATCH_BYTES));
  readonly #clock: ClockWatch;
  readonly #expiry = setInterval(() => this.#tidy(), EXPIRE_EVERY_MS).unref();
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> | undefined;
  #mustTidy = false;
  #limitsTaken = '';
  #isClosing = false;
  #isAfterDamage = false;
  #failure: string | undefined;

  constructor(
    private readonly thread: Thread<Writer>,
    private readonly folder: string,
    opened: Opened,
    private readonly journal: Journal,
    private readonly limits: () => Limits,
  ) {
    ({ path: this.path, epoch: this.#epoch, consoles: this.earlier } = opened);
    this.#clock = new ClockWatch(opened.newest, (text) => journal.error(`history: ${text}`));
  }

  /** Begins to keep a console's past, numbered on from where its name's count stands. */
  follow(console: Console, begun?: Track): Track {
    const key = keyOf(console);
    const last = this.#entries.get(key);
    if (last?.console === console) return last.track;
    // A namesake may still be saying its last words, which must not share a number with ours.
    const leap = last && !last.track.stream.isEnded ? FLOOD.loses : 0;
    const earlier = this.earlier.get(key);
    const position = last ? last.track.stream.end + leap : (earlier?.position ?? 0);
    const event = last ? last.track.nextEvent + FLOOD.loses : (earlier?.event ?? 0);
    console.stream.startAt(position, this.#epoch);
    const track = begun ?? beginTrack(console);
    track.nextEvent = event;
    track.onWake = () => this.#wake(entry);
    const entry: Entry = { track, console, jumps: this.#clock.told, isHeld: false };
    this.#entries.set(key, entry);
    if (this.#isAfterDamage && !last) this.#noteDamage(entry);
    if (!track.isEmpty) this.#wake(entry);
    return track;
  }

  /** Tells every console's past, also of those still to come, that it begins in a new file. */
  markDamage(): void {
    this.#isAfterDamage = true;
    for (const entry of this.#entries.values()) this.#noteDamage(entry);
  }

  /** Has new limits applied, also when nothing is being written. */
  takeLimits(): void {
    const { historySize, historyDays } = this.limits();
    const limits = `${historySize} ${historyDays}`;
    if (limits !== this.#limitsTaken) this.#tidy();
    this.#limitsTaken = limits;
  }

  #tidy(): void {
    this.#mustTidy = true;
    this.#pump();
  }

  /** Writes all that has been said, and marks the store as closed in good order. */
  async close(): Promise<void> {
    this.#isClosing = true;
    clearInterval(this.#expiry);
    do {
      this.#pump();
      await this.#writing;
    } while (this.#due.size > 0 && this.#failure === undefined);
    const positions = new Map<string, number>();
    for (const [key, { track }] of this.#entries) {
      positions.set(key, track.stream.end);
      track.reader.close();
    }
    this.#due.clear();
    // Left as a killed server leaves it, the next start marks what is missing.
    if (this.#failure === undefined) await this.thread.call('close', this.path, positions);
  }

  #noteDamage(entry: Entry): void {
    entry.track.note('gap', 'output is missing: what came before is in a damaged file');
    this.#wake(entry);
  }

  #wake(entry: Entry): void {
    const { reader } = entry.track;
    if (!this.#due.has(entry)) {
      this.#due.set(entry, performance.now());
      if (!this.#timer) this.#timer = setTimeout(this.#tick, TICK_MS);
      if (reader.backlog < FLOOD.writes) return reader.wakeAfter(FLOOD.writes);
    }
    const { behind } = entry.track;
    if (behind < FLOOD.writes) return reader.wakeAfter(FLOOD.writes);
    this.#flooding.add(entry);
    reader.wakeAfter(reader.backlog + FLOOD.writes);
    // Not while the stream is in the middle of waking its readers.
    queueMicrotask(() => this.#pump());
    if (behind >= FLOOD.waits && !entry.isHeld && this.#writing)
      void this.#holdLine(entry, this.#writing);
  }

  async #holdLine(entry: Entry, written: Promise<void>): Promise<void> {
    const release = entry.console.supervisor.hold();
    entry.isHeld = true;
    await within(FLOOD.patienceMs, written, undefined);
    release();
    await written;
    entry.isHeld = false;
  }

  readonly #tick = (): void => {
    this.#timer = this.#due.size > 0 ? setTimeout(this.#tick, TICK_MS) : undefined;
    this.#pump();
  };

  /** One batch is under way at a time. */
  #pump(): void {
    if (this.#writing) return;
    const batch = this.#gather();
    if (batch.size === 0 && !this.#mustTidy) return;
    this.#writing = this.#write(batch).then(() => {
      this.#writing = undefined;
      this.#pump();
    });
  }

  #gather(): Map<Entry, Excerpt> {
    const batch = new Map<Entry, Excerpt>();
    const ripe = this.#isClosing ? Infinity : performance.now() - GATHER_MS;
    const room = Math.min(BATCH_BYTES, this.limits().historySize / 4);
    let used = 0;
    const take = (entry: Entry): void => {
      const end = Math.min(room, used + TURN_BYTES);
      this.#noteJumps(entry);
      entry.track.pull((bytes) =>
        used + bytes > end ? undefined : this.#slab.subarray(used, (used += bytes)),
      );
      batch.set(entry, entry.track.piece);
      this.#flooding.delete(entry);
      if (!entry.track.reader.isEmpty) return void this.#flooding.add(entry);
      this.#due.delete(entry);
      entry.track.reader.wakeAfter();
    };
    for (const [entry, since] of this.#due) {
      if (since > ripe || used > room - FLOOD.writes / 2) break;
      take(entry);
    }
    for (const entry of [...this.#flooding]) if (!batch.has(entry)) take(entry);
    return batch;
  }

  #noteJumps(entry: Entry): void {
    for (const text of this.#clock.jumpsSince(entry.jumps)) entry.track.note('clock', text);
    entry.jumps = this.#clock.count;
  }

  async #write(batch: ReadonlyMap<Entry, Excerpt>): Promise<void> {
    const { historySize, historyDays } = this.limits();
    const oldest = historyDays > 0 ? this.#clock.trustedNow - historyDays * DAY_MS : 0;
    const expire = this.#mustTidy ? oldest : undefined;
    this.#mustTidy = false;
    const pieces = [...batch].map(([{ track }, piece]) => [track.key, piece] as const);
    const write = (): Promise<string | undefined> =>
      this.thread.call('write', { path: this.path, pieces, maxBytes: historySize, expire });
    const hung = setTimeout(() => this.#report('its disk does not answer'), HUNG_MS);
    try {
      const damage = await write();
      if (damage !== undefined) {
        this.path = await this.thread.call('replace', this.folder, this.#epoch);
        this.journal.error(`history: ${damage}; going on in ${this.path}`);
        this.markDamage();
        await write();
      }
      for (const [{ track }, piece] of batch) track.forget(piece);
      if (pieces.length > 0) this.#succeeded();
    } catch (error) {
      this.#failed(batch, describeSystemError(error));
    }
    clearTimeout(hung);
  }

  #succeeded(): void {
    if (this.#failure === undefined) return;
    this.#failure = undefined;
    this.journal.info(`history: ${this.path} is being written again`);
    // A console that has fallen silent still has its gap to record.
    for (const entry of this.#entries.values()) if (!entry.track.isEmpty) this.#wake(entry);
  }

  #report(reason: string): void {
    const text = `history: ${this.path} cannot be written: ${reason}; consoles and logs go on`;
    if (reason !== this.#failure) this.journal.error(text);
    this.#failure = reason;
  }

  /** The output is given up, so that it costs the logs no memory. Events wait for a better time. */
  #failed(batch: ReadonlyMap<Entry, Excerpt>, reason: string): void {
    this.#report(reason);
    for (const [{ track }, { rows, events }] of batch) {
      track.forget({ rows, events: [] });
      const text = `output is missing: the history could not be written (${reason})`;
      const [first] = rows;
      if (first && !events.some((event) => event.text === text))
        track.note('gap', text, first.start, first.first);
    }
  }
}
