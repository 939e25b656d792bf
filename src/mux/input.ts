// The way to a line: typed bytes wait here while it is full, and break sequences take their turn.
import { setTimeout as sleep } from 'node:timers/promises';
import type { SendStep } from '../config/console';
import { ByteQueue } from '../os/byte-queue';
import type { Line } from './line';

// Larger than any paste, so that a writer's escapes are still read while the line takes nothing.
export const MAX_WAITING_INPUT = 4 * 1024 * 1024;
const PIECE = 4096;
// How long a line may take nothing before whatever waits for earlier input goes ahead.
const STALL_MS = 1000;
const STALL_POLL_MS = 20;

export class Input {
  readonly #waiting = new ByteQueue();
  #line: Line | undefined;
  #lineFull = false;
  #drains = 0;
  /** Ends when the last sequence asked for has been sent. */
  #sequences: Promise<unknown> | undefined;
  #inSequence = false;

  constructor(private readonly onRoom: () => void) {}

  get isEmpty(): boolean {
    return this.#waiting.length === 0 && !this.#lineFull;
  }

  /** False once so much waits that the writer should stop. */
  write(bytes: Buffer, user?: string): boolean {
    if (this.#line && this.isEmpty && !this.#inSequence && bytes.length <= PIECE) {
      this.#lineFull = !this.#line.write(bytes, user);
      return true;
    }
    this.#waiting.push(bytes);
    this.#pump(user);
    return this.#waiting.length < MAX_WAITING_INPUT;
  }

  /** Input flows to this line from now on; without one it waits. */
  connect(line: Line | undefined): void {
    this.#line = line;
    this.drain();
  }

  drain(): void {
    this.#lineFull = false;
    this.#drains++;
    this.#pump();
    if (this.#waiting.length < MAX_WAITING_INPUT / 2) this.onRoom();
  }

  discard(): void {
    this.#waiting.clear();
    this.onRoom();
  }

  /** Waits until all input has gone to the line, or the line has stopped taking it. */
  async flushed(): Promise<void> {
    let drains = this.#drains;
    for (let stalledMs = 0; this.#line && !this.isEmpty && stalledMs < STALL_MS;) {
      await sleep(STALL_POLL_MS);
      stalledMs = drains === this.#drains ? stalledMs + STALL_POLL_MS : 0;
      drains = this.#drains;
    }
  }

  /** Sends the steps after what was typed before, with nothing typed in between them. */
  send(steps: readonly SendStep[]): Promise<void> {
    const line = this.#line;
    const done = (this.#sequences ?? Promise.resolve()).then(() => this.#send(steps, line));
    this.#sequences = done.catch(() => {});
    return done;
  }

  async #send(steps: readonly SendStep[], line: Line | undefined): Promise<void> {
    if (!line) throw new Error('the line is down');
    await this.flushed();
    this.#inSequence = true;
    try {
      for (const step of steps) {
        if (line !== this.#line) throw new Error('the line went down');
        if (step === 'break') await line.sendBreak?.();
        else if ('delayMs' in step) await sleep(step.delayMs);
        else if (!line.write(step.bytes)) this.#lineFull = true;
      }
    } finally {
      this.#inSequence = false;
      if (!this.#lineFull) this.drain();
    }
  }

  #pump(user?: string): void {
    while (this.#line && !this.#lineFull && !this.#inSequence && this.#waiting.length > 0) {
      this.#lineFull = !this.#line.write(this.#waiting.shift(PIECE), user);
    }
  }
}
