// A console's record of what it said: its log file with markers and time stamps, and replay.
import type { ConsoleSpec } from '../../config/console';
import { printable } from '../../config/text';
import { LONGEST_TIMER_MS, within } from '../../os/pacing';
import type { LogFile } from './file';
import type { LogFiles } from './files';
import { hexDump, lastLines, LineStamper } from './formats';
import { Recent } from './recent';
import { marker, msUntilMark } from '../../os/time-stamps';

// What is kept in memory: a screenful where the file holds the rest, else enough for a replay.
const RECENT_WITH_FILE = 1024;
const RECENT_WITHOUT_FILE = 64 * 1024;
// A replay looks back this far for each line asked for, within these bounds.
const REPLAY_BYTES = { perLine: 1024, least: 64 * 1024, most: 1024 * 1024 };
const REPLAY_PATIENCE_MS = 2000;
// How long a flood waits for a slow disk before the log is left to lose bytes instead.
const SLOW_DISK_PATIENCE_MS = 2000;

type LogSettings = Pick<ConsoleSpec, 'log' | 'marks'>;

export class ConsoleLog {
  /** False while the writer has switched logging off. */
  enabled = true;
  file: LogFile | undefined;
  readonly #recent = new Recent();
  #stamper: LineStamper | undefined;
  #markTimer: NodeJS.Timeout | undefined;
  #waitsForDisk = false;

  constructor(
    private readonly files: LogFiles,
    private spec: LogSettings,
    private readonly holdLine: () => () => void,
  ) {
    this.#start();
  }

  update(spec: LogSettings): void {
    const { file, spec: previous } = this;
    this.spec = spec;
    this.#start(previous);
    // Released last, so that a file that stays in use stays open.
    if (file) this.files.release(file);
  }

  close(): void {
    clearTimeout(this.#markTimer);
    if (this.file) this.files.release(this.file);
    this.file = undefined;
  }

  output(bytes: Buffer): void {
    if (!this.enabled) return;
    this.#recent.push(bytes, this.#replaysFromFile() ? RECENT_WITH_FILE : RECENT_WITHOUT_FILE);
    this.#write(bytes, true);
    if (this.file?.isBehind && !this.#waitsForDisk) void this.#waitForDisk(this.file);
  }

  input(bytes: Buffer): void {
    if (this.enabled && this.spec.log?.input) this.#write(bytes, false);
  }

  /** Writes `[-- TEXT -- DATE]`, in the logs that have markers. */
  mark(text: string): void {
    if (this.spec.log?.style === 'marked') this.file?.append(marker(printable(text)));
  }

  markIf(kind: 'activity' | 'breaks' | 'tasks', text: string): void {
    if (this.spec.marks[kind]) this.mark(text);
  }

  /** `cause` ends the marker: `by WHO`, or in brackets why the writer has gone. */
  setEnabled(enabled: boolean, cause: string): void {
    if (enabled === this.enabled) return;
    this.enabled = enabled;
    this.mark(`Console logging ${enabled ? 'restored' : 'disabled'} ${cause}`);
  }

  /** The last `count` bytes of what is in memory, which is at least a kilobyte of output. */
  recent(count = Infinity): Buffer {
    return this.#recent.contents(count);
  }

  /** Up to `count` bytes that end exactly where the output stands at this call. */
  async tail(count: number): Promise<Buffer> {
    const inMemory = this.recent(count);
    if (!this.file || !this.#replaysFromFile()) return inMemory;
    return (await within(REPLAY_PATIENCE_MS, this.file.tail(count), undefined)) ?? inMemory;
  }

  async replay(lines: number): Promise<Buffer> {
    const { perLine, least, most } = REPLAY_BYTES;
    return lastLines(await this.tail(Math.min(most, Math.max(least, lines * perLine))), lines);
  }

  async #waitForDisk(file: LogFile): Promise<void> {
    const written = file.flush();
    const release = this.holdLine();
    this.#waitsForDisk = true;
    await within(SLOW_DISK_PATIENCE_MS, written, undefined);
    release();
    await written;
    this.#waitsForDisk = false;
  }

  #replaysFromFile(): boolean {
    const { log } = this.spec;
    return this.file?.canReplay === true && log?.style !== 'hex' && !log?.input;
  }

  #write(bytes: Buffer, isOutput: boolean): void {
    const { file, spec } = this;
    if (!file) return;
    if (spec.log?.style === 'hex')
      file.append(hexDump((spec.log.outputSide === 'L') === isOutput ? 'L' : 'R', bytes));
    else if (this.#stamper) this.#stamper.stamp(bytes, (piece) => file.append(piece));
    else file.append(bytes);
  }

  #start(previous?: LogSettings): void {
    const { log, marks } = this.spec;
    this.file = log && this.files.acquire(log);
    if (marks.everyLines !== previous?.marks.everyLines) {
      this.#stamper = marks.everyLines > 0 ? new LineStamper(marks.everyLines) : undefined;
    }
    if (marks.everySeconds !== previous?.marks.everySeconds) this.#scheduleMark();
  }

  #scheduleMark(): void {
    clearTimeout(this.#markTimer);
    const { everySeconds } = this.spec.marks;
    if (everySeconds === 0) return;
    const mark = (): void => {
      this.mark('MARK');
      this.#scheduleMark();
    };
    this.#markTimer = setTimeout(
      mark,
      Math.min(LONGEST_TIMER_MS, msUntilMark(everySeconds)),
    ).unref();
  }
}
