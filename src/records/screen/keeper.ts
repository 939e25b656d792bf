// The reader that keeps, of all that a console has printed, what it takes to draw its screen.
import { CANCEL, LARGEST_SIZE, type Size } from '../../config/terminal';
import type { RecordEvent } from '../../mux/events';
import type { Reader } from '../../mux/reader';
import { NO_BYTES } from '../../mux/ring';
import type { Stream } from '../../mux/stream';
import type { Picture } from './model';
import {
  endsInLines,
  isEnough,
  type Modes,
  lastClear,
  lastRunOfLines,
  modesAfter,
  onlyScrolls,
  sizeDrawnIn,
  unfinished,
} from './scan';

// Of lines that only scroll, a screenful stays in the stream; the two fit its smallest buffer.
const SCROLLING = { kept: 2048, lookEvery: 3400 };
const DRAWING = { keptAsItIs: 16 * 1024, lookEvery: 16 * 1024, mostWaiting: 4 * 1024 * 1024 };
const LONGEST_RUN = 128 * 1024;
// A clear goes by the cursor and the colours that came just before it.
const BEFORE_A_CLEAR = 4096;
// What came before this server is read back to its last clear, in these steps.
const EARLIER_BYTES = [16 * 1024, 512 * 1024, 8 * 1024 * 1024];

/** Undoes the modes that stray bytes may have set, and leaves the text alone. */
export const MODE_RESET = Buffer.from(`${CANCEL}\x1b[?1000l\x1b[!p`);

export interface KeeperHost {
  /** The size that the far end has been told, if it can be told one. */
  window(): Size | undefined;
  /** The last bytes that the console printed before this server started. */
  earlier(count: number): Promise<Buffer>;
  /** Runs the job when there is time to spare. */
  whenFree(job: () => Promise<void>): void;
}

export interface Snapshot {
  modes(): Modes;
  picture(size?: Partial<Size>): Promise<Picture>;
}

/** A page of lines in the line-drawing set is the work of noise, and must not garble all that follows. */
const outlastsLines = (setting: string): boolean => setting !== '\x1b(0' && setting !== '\x0e';

/** Drops what can no longer show, but for the modes that it set. */
function withoutHidden(output: Buffer): Buffer {
  const reset = output.lastIndexOf('\x1bc');
  const bytes = output.subarray(Math.max(0, reset));
  const text = bytes.toString('latin1');
  const run = lastRunOfLines(text);
  const lead = Math.max(0, lastClear(bytes) - BEFORE_A_CLEAR);
  const start = Math.max(lead - unfinished(bytes.subarray(0, lead)), run);
  if (start <= 0) return bytes;
  const { otherScreen, settings, hasRegion } = modesAfter(text.slice(0, start));
  // An editor's screen has another beneath it, and what is outside a region does not scroll.
  if (otherScreen || (hasRegion && start === run)) return bytes;
  const lasting = start === run ? settings.filter(outlastsLines) : settings;
  return Buffer.concat([Buffer.from(lasting.join(''), 'latin1'), bytes.subarray(start)]);
}

async function pictureOf(
  output: Buffer,
  window: Size | undefined,
  wanted: Partial<Size> = {},
): Promise<Picture> {
  const usual = window ?? sizeDrawnIn(output);
  const side = (name: keyof Size): number =>
    Math.min(LARGEST_SIZE[name], wanted[name] ?? usual[name]);
  return (await import('./model')).draw(output, {
    columns: Math.max(2, side('columns')),
    rows: side('rows'),
  });
}

export class ScreenKeeper {
  readonly #reader: Reader<RecordEvent>;
  /** It stands for all output before the reader's position. */
  #kept: Buffer = NO_BYTES;
  /** Sequences that set the modes in which the lines scroll; undefined while they do more than that. */
  #scrollingIn: string | undefined = '';
  /** Nothing since the server's start has been dropped, so what came before may still show. */
  #reachesStart = true;
  #isDue = false;
  /** The stream's length at the last `resetModes`. */
  resetAt = -Infinity;

