// The terminal line that a getty lends to `mx` or `ma`, as something to read and write.
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Channel } from '../os/channel';
import { drainOutput, setBreak } from '../os/termios';

export interface HandedLine {
  /** Raw and non-blocking. It stays the getty's. */
  readonly fd: number;
  /** Such as `ttyS0` or `pts/3`. */
  readonly name: string;
  /** Fires on a hang-up, and when the getty is told to stop. */
  readonly signal: AbortSignal;
  log(level: 'error' | 'warning' | 'info', message: string): void;
}

const BREAK_MS = 250;
// Output that flow control holds up for this long is not waited for before a break.
const DRAIN_STALL_MS = 500;

export class LineStream {
  readonly channel: Channel;
  /** Fires when the line has ended, however that showed. */
  readonly over: AbortSignal;
  readonly #events = new EventEmitter();

  /** The bytes that `onData` gets are valid only during the call. */
  constructor(line: HandedLine, onData: (bytes: Buffer) => void) {
    const over = new AbortController();
    this.over = over.signal;
    if (line.signal.aborted) over.abort();
    line.signal.addEventListener('abort', () => over.abort(), { signal: over.signal });
    this.channel = new Channel(line.fd, {
      data: onData,
      drain: () => this.#events.emit('drain'),
      end: () => over.abort(),
    });
  }

  /** Resolves when the kernel has taken the bytes, or `signal` fires. */
  async write(bytes: Buffer, signal: AbortSignal): Promise<void> {
    if (!this.channel.write(bytes)) await this.drained(signal);
  }

  /** Resolves when the kernel next has all that was written, or `signal` fires. */
  async drained(signal: AbortSignal): Promise<void> {
    await once(this.#events, 'drain', { signal }).catch(() => {});
  }

  /** After what was written before. */
  async sendBreak(): Promise<void> {
    const { fd } = this.channel;
    await drainOutput(fd, DRAIN_STALL_MS, this.over);
    setBreak(fd, true);
    await sleep(BREAK_MS);
    setBreak(fd, false);
  }
}
