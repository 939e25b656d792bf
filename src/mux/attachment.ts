// One viewer's place on one console: the handle through which a frontend acts for its user.
import type { WindowSize } from '../os/termios';
import { PROGRAM_WINDOW, type InputQueue } from './input';
import { MAX_BACKLOG, type Reader } from './reader';
import type { Seat, SeatResult } from './seat';
import type { LineSupervisor } from './supervisor';
import type { Asker, Surroundings } from './surroundings';
import { who, type Caller, type Right } from '../access/caller';
import type { ViewerOptions, Eviction, Notice, ViewerPlace, Viewer } from './viewer';

// Leaves room for what a line delivers before it has stopped.
export const BLOCKING_BACKLOG = MAX_BACKLOG / 4;
export const NO_RIGHT = 'its writer may no longer write';
// What a viewer that is catching up gets at a time.
const LARGEST_PIECE = 128 * 1024;
// After a re-exec, the time for a writer who had to connect again.
const WRITER_RETURN_MS = 3000;

/** What an attachment needs of its console. */
export interface AttachmentHost extends Surroundings {
  readonly name: string;
  readonly seat: Seat<Attachment>;
  readonly input: InputQueue;
  readonly supervisor: Pick<LineSupervisor, 'hold'>;
  readonly stats: { droppedBytes: number };
  type(bytes: Buffer, by: Asker): boolean;
  remove(attachment: Attachment): void;
  statusChanged(): void;
}

export class Attachment<Host extends AttachmentHost = AttachmentHost> {
  readonly attachedAt: number;
  readonly caller: Caller;
  lastTypedAt = Date.now();
  /** The frontend's to set: its client has stepped away. For status listings. */
  suspended = false;
  /** Its terminal's size, if it has told: see `setWindow`. */
  window: WindowSize | undefined;
  readonly #reader: Reader<Notice>;
  /** The frontend must have this handle before its viewer hears anything. */
  #stalled = true;
  #flowing = false;
  #releaseLine: (() => void) | undefined;
  #attached = true;
  #stalledOnPurpose: boolean;

