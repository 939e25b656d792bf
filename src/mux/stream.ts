// A console's output: one run of numbered bytes, held for as long as some reader needs them.
import { reportHeld, enforceLimit } from './backlogs';
import { stripHigh } from './byte-maps';
import type { RecordEvent } from './events';
import { Reader, type ReaderOptions, type ReaderSource } from './reader';
import { NO_BYTES, Ring } from './ring';
import { packBytes, unpackBytes } from '../os/parcels';

// A screenful, where a log file holds the rest; and enough for a replay, or for a viewer's return.
const KEPT = { least: 1024, forReplay: 64 * 1024 };
// More than this at once is taken in parts, so that a reader that keeps up never meets its limit.
const LARGEST_PART = 128 * 1024;
// A prompt; a quarter of a second at 115200 baud with a screenful before it; and the second that the
// history waits. There are few steps, because each buffer that is outgrown stays until V8 collects it.
const SIZES = { smallest: 512, step: 4096, second: 14 * 1024 };
// Room for two seconds at 115200 baud is not worth giving back.
const EVERYDAY_BACKLOG = 32 * 1024;
const USUAL_SIZES = [SIZES.smallest, SIZES.step, SIZES.second, EVERYDAY_BACKLOG];
const TIME_STEP_MS = 10;
const MAX_ARRIVALS = 64 * 1024;
// Until a reader needs times: enough to tell a prompt from before a moment from one after it.
const MAX_UNASKED_ARRIVALS = 128;
// Fewer are not worth looking through for those whose bytes have gone.
const STALE_ARRIVALS = 24;

function sizeFor(needed: number): number {
  const usual = USUAL_SIZES.find((size) => size >= needed);
  return usual ?? Math.ceil((needed * 1.25) / SIZES.step) * SIZES.step;
}

/** What a stream is to the next program of this process. */
export interface StreamState {
  readonly end: number;
  readonly epoch: string | undefined;
  /** The newest bytes, in base 64. */
  readonly bytes: string;
  readonly keep: number;
  readonly lastOutputAt: number;
  readonly isRecording: boolean;
}

export class Stream extends Ring implements ReaderSource {
  /** As `Date.now()`; 0 for never. */
  lastOutputAt = 0;
  /** Up to here it can grow without overwriting what is needed. */
  #roomUntil = 0;
  #wakeAt = Infinity;
  /** For a line that sends parity as an eighth bit. */
  stripsHigh = false;
  /** Positions and times in turn. */
  #arrivals: number[] = [];
  #isTimed = false;
  /** Replaced, never changed, so that it can be walked while readers leave. */
  #readers: readonly Reader[] = [];
  /** So many of the newest bytes stay although no reader needs them. */
  #keep = KEPT.least;
  /** The position of the first byte that this process has read. */
  origin = 0;
  /** False while the writer has switched logging off. */
  isRecording = true;
  isEnded = false;
  #epoch: string | undefined;
  /** While readers are being woken: the newest bytes as they came, and the one copy of them. */
  #fresh: Buffer | undefined;
  #freshCopy: Buffer | undefined;
  /** Where logging last came back on, and the last bytes from before it went off. */
  #recordedFrom = 0;
  #recordedBefore: Buffer = NO_BYTES;

  /** Bytes that this process has read. */
  get length(): number {
    return this.end - this.origin;
  }

