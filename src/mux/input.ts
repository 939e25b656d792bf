// The way to a line. Each piece of input waits here under its owner's name until the line takes it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Caller } from '../access/caller';
import { ByteQueue } from '../os/byte-queue';
import { Lane } from '../os/pacing';
import { optimiseSooner } from '../os/v8-tuning';
import type { Line } from './line';
import { DRIVER_BUFFER, nextSlice, InputProgress, type Delays, type PATIENCE } from './pace';
import type { Notice } from './viewer';

// Larger than any paste, so that a person's escapes are still read while the line takes nothing.
export const MAX_WAITING_INPUT = 4 * 1024 * 1024;
// A program times its protocol by when its writes return, so it gets no more than a port would give.
export const PROGRAM_WINDOW = 2048;
// Each costs far more memory than the one byte that it may hold.
const MAX_PIECES = 4096;

/** Whoever a piece of input belongs to. */
export interface Typist {
  /** The server's own input has none. */
  readonly caller?: Caller;
  readonly isProgram?: boolean;
  /** There is room again, after a `write` that returned false. */
  inputReady?(): void;
  notify?(notice: Notice): void;
}

export interface InputHost {
  readonly spec: Delays;
  /** These bytes go to the line now. */
  inputSent(bytes: Buffer, owner: Typist): void;
  inputDropped(count: number, reason: string, owner: Typist): void;
}

/** An action's use of the line. `type` sends at the console's pace. Both throw once it is cut off. */
export interface Turn {
  line(): Line;
  type(bytes: Buffer): Promise<void>;
}

interface Piece {
  readonly owner: Typist;
  /** Without bytes, it keeps the place of an action. */
  readonly bytes?: ByteQueue;
  droppedFor?: string;
}

export class InputQueue {
  /** Bytes that the line has not taken yet. */
  waiting = 0;
  #pieces: Piece[] = [];
  readonly #waitingBy = new Map<Typist, number>();
  readonly #heldUp = new Set<Typist>();
  readonly #progress = new InputProgress();
  #actions: Lane | undefined;
  #line: Line | undefined;
  #lineFull = false;
  #rest: NodeJS.Timeout | undefined;
  /** An action has the line. */
  #isBusy = false;

  constructor(
    private readonly host: InputHost,
    line?: Line,
  ) {
    this.#line = line;
  }

  get isEmpty(): boolean {
    return this.#pieces.length === 0 && !this.#lineFull;
  }