  constructor(
    private readonly stream: Stream,
    private readonly host: KeeperHost,
  ) {
    const wake = (): void => this.#look();
    this.#reader = stream.read({ wake, recording: true, limit: DRAWING.mostWaiting });
    this.#reader.wakeAfter(SCROLLING.lookEvery);
  }

  /** The screen as the output stands at this call, to be worked out later. */
  snapshot(): Snapshot {
    this.catchUp();
    const [kept, reachesStart, window] = [this.#kept, this.#reachesStart, this.host.window()];
    return {
      modes: () => modesAfter(withoutHidden(kept).toString('latin1')),
      picture: async (size) =>
        pictureOf(withoutHidden(reachesStart ? await this.#withEarlier(kept) : kept), window, size),
    };
  }

  resetModes(): void {
    this.catchUp();
    if (this.resetAt === this.stream.length) return;
    this.resetAt = this.stream.length;
    this.#kept = Buffer.concat([this.#kept, MODE_RESET]);
    this.#scrollingIn = undefined;
  }

  /** Takes all that waits, events too, which would otherwise pile up on a silent console. */
  catchUp(): void {
    const reader = this.#reader;
    const pieces = [];
    while (!reader.isEmpty) {
      const due = reader.takeEvent();
      if (!due) pieces.push(reader.take());
      else if (due.event.type === 'dropped') pieces.push(Buffer.from(CANCEL));
    }
    if (pieces.length === 0) return;
    this.#kept = Buffer.concat([this.#kept, ...pieces]);
    if (!pieces.every(onlyScrolls)) this.#scrollingIn = undefined;
    if (this.#kept.length > DRAWING.keptAsItIs) this.#shortenSoon();
    this.#waitForMore();
  }

  #look(): void {
    if (this.stream.isEnded) return this.#reader.close();
    if (this.#scrollingIn !== undefined && this.#passScrolling(this.#scrollingIn)) return;
    // What waits for its turn stays in the stream, within the limit on all backlogs.
    if (!this.#isDue) this.catchUp();
  }

  /** The way of nearly all output, which copies nothing. */
  #passScrolling(modes: string): boolean {
    const { stream } = this;
    const reader = this.#reader;
    const { position } = reader;
    const first = stream.view(position, stream.end);
    const rest = stream.view(position + first.length, stream.end);
    if (position < stream.firstRecorded || reader.backlog < SCROLLING.kept) return false;
    if (!onlyScrolls(first) || !onlyScrolls(rest)) return false;
    while (reader.backlog > SCROLLING.kept)
      if (!reader.takeEvent())
        reader.advance(Math.min(reader.peek().length, reader.backlog - SCROLLING.kept));
    this.#kept = modes ? Buffer.from(modes, 'latin1') : NO_BYTES;
    this.#reachesStart = false;
    this.#waitForMore();
    return true;
  }

  #waitForMore(): void {
    this.#reader.wakeAfter((this.#scrollingIn === undefined ? DRAWING : SCROLLING).lookEvery);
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
    this.catchUp();
    const before = this.#kept;
    let short = withoutHidden(this.#reachesStart ? await this.#withEarlier(before) : before);
    const text = short.toString('latin1');
    const { otherScreen, settings, hasRegion } = modesAfter(text);
    const scrolls = !otherScreen && !hasRegion && endsInLines(before.subarray(-LONGEST_RUN));
    if (!scrolls && short.length > DRAWING.keptAsItIs)
      short = (await pictureOf(short, this.host.window())).drawing;
    if (scrolls && this.#kept === before) this.#scrollingIn = settings.join('');
    this.#kept = Buffer.concat([short, this.#kept.subarray(before.length)]);
    this.#reachesStart = false;
  }

  async #withEarlier(output: Buffer): Promise<Buffer> {
    let whole = output;
    for (const count of EARLIER_BYTES) {
      if (isEnough(whole)) break;
      const earlier = await this.host.earlier(count);
      whole = Buffer.concat([earlier, output]);
      if (earlier.length < count / 2) break;
    }
    return whole;
  }
}
