// How fast input may go to a line, and how long the line may seem to stand still.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConsoleSpec } from '../config/console';
import type { Line } from './line';

// What a line has taken cannot be taken back, so it gets little at a time. A Modbus frame fits.
export const LARGEST_SLICE = 512;
// A driver asks for more only when about this much has left.
export const DRIVER_BUFFER = 4096;
const ASSUMED_BAUD = 9600;
const BITS_PER_BYTE = 10;
const LEAST_PATIENCE_MS = 1000;
const POLL_MS = 20;
const [NEWLINE, RETURN] = [0x0a, 0x0d];

export type Delays = Pick<ConsoleSpec, 'charDelayMs' | 'lineDelayMs'>;

function msToSend(count: number, baud: number): number {
  return (count * BITS_PER_BYTE * 1000) / baud;
}

/** How many of the bytes go now, and the rest that follows them. CR LF is one line end. */
export function nextSlice(
  bytes: Buffer,
  { charDelayMs = 0, lineDelayMs = 0 }: Delays,
  line: Line,
): { count: number; restMs: number } {
  const endsLine = (at: number): boolean =>
    bytes[at] === NEWLINE || (bytes[at] === RETURN && bytes[at + 1] !== NEWLINE);
  const most = Math.min(bytes.length, charDelayMs ? 1 : LARGEST_SLICE);
  let count = lineDelayMs ? 1 : most;
  while (count < most && !endsLine(count - 1)) count++;
  const delayMs = Math.max(charDelayMs, endsLine(count - 1) ? lineDelayMs : 0);
  // A delay counts from when the bytes have left the port, not from when its driver took them.
  const baud = charDelayMs || lineDelayMs ? line.port?.settings().baud : 0;
  return { count, restMs: delayMs + (baud ? msToSend(count, baud) : 0) };
}

/**
 * How long a line may show no progress, in times that it needs for its driver's buffer. Going ahead
 * of earlier input loses nothing; giving it up does, and ptys and sockets hide far more than that.
 */
export const PATIENCE = { least: 0, 'to go ahead': 1.25, 'to give up': 16 };

/** Tells a slow line from one that is stuck. */
export class InputProgress {
  #movedAt = 0;
  #lastUnsent = Infinity;

  /** The line has taken bytes, which it gets time for from `restMs` on. */
  moved(restMs = 0): void {
    this.#movedAt = performance.now() + restMs;
    this.#lastUnsent = Infinity;
  }

  /** Waits until `queued` is 0 and the line has passed everything on. False if it is stuck. */
  async await(
    line: Line,
    queued: () => number | 'never mind',
    patience: keyof typeof PATIENCE,
  ): Promise<boolean> {
    for (let waiting = queued(); waiting !== 'never mind'; waiting = queued()) {
      const unsent = line.unsent?.() ?? 0;
      if (waiting + unsent === 0) break;
      if (unsent < this.#lastUnsent && this.#lastUnsent < Infinity) this.moved();
      this.#lastUnsent = unsent;
      const baud = line.port?.settings().baud || ASSUMED_BAUD;
      const bufferMs = msToSend(Math.min(DRIVER_BUFFER, waiting + unsent), baud);
      const stillMs = performance.now() - this.#movedAt;
      if (stillMs > LEAST_PATIENCE_MS + PATIENCE[patience] * bufferMs) return false;
      await sleep(POLL_MS);
    }
    return true;
  }
}
