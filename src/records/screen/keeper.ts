// The reader that keeps, of all that a console has printed, what it takes to draw its screen.
import { CANCEL, type Size } from '../../config/terminal';
import type { RecordEvent } from '../../mux/events';
import type { Reader } from '../../mux/reader';
import { NO_BYTES } from '../../mux/ring';
import type { Stream } from '../../mux/stream';
import { packBytes, unpackBytes } from '../../os/parcels';
import { Flood, thinned } from './flood';
import type { Picture } from './model';
import { AT_A_TIME, endsInLines, isEnough, modesAfter, onlyScrolls, type Modes } from './scan';
import { pictureOf, shortened } from './shorten';

// Of lines that only scroll, the last stay in the stream; its usual buffer has room for a late look.
const SCROLLING = { kept: 1024, lookEvery: 2800 };
const DRAWING = { keptAsItIs: 16 * 1024, lookEvery: 16 * 1024, mostWaiting: 4 * 1024 * 1024 };
// Room for the reads that come before a flood is thinned out.
const HEADROOM = 512 * 1024;
// A sequence may have been cut short where the last look ended.
const LOOK_BACK = 32;
// What came before an earlier server stopped is read back to its last clear, in these steps.
const EARLIER_BYTES = { lines: [16 * 1024], server: [16 * 1024, 512 * 1024, 8 * 1024 * 1024] };

/** Undoes the modes that stray bytes may have set, and leaves the text alone. */
export const MODE_RESET = Buffer.from(`${CANCEL}\x1b[?1000l\x1b[!p`);

/** One serves every console's keeper. */
export interface KeeperHost<Source> {
  /** The size that the far end has been told, if it can be told one. */
  window(source: Source): Size | undefined;
  /** The last bytes that the console printed before its stream had this length. */
  earlier(source: Source, count: number, length: number): Promise<Buffer>;
  /** Runs the job when there is time to spare. */
  whenFree(job: () => Promise<void>): void;
}

export interface Snapshot {
  modes(): Promise<Modes>;
  picture(size?: Partial<Size>): Promise<Picture>;
}

/** Plain lines, or an earlier server, came before what is kept. They can be read back if needed. */
interface Start {
  /** The stream's length there. */
  readonly at: number;
  /** Sequences that set the modes which held then. */
  readonly modes: string;
}

export interface KeeperState {
  readonly kept: string;
  readonly start: Start | undefined;
}

export class ScreenKeeper<Source extends { readonly stream: Stream }> {
  private readonly stream: Stream;
  readonly #reader: Reader<RecordEvent>;
  /** It stands for all output from `#start`, if there is one, to the reader's position. */
  #kept: Buffer = NO_BYTES;
  /** Sequences that set the modes in which the lines scroll; undefined while they do more than that. */
  #scrollingIn: string | undefined = '';
  #start: Start | undefined = { at: 0, modes: '' };
  /** The stream's length when it was last seen to be only scrolling. */
  #seen = 0;
  #isDue = false;
  /** What is left of output between `#kept` and the reader's position, if that had to be thinned out. */
  #flood: Flood | undefined;
  /** The stream's length at the last `resetModes`. */
  resetAt = -Infinity;
  /** It knows more than this program has read. */
  isRestored = false;

  constructor(
    private readonly source: Source,
    private readonly host: KeeperHost<Source>,
  ) {
    const stream = (this.stream = source.stream);
    const wake = (): void => this.#look();
    this.#reader = stream.read({ wake, recording: true, limit: DRAWING.mostWaiting + HEADROOM });
    this.#reader.wakeAfter(SCROLLING.lookEvery);
  }