  /** Names the numbering. A position means nothing under another. */
  get epoch(): string {
    // The global loads Node's cryptography only now, which spares a plain site a MiB.
    return (this.#epoch ??= crypto.randomUUID());
  }

  get state(): StreamState {
    const { end, lastOutputAt, isRecording } = this;
    // Records are written out before a hand-over, so only viewers need more than is kept anyway.
    const viewers = this.#readers.filter(({ options }) => !options.recording);
    const needed = Math.min(end - this.#keep, ...viewers.map(({ position }) => position));
    const bytes = packBytes(this.slice(Math.max(needed, this.start, this.#recordedFrom), end));
    return { end, epoch: this.#epoch, bytes, keep: this.#keep, lastOutputAt, isRecording };
  }

  /** Before it has a byte or a reader. */
  restore({ end, epoch, keep, lastOutputAt, isRecording, ...state }: StreamState): void {
    const bytes = unpackBytes(state.bytes);
    this.startAt(end - bytes.length, epoch);
    this.keep(Math.max(keep, bytes.length));
    this.append(bytes);
    Object.assign(this, { origin: end, lastOutputAt, isRecording });
  }

  /** Output from the line. The bytes need be valid only during the call. */
  append(raw: Buffer): void {
    const bytes = this.stripsHigh ? stripHigh(raw) : raw;
    if (bytes.length > LARGEST_PART) {
      for (let at = 0; at < bytes.length; at += LARGEST_PART)
        this.append(bytes.subarray(at, at + LARGEST_PART));
      return;
    }
    if (this.end + bytes.length > this.#roomUntil) this.#makeRoom(bytes.length);
    const now = Date.now();
    if (Math.floor(now / TIME_STEP_MS) !== Math.floor(this.lastOutputAt / TIME_STEP_MS))
      this.#noteArrival(now);
    this.lastOutputAt = now;
    this.push(bytes);
    if (this.end > this.#wakeAt) this.#wakeReaders(bytes);
  }

  /** From now on, at least so many of the newest bytes stay in memory. */
  keep(count = KEPT.forReplay): void {
    if (count <= this.#keep) return;
    this.#keep = count;
    this.#roomUntil = 0;
  }

  record(event: RecordEvent): void {
    for (const reader of this.#readers) if (reader.options.recording) reader.insert(event);
  }

  /** For doing again what the record has already. */
  withoutEvents(action: () => void): void {
    const readers = this.#readers;
    this.#readers = [];
    action();
    this.#readers = readers;
  }

  setRecording(on: boolean, cause: string): void {
    if (on === this.isRecording) return;
    if (!on) this.#recordedBefore = this.recent(this.#keep);
    this.isRecording = on;
    this.#recordedFrom = this.end;
    this.record({ type: 'logging', on, cause });
  }

  read<Event extends { readonly type: string } = RecordEvent>(
    options: ReaderOptions,
  ): Reader<Event> {
    const { from = this.end } = options;
    const wanted = Math.min(this.end, typeof from === 'number' ? from : from.position);
    const position = typeof from === 'number' ? Math.max(wanted, this.firstRecorded) : wanted;
    const reader = new Reader<Event>(this, options, position, position - wanted);
    // A spread would leave room for sixteen more.
    this.#readers = this.#readers.concat(reader);
    this.#roomUntil = 0;
    this.wakeBeyond(position);
    if (options.timed) this.#isTimed = true;
    return reader;
  }

  /** Shows all new output to `tap`, valid only during the call, until the result is called. */
  tap(tap: (bytes: Buffer) => void): () => void {
    const wake = (): void => {
      const bytes = reader.next();
      reader.wakeAfter();
      if (bytes.length > 0) tap(bytes);
    };
    const reader = this.read({ wake });
    return () => reader.close();
  }

  /** A copy of the last bytes in memory, without those said while logging was off. */
  recent(count = Infinity): Buffer {
    const newer = this.slice(Math.max(this.firstRecorded, this.end - count), this.end);
    if (this.isRecording && this.start > this.#recordedFrom) return newer;
    const older = this.#recordedBefore;
    return Buffer.concat([older.subarray(Math.max(0, older.length - count + newer.length)), newer]);
  }

  /** Positions and times in turn: the bytes from each position on came at that time. */
  arrivals(from: number, to: number): number[] {
    const all = this.#arrivals;
    const first = this.#arrivalOf(from);
    const found = [from, all[first + 1] ?? this.lastOutputAt];
    for (let at = first + 2; (all[at] ?? to) < to; at += 2)
      found.push(all[at] ?? to, all[at + 1] ?? 0);
    return found;
  }

  /** That of the first byte in memory that came at that time or later. */
  positionAt(time: number): number {
    const all = this.arrivals(this.start, this.end);
    const at = all.findIndex((value, index) => index % 2 === 1 && value + TIME_STEP_MS > time);
    return all[at - 1] ?? this.end;
  }

  /** Numbers the bytes anew, so that positions go on from an earlier run's. */
  startAt(origin: number, epoch?: string): void {
    const shift = origin - this.origin;
    this.origin = origin;
    this.end += shift;
    this.#recordedFrom += shift;
    this.#roomUntil = this.#wakeAt = 0;
    this.#epoch = epoch;
    this.#arrivals = this.#arrivals.map((value, at) => (at % 2 ? value : value + shift));
    for (const reader of this.#readers) reader.renumber(shift);
  }

  /** The console is gone. Readers may still take what they have not. */
  close(): void {
    this.isEnded = true;
    for (const reader of this.#readers) reader.wakeAfter(Infinity);
    this.record({ type: 'end' });
    for (const reader of this.#readers) reader.wake();
  }

  override view(from: number, to: number): Buffer {
    return this.#ifFresh(from, to) ?? super.view(from, to);
  }

  share(from: number, to: number): Buffer {
    return this.#ifFresh(from, to)
      ? (this.#freshCopy ??= this.slice(from, to))
      : this.slice(from, to);
  }

  wakeBeyond(position: number): void {
    this.#wakeAt = Math.min(this.#wakeAt, position);
  }

  remove(reader: object): void {
    this.#readers = this.#readers.filter((other) => other !== reader);
  }

  shrink(backlog: number): void {
    for (const reader of this.#readers) if (!reader.options.firm) reader.keepNewest(backlog);
    const size = sizeFor(this.end - this.#firstNeeded());
    // Short of memory, any gain counts; else a flood would shrink and grow again every second.
    if (size * (backlog === Infinity ? 1.5 : 1) < this.capacity) this.#resize(size);
  }

  /** From here on, everything is in memory and was said while logging was on. */
  get firstRecorded(): number {
    return this.isRecording ? Math.max(this.start, this.#recordedFrom) : this.end;
  }

  #ifFresh(from: number, to: number): Buffer | undefined {
    return to === this.end && to - from === this.#fresh?.length ? this.#fresh : undefined;
  }

  #firstNeeded(): number {
    let first = Math.max(this.start, this.end - this.#keep);
    for (const reader of this.#readers) first = Math.min(first, reader.position);
    return first;
  }

  #makeRoom(count: number): void {
    let first = this.#firstNeeded();
    if (this.end + count - first > this.capacity) {
      enforceLimit();
      first = this.#firstNeeded();
      if (this.end + count - first > this.capacity) this.#resize(sizeFor(this.end + count - first));
    }
    this.#roomUntil = first + this.capacity;
    const arrivals = this.#arrivals;
    if (arrivals.length < STALE_ARRIVALS) return;
    arrivals.splice(0, Math.max(this.#arrivalOf(this.start), arrivals.length - 2 * MAX_ARRIVALS));
  }

  #resize(size: number): void {
    this.resize(size);
    this.#roomUntil = 0;
    reportHeld(this, Math.max(0, size - sizeFor(this.#keep) - EVERYDAY_BACKLOG));
  }

  #noteArrival(now: number): void {
    // The first stays, so that bytes whose time is forgotten count as older, never as newer.
    if (this.#arrivals.push(this.end, now) > 2 * MAX_UNASKED_ARRIVALS && !this.#isTimed)
      this.#arrivals.splice(2, MAX_UNASKED_ARRIVALS);
  }

  /** The index of the last arrival that is not after the position. */
  #arrivalOf(position: number): number {
    const all = this.#arrivals;
    let at = 0;
    while ((all[at + 2] ?? Infinity) <= position) at += 2;
    return at;
  }

  #wakeReaders(fresh: Buffer): void {
    this.#wakeAt = Infinity;
    this.#fresh = fresh;
    for (const reader of this.#readers) {
      if (this.end > reader.wakeAt) reader.wake();
      else this.wakeBeyond(reader.wakeAt);
    }
    this.#fresh = this.#freshCopy = undefined;
  }
}
