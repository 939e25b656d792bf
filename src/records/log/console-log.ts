// The reader that keeps a console's log file: output, events as conserver's markers, and replay.
import type { ConsoleSpec } from '../../config/console';
import { printable } from '../../config/text';
import type { Dropped, Placed, RecordEvent } from '../../mux/events';
import type { Reader } from '../../mux/reader';
import type { Stream } from '../../mux/stream';
import { LONGEST_TIMER_MS, within } from '../../os/pacing';
import { marker, msUntilMark } from '../../os/time-stamps';
import { WRITE_AT_ONCE, type LogFile } from './file';
import type { LogFeeder } from './file-host';
import type { LogFiles } from './files';
import { tailOfForerunners } from './forerunners';
import { hexDump, lastLines, LineStamper, markerText } from './formats';
import { SLOW_DISK_PATIENCE_MS } from './unwritten';

// A replay looks back this far for each line asked for, within these bounds.
const REPLAY_BYTES = { perLine: 1024, least: 64 * 1024, most: 1024 * 1024 };
const REPLAY_PATIENCE_MS = 2000;

type LogSettings = Pick<ConsoleSpec, 'log' | 'marks'>;

export interface Logged {
  readonly spec: LogSettings;
  readonly stream: Stream;
  readonly supervisor: { hold(): () => void };
}

export class ConsoleLog implements LogFeeder {
  file: LogFile | undefined;
  #spec: LogSettings;
  #reader: Reader<RecordEvent> | undefined;
  #stamper: LineStamper | undefined;
  #markTimer: NodeJS.Timeout | undefined;
  #isDue = false;
  #isPouring = false;
  #waitsForDisk = false;

  constructor(
    private readonly files: LogFiles,
    private readonly console: Logged,
  ) {
    this.#spec = console.spec;
  }

  /** Starts, or takes new settings. */
  follow(spec: LogSettings): void {
    this.pour();
    const { file } = this;
    const previous = file && this.#spec.marks;
    const { log, marks } = (this.#spec = spec);
    this.file = log && this.files.acquire({ ...log, marksCrash: true });
    // Released last, so that a file that stays in use stays open.
    if (file) this.files.release(file);
    if (!this.#replaysFromFile()) this.console.stream.keep();
    if (!log) return this.#stop();
    this.#reader ??= this.console.stream.read({
      recording: true,
      firm: true,
      limit: Infinity,
      wake: () => this.#wake(),
    });
    if (marks.everyLines !== previous?.everyLines)
      this.#stamper = marks.everyLines > 0 ? new LineStamper(marks.everyLines) : undefined;
    if (marks.everySeconds !== previous?.everySeconds) this.#scheduleMark();
  }

  /** Up to `count` bytes that end exactly where the output stands at this call. */
  async tail(count: number): Promise<Buffer> {
    const inMemory = this.console.stream.recent(count);
    if (!this.file || !this.#replaysFromFile()) return inMemory;
    const { file } = this;
    const own = await within(REPLAY_PATIENCE_MS, file.tail(count), undefined);
    if (!own || own.length >= count) return own ?? inMemory;
    const { rotations } = file;
    const reading = tailOfForerunners(file.options.path, count - own.length, (other) =>
      this.files.isInUse(other),
    );
    const earlier = await within(REPLAY_PATIENCE_MS, reading, undefined);
    // After another rotation, the newest forerunner holds what came later.
    return earlier && rotations === file.rotations ? Buffer.concat([earlier, own]) : own;
  }

  async replay(lines: number): Promise<Buffer> {
    const { perLine, least, most } = REPLAY_BYTES;
    return lastLines(await this.tail(Math.min(most, Math.max(least, lines * perLine))), lines);
  }

  pour(): void {
    const { file } = this;
    const reader = this.#reader;
    if (!file || !reader) return;
    this.#isDue = false;
    reader.wakeAfter();
    // An `append` that starts a write comes back here.
    if (this.#isPouring) return;
    this.#isPouring = true;
    try {
      while (!reader.isEmpty) {
        const due = reader.takeEvent();
        if (due) this.#spellEvent(due, file);
        else this.#spellBytes(reader.next(), true, file);
      }
    } finally {
      this.#isPouring = false;
    }
    if (!file.canReplay) this.console.stream.keep();
    if (file.isBehind && !this.#waitsForDisk) void this.#waitForDisk(file);
  }

  /** Output is left in the stream until the file is written, unless its time or order would blur. */
  #wake(): void {
    const { file } = this;
    const { log } = this.#spec;
    const isPlain = file?.users === 1 && !this.#stamper && log?.style !== 'hex' && !log?.input;
    if (this.console.stream.isEnded) {
      this.pour();
      this.#stop();
    } else if (this.#isDue || !isPlain) {
      this.pour();
    } else {
      this.#isDue = true;
      this.#reader?.wakeAfter(WRITE_AT_ONCE);
      file.collectFrom(this);
    }
  }

  #spellEvent({ event, time }: Placed<RecordEvent | Dropped>, file: LogFile): void {
    if (event.type === 'typed') return this.#spellBytes(event.bytes, false, file);
    const { log, marks } = this.#spec;
    const text = log?.style === 'marked' ? markerText(event, marks) : undefined;
    if (text !== undefined) file.append(marker(printable(text), new Date(time)));
  }

  #spellBytes(bytes: Buffer, isOutput: boolean, file: LogFile): void {
    const { log } = this.#spec;
    if (log?.style === 'hex')
      file.append(hexDump((log.outputSide === 'L') === isOutput ? 'L' : 'R', bytes));
    else if (this.#stamper) this.#stamper.stamp(bytes, (piece) => file.append(piece));
    else file.append(bytes);
  }

  async #waitForDisk(file: LogFile): Promise<void> {
    const written = file.flush();
    const release = this.console.supervisor.hold();
    this.#waitsForDisk = true;
    await within(SLOW_DISK_PATIENCE_MS, written, undefined);
    release();
    await written;
    this.#waitsForDisk = false;
  }

  #replaysFromFile(): boolean {
    const { log } = this.#spec;
    return this.file?.canReplay === true && log?.style !== 'hex' && !log?.input;
  }

  #scheduleMark(): void {
    clearTimeout(this.#markTimer);
    const { everySeconds } = this.#spec.marks;
    if (everySeconds === 0) return;
    const mark = (): void => {
      this.#reader?.insert({ type: 'note', kind: 'user', text: 'MARK' });
      this.#scheduleMark();
    };
    const waitMs = Math.min(LONGEST_TIMER_MS, msUntilMark(everySeconds));
    this.#markTimer = setTimeout(mark, waitMs).unref();
  }

  #stop(): void {
    clearTimeout(this.#markTimer);
    this.#reader?.close();
    if (this.file) this.files.release(this.file);
    this.file = this.#reader = undefined;
  }
}