  /** The screen as the output stands at this call, to be worked out later. */
  snapshot(): Snapshot {
    // Requests must not make more wait than a flood alone can.
    this.#thinOut(Math.max(AT_A_TIME, DRAWING.mostWaiting - this.#kept.length));
    this.#take(Infinity);
    const [kept, start, window] = [this.#kept, this.#start, this.host.window(this.source)];
    let short: Promise<Buffer> | undefined;
    const whole = (): Promise<Buffer> =>
      (short ??= this.#withStart(kept, start).then((output) => shortened(output, window)));
    return {
      async modes() {
        const output = await (kept.length > AT_A_TIME ? whole() : shortened(kept, window));
        return modesAfter((start?.modes ?? '') + output.toString('latin1'));
      },
      picture: async (size) => pictureOf(await whole(), window, size),
    };
  }

  /** For the program that replaces this one. Plain lines need none: they can be read back. */
  get state(): KeeperState | undefined {
    const { stream } = this;
    if (this.#scrollingIn === '') return undefined;
    const waiting = stream.slice(Math.max(this.#reader.position, stream.firstRecorded), stream.end);
    const start = this.#start && { ...this.#start, at: this.#start.at - stream.length };
    const all = Buffer.concat([this.#kept, this.#flood?.output ?? NO_BYTES, waiting]);
    return { kept: packBytes(thinned(all)), start };
  }

  /** Before any output. */
  restore({ kept, start }: KeeperState): void {
    [this.#kept, this.#start, this.#scrollingIn] = [unpackBytes(kept), start, undefined];
    this.isRestored = true;
  }

  resetModes(): void {
    this.#take(Infinity);
    if (this.resetAt === this.stream.length) return;
    this.resetAt = this.stream.length;
    this.#kept = Buffer.concat([this.#kept, MODE_RESET]);
    this.#scrollingIn = undefined;
  }

  /** Takes what waits, events too, which would otherwise pile up on a silent console. */
  catchUp(): void {
    // What waits for its turn stays in the stream, within the limit on all backlogs.
    if (!this.#isDue) this.#take(AT_A_TIME);
  }

  #pieces(most: number): Buffer[] {
    const reader = this.#reader;
    const pieces = [];
    const stop = reader.position + most;
    while (!reader.isEmpty && reader.position < stop) {
      const due = reader.takeEvent();
      if (!due) pieces.push(reader.take(stop - reader.position));
      else if (due.event.type === 'dropped') pieces.push(Buffer.from(CANCEL));
    }
    return pieces;
  }

  #thinOut(mostLeft: number): void {
    while (this.#reader.backlog > mostLeft)
      (this.#flood ??= new Flood()).add(Buffer.concat(this.#pieces(AT_A_TIME)));
  }

  #take(most: number): void {
    const pieces = [...(this.#flood ? [this.#flood.output] : []), ...this.#pieces(most)];
    this.#flood = undefined;
    if (pieces.length === 0) return;
    this.#kept = Buffer.concat([this.#kept, ...pieces]);
    if (!pieces.every(onlyScrolls)) this.#scrollingIn = undefined;
    if (this.#kept.length > DRAWING.keptAsItIs) this.#shortenSoon();
    this.#waitForMore();
  }

  #look(): void {
    if (this.stream.isEnded) return this.#reader.close();
    if (this.#scrollingIn !== undefined && this.#passScrolling(this.#scrollingIn)) return;
    this.#thinOut(DRAWING.mostWaiting);
    this.catchUp();
    if (this.#isDue) this.#waitForMore();
  }

  /** The way of nearly all output, which copies nothing. */
  #passScrolling(modes: string): boolean {
    const { stream } = this;
    const reader = this.#reader;
    const { position } = reader;
    if (position < stream.firstRecorded || reader.backlog < SCROLLING.kept) return false;
    for (
      let from = Math.max(position, stream.origin + this.#seen - LOOK_BACK);
      from < stream.end;
    ) {
      const bytes = stream.view(from, stream.end);
      if (!onlyScrolls(bytes)) return false;
      from += bytes.length;
    }
    this.#seen = stream.length;
    while (reader.backlog > SCROLLING.kept)
      if (!reader.takeEvent())
        reader.advance(Math.min(reader.peek().length, reader.backlog - SCROLLING.kept));
    this.#kept = NO_BYTES;
    this.#start = { at: reader.position - stream.origin, modes };
    this.#waitForMore();
    return true;
  }

  #waitForMore(): void {
    const { lookEvery } = this.#scrollingIn === undefined ? DRAWING : SCROLLING;
    this.#reader.wakeAfter(this.#isDue ? DRAWING.mostWaiting : lookEvery);
  }

  #shortenSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.#scrollingIn = undefined;
    this.host.whenFree(() =>
      this.#shorten().finally(() => {
        this.#isDue = false;
        if (this.#reader.backlog > DRAWING.lookEvery) this.#look();
        else this.#waitForMore();
      }),
    );
  }

  async #shorten(): Promise<void> {
    if (this.stream.isEnded) return;
    this.#take(AT_A_TIME);
    const before = this.#kept;
    let short = await shortened(
      await this.#withStart(before, this.#start),
      this.host.window(this.source),
    );
    const text = short.toString('latin1');
    const { otherScreen, settings, hasRegion } = modesAfter(text);
    const scrolls = !otherScreen && !hasRegion && endsInLines(before.subarray(-AT_A_TIME));
    if (!scrolls && short.length > DRAWING.keptAsItIs)
      short = (await pictureOf(short, this.host.window(this.source))).drawing;
    if (scrolls && this.#kept === before && !this.#flood) this.#scrollingIn = settings.join('');
    this.#kept = Buffer.concat([short, this.#kept.subarray(before.length)]);
    this.#start = undefined;
  }

  async #withStart(kept: Buffer, start: Start | undefined): Promise<Buffer> {
    if (!start) return kept;
    let output = kept;
    for (const count of start.at > 0 ? EARLIER_BYTES.lines : EARLIER_BYTES.server) {
      if (isEnough(output)) break;
      const earlier = await this.host.earlier(this.source, count, start.at);
      output = Buffer.concat([earlier, kept]);
      if (earlier.length < count / 2) break;
    }
    return Buffer.concat([Buffer.from(start.modes, 'latin1'), output]);
  }
}