  get owners(): Typist[] {
    return [...this.#waitingBy.keys()];
  }

  waitingFrom(owner: Typist): number {
    return this.#waitingBy.get(owner) ?? 0;
  }

  isHeldUp(owner: Typist): boolean {
    return this.#heldUp.has(owner);
  }

  /** Takes all the bytes. False: the owner should stop until its `inputReady`. */
  write(owner: Typist, bytes: Buffer): boolean {
    const line = this.#pieces.length === 0 && this.#isClear && this.#line;
    if (line && bytes.length === 1) {
      // The way of a keystroke, past the queue.
      optimiseSooner();
      this.#send(line, owner, bytes, nextSlice(bytes, this.host.spec, line).restMs);
    } else if (bytes.length > 0) {
      const last = this.#pieces.at(-1);
      const queue = (last?.owner === owner && last.bytes) || new ByteQueue();
      if (queue !== last?.bytes) this.#pieces.push({ owner, bytes: queue });
      queue.push(bytes);
      this.#count(owner, bytes.length);
      this.#pump();
    }
    if (this.#isFuller(owner, 1)) this.#heldUp.add(owner);
    return !this.#heldUp.has(owner);
  }

  /**
   * Runs `action` after the input before it, or ahead of that if the line is stuck, and with none in
   * between. Rejects if its place is dropped or the line goes down.
   */
  async inTurn<T>(
    owner: Typist,
    action: (turn: Turn) => Promise<T>,
    patience: keyof typeof PATIENCE = 'to go ahead',
  ): Promise<T> {
    const [place, mine]: [Piece, Line | undefined] = [{ owner }, this.#line];
    if (!mine) throw new Error('the line is down');
    const isOff = (): boolean => place.droppedFor !== undefined || this.#line !== mine;
    const line = (): Line => {
      if (isOff()) throw new Error(place.droppedFor ?? 'the line went down');
      return mine;
    };
    const type = async (bytes: Buffer): Promise<void> => {
      for (let from = 0; from < bytes.length;) {
        const { count, restMs } = nextSlice(bytes.subarray(from), this.host.spec, line());
        if (!mine.write(bytes.subarray(from, (from += count)))) this.#lineFull = true;
        this.#progress.moved(restMs);
        if (restMs) await sleep(restMs);
      }
    };
    this.#pieces.push(place);
    return (this.#actions ??= new Lane(1)).run(async () => {
      try {
        const before = (): number =>
          this.#bytesBefore(place) + this.#hidden || Number(!this.#isClear);
        await this.#progress.await(mine, () => (isOff() ? 'never mind' : before()), patience);
        line();
        this.#isBusy = true;
        return await action({ line, type });
      } finally {
        this.#isBusy = false;
        this.#pieces = this.#pieces.filter((piece) => piece !== place);
        this.#pump();
      }
    });
  }

  /** Waits until the line has passed on all input, or is down. False if it is stuck. */
  async passedOn(patience: keyof typeof PATIENCE = 'to go ahead'): Promise<boolean> {
    const line = this.#line;
    const queued = (): number | 'never mind' => {
      if (this.#isBusy) this.#progress.moved();
      return line === this.#line
        ? this.waiting + this.#hidden || this.#pieces.length
        : 'never mind';
    };
    return !line || this.#progress.await(line, queued, patience);
  }

  /** Input flows to this line from now on; without one it waits. */
  connect(line: Line | undefined): void {
    if (line === this.#line) return;
    this.#line = line;
    this.drain();
  }

  /** The line takes input again. */
  drain(): void {
    this.#lineFull = false;
    this.#progress.moved();
    this.#pump();
  }

  /** Drops what waits, of everyone or of some, and has each of them told. Returns how much. */
  drop(reason: string, isMeant: (owner: Typist) => boolean = () => true): number {
    const before = this.waiting;
    for (const piece of this.#pieces) if (isMeant(piece.owner)) piece.droppedFor = reason;
    this.#pieces = this.#pieces.filter(({ droppedFor }) => droppedFor === undefined);
    const losses = [...this.#waitingBy].filter(([owner]) => isMeant(owner));
    for (const [owner, count] of losses) this.#count(owner, -count);
    const dropped = before - this.waiting;
    for (const [owner, count] of losses) this.host.inputDropped(count, reason, owner);
    // Later, so that whoever writes on has first heard why it should not.
    queueMicrotask(() => this.#pump());
    return dropped;
  }

  get #isClear(): boolean {
    return !this.#lineFull && !this.#isBusy && !this.#rest;
  }

  /** What a full line holds at least, even if it cannot tell. */
  get #hidden(): number {
    return this.#lineFull ? DRIVER_BUFFER : 0;
  }

  #bytesBefore(place: Piece): number {
    const earlier = this.#pieces.slice(0, this.#pieces.indexOf(place));
    return earlier.reduce((sum, { bytes }) => sum + (bytes?.length ?? 0), 0);
  }

  /** Whether more waits than that share of what may. */
  #isFuller(owner: Typist, share: number): boolean {
    return (
      this.waiting >= share * MAX_WAITING_INPUT ||
      this.#pieces.length >= share * MAX_PIECES ||
      (owner.isProgram === true && this.waitingFrom(owner) >= share * PROGRAM_WINDOW)
    );
  }

  #count(owner: Typist, change: number): void {
    const count = this.waitingFrom(owner) + change;
    if (count > 0) this.#waitingBy.set(owner, count);
    else this.#waitingBy.delete(owner);
    this.waiting += change;
  }

  #send(line: Line, owner: Typist, slice: Buffer, restMs: number): void {
    this.host.inputSent(slice, owner);
    this.#progress.moved(restMs);
    if (restMs) this.#rest = setTimeout(() => ((this.#rest = undefined), this.#pump()), restMs);
    this.#lineFull = !line.write(slice, owner.caller?.user);
  }

  #pump(): void {
    while (this.#line && this.#isClear && this.#pieces[0]?.bytes) {
      const { owner, bytes } = this.#pieces[0];
      const { count, restMs } = nextSlice(bytes.peek(), this.host.spec, this.#line);
      if (count === bytes.length) this.#pieces.shift();
      this.#count(owner, -count);
      this.#send(this.#line, owner, bytes.shift(count), restMs);
    }
    for (const owner of [...this.#heldUp])
      if (!this.#isFuller(owner, 1 / 2) && this.#heldUp.delete(owner)) owner.inputReady?.();
  }
}
