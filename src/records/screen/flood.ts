// Picks, of output that comes faster than it can be drawn, what is likeliest to be on the screen still.
import { CANCEL } from '../../config/terminal';
import { NO_BYTES } from '../../mux/ring';
import { AT_A_TIME, BEFORE_A_CLEAR, lastClear, placeToResume } from './scan';

// A menu follows a clear, or is the last lines; what comes in floods after it is its clock.
const KEPT = { afterClear: 64 * 1024, lines: 16 * 1024 };
const GAP = Buffer.from(CANCEL);

export class Flood {
  #afterClear: Buffer = NO_BYTES;
  #lines: Buffer = NO_BYTES;
  /** Leads into what follows the last piece. */
  #latest: Buffer = NO_BYTES;
  #room = KEPT.afterClear;

  /** The pieces follow on from each other. */
  add(piece: Buffer): void {
    const clear = lastClear(piece);
    const start = Math.max(0, clear - BEFORE_A_CLEAR);
    if (clear >= 0) {
      this.#afterClear = this.#lines = NO_BYTES;
      this.#room = KEPT.afterClear;
    }
    const end = Math.min(piece.length, start + this.#room);
    this.#afterClear = Buffer.concat([this.#afterClear, piece.subarray(start, end)]);
    this.#room -= end - start;
    const lineEnd = piece.lastIndexOf('\n') + 1;
    const resumes = Math.max(end, lineEnd, placeToResume(piece));
    this.#latest = Buffer.concat([resumes > end ? GAP : NO_BYTES, piece.subarray(resumes)]);
    if (lineEnd <= end) return;
    const linesStart = placeToResume(piece.subarray(0, Math.max(0, lineEnd - KEPT.lines)));
    this.#lines = Buffer.concat([GAP, piece.subarray(Math.max(end, linesStart), lineEnd)]);
  }

  /** Output that stands for all the pieces. */
  get output(): Buffer {
    return Buffer.concat([this.#afterClear, this.#lines, this.#latest]);
  }
}

/** The output itself if it is short; or else its end, after what stands for the rest. */
export function thinned(output: Buffer): Buffer {
  if (output.length <= 2 * AT_A_TIME) return output;
  const flood = new Flood();
  flood.add(output.subarray(0, -AT_A_TIME));
  return Buffer.concat([flood.output, output.subarray(-AT_A_TIME)]);
}