  constructor(
    readonly console: Host,
    readonly viewer: Viewer,
    readonly options: ViewerOptions,
    public right: Right,
  ) {
    this.caller = viewer.caller;
    const { resumes } = options;
    this.attachedAt = resumes?.attachedAt ?? Date.now();
    this.window = resumes?.window;
    // A person may come back, and ask for what was said meanwhile.
    if (!options.program) console.stream.keep();
    this.#reader = console.stream.read<Notice>({
      from: resumes ? console.stream.origin - resumes.behind : options.from,
      timed: !options.program,
      get firm() {
        return options.blocking;
      },
      wake: () => this.#flow(),
      missed: (bytes) => (console.stats.droppedBytes += bytes),
    });
    this.#stalledOnPurpose = options.stalled ?? false;
    queueMicrotask(() => this.#stalledOnPurpose || this.resume());
  }

  get isWriter(): boolean {
    return this.console.seat.has(this);
  }

  /** It gets the seat when its turn comes. */
  get isQueued(): boolean {
    return this.console.seat.isQueued(this);
  }

  /** Output that waits for `resume`. */
  get backlog(): number {
    return this.#attached ? this.#reader.backlog : 0;
  }

  /** That of the next byte that the viewer will get; during its `send`, of the byte after those. */
  get position(): number {
    return this.#reader.position;
  }

  get place(): ViewerPlace {
    const seat = this.isWriter ? 'has' : this.isQueued ? 'waits' : 'no';
    return { behind: this.backlog, seat, window: this.window, attachedAt: this.attachedAt };
  }

  get isProgram(): boolean {
    return this.options.program === true;
  }

  /** Bytes of its own that the line has not taken yet. */
  get waitingInput(): number {
    return this.console.input.waitingFrom(this);
  }

  /** Its last `write` returned false. */
  get waitsForRoom(): boolean {
    return this.console.input.isHeldUp(this);
  }

  /**
   * Typed bytes, which the console may keep; dropped unless this is a writer. They still go to the
   * line once it has left. False: stop reading from the client until the viewer's `ready`.
   */
  write(bytes: Buffer): boolean {
    this.lastTypedAt = Date.now();
    return this.console.type(bytes, this);
  }

  inputReady(): void {
    if (this.#attached) this.viewer.ready?.();
  }

  /** Drops its `waitingInput`, and returns how much that was. */
  cancelInput(reason = 'cancelled by its writer'): number {
    return this.console.input.drop(reason, (owner) => owner === this);
  }

  /** By force, it also clears the way of a long paste, whoever has left that there. */
  takeSeat(force = false): SeatResult {
    if (!this.#attached) return { outcome: 'denied' };
    const { seat, input, spec } = this.console;
    const result = seat.take(this, force);
    if (force && this.isWriter && spec.writers === 'one' && input.waiting > 2 * PROGRAM_WINDOW)
      input.drop(`${who(this.caller)} took the seat`);
    return result;
  }

  /** For the console: the seat, or the place in its queue, as `options.resumes` says. */
  resumeSeat(): void {
    const seat = this.options.resumes?.seat;
    if (seat === 'has') this.takeSeat();
    const queue = (): void => {
      if (this.takeSeat().outcome === 'taken') this.notify({ type: 'seated' });
    };
    if (seat === 'waits') setTimeout(queue, WRITER_RETURN_MS).unref();
  }

  /** Gives up the seat, or the place in the queue for it. */
  releaseSeat(): void {
    this.console.seat.release(this);
  }

  /** Holds output and notices back, as a `send` that returns false does. */
  stall(): void {
    this.#stalledOnPurpose = true;
    this.#stalled = true;
  }

  resume(): void {
    this.#stalled = false;
    this.#flow();
  }

  discardBacklog(): void {
    this.#reader.discard();
    this.#updateHold();
  }

  /** Safe to call twice, and after an eviction. */
  detach(): void {
    if (!this.#attached) return;
    this.#attached = false;
    this.#reader.close();
    this.#updateHold();
    this.console.remove(this);
  }

  /** For the judge, when the rules have changed. Without a right, the viewer is shown out. */
  setRight(right: Right | undefined): void {
    if (!right) return this.evict({ cause: 'denied' });
    this.right = right;
    if (right === 'watch') this.releaseSeat();
    this.notify({ type: 'right changed', right });
    if (right === 'watch') this.cancelInput(NO_RIGHT);
    this.console.statusChanged();
  }

  evict(eviction: Eviction): void {
    if (!this.#attached) return;
    this.cancelInput(eviction.cause === 'denied' ? NO_RIGHT : 'its writer was disconnected');
    this.detach();
    this.viewer.evicted(eviction);
  }

  notify(notice: Notice): void {
    if (this.#attached && this.viewer.notify) this.#reader.insert(notice);
  }

  #flow(): void {
    // A viewer may resume from inside its own `send`; the loop below then just goes on.
    if (this.#flowing || !this.#attached) return;
    this.#flowing = true;
    try {
      while (!this.#stalled && this.#attached && !this.#reader.isEmpty)
        if (!this.#deliverNext()) this.#stalled = true;
    } finally {
      this.#flowing = false;
      this.#reader.wakeAfter();
    }
    this.#updateHold();
  }

  /** False if the viewer wants no more for now. */
  #deliverNext(): boolean {
    const { viewer } = this;
    const reader = this.#reader;
    const due = reader.takeEvent();
    if (due) return viewer.notify?.(due.event) !== false;
    if (!viewer.send) return reader.next().length > 0;
    if (viewer.sendAtOnce) {
      const bytes = reader.peek();
      const sent = viewer.sendAtOnce(bytes);
      reader.advance(sent);
      if (sent === bytes.length) return true;
    }
    return viewer.send(reader.take(LARGEST_PIECE));
  }

  #updateHold(): void {
    if (this.options.blocking && this.backlog > BLOCKING_BACKLOG) {
      this.#releaseLine ??= this.console.supervisor.hold();
    } else {
      this.#releaseLine?.();
      this.#releaseLine = undefined;
    }
  }
}
