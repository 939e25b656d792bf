// Goes through a tape's lines in either direction, leaping over those that cannot match.
import { isShown, lineAt, lineBefore, lineStart, type Line } from './lines';
import type { Matcher } from './matcher';
import type { Times } from './source';
import type { Tape } from './tape';

/** Nothing was found up to here. It lets other consoles, and other requests, have their turn. */
export interface Progress {
  readonly reached: number;
  readonly time: number;
}

export interface Scan {
  readonly tape: Tape;
  readonly times: Times;
  readonly matcher: Matcher | undefined;
  /** Many tapes are being read, so each must hold little while it waits. */
  readonly isCrowded: boolean;
}

// Where a long line was cut, this much is looked at again, so that no match is cut with it.
const OVERLAP = 1024;
// A slow pattern on long lines still gives way several times a second.
const BYTES_BETWEEN_PROGRESS = 8 * 1024;

export const isDuring = (time: number, { since, until }: Times): boolean =>
  time === 0 || (time >= since && time <= until);

export function isWanted({ times, matcher }: Scan, line: Line): boolean {
  return isShown(line) && isDuring(line.time, times) && matcher?.test(line.text) !== false;
}

/** The wanted lines that start from `from` and before `to`; and an unfinished last one, wanted or not. */
export function* scanForward(
  scan: Scan,
  from: number,
  to: number,
  limit: number,
): Generator<Line | Progress> {
  const { tape, matcher } = scan;
  let examined = 0;
  for (let position = from; position < to;) {
    const chunk = tape.at(position);
    if (!chunk || chunk.start >= to) return;
    const candidates =
      position > chunk.start || position === from ? matcher?.candidatesIn(chunk) : undefined;
    if (candidates) {
      // The chunk's last line may run on into the next, so it is always looked at.
      const target = candidates.find((place) => place >= position) ?? chunk.end - 1;
      position = lineStart(tape, Math.min(target, to - 1), position);
      if (target === chunk.end - 1 && tape.isAtEdge(chunk, 'forward')) {
        tape.rest(position, false);
        yield { reached: position, time: chunk.timeAt(position) };
      }
    }
    const line = lineAt(tape, position, limit);
    if (!line) return;
    position = line.end;
    if (line.ending === 'open' || isWanted(scan, line)) {
      if (matcher && scan.isCrowded) tape.rest(position, true);
      yield line;
      continue;
    }
    if (line.ending === 'long' && matcher) position -= OVERLAP;
    if ((examined += line.end - line.start) < BYTES_BETWEEN_PROGRESS) continue;
    examined = 0;
    if (!candidates && scan.isCrowded) tape.rest(position, true);
    yield { reached: position, time: line.time };
  }
}

/** The wanted lines that end by `from`, newest first. */
export function* scanBackward(scan: Scan, from: number, floor: number): Generator<Line | Progress> {
  const { tape, matcher } = scan;
  let examined = 0;
  for (let position = from; position > floor;) {
    const chunk = tape.before(position);
    if (!chunk || chunk.end <= floor) return;
    const candidates =
      position < chunk.end || position === from ? matcher?.candidatesIn(chunk) : undefined;
    if (candidates) {
      const target = candidates.findLast((place) => place < position) ?? chunk.start;
      position = lineAt(tape, Math.max(target, floor), position)?.end ?? position;
      if (target === chunk.start && tape.isAtEdge(chunk, 'backward')) {
        tape.rest(position, false);
        yield { reached: position, time: chunk.timeAt(position - 1) };
      }
    }
    const line = lineBefore(tape, position, floor);
    if (!line) return;
    position = line.start;
    if (isWanted(scan, line)) {
      if (matcher && scan.isCrowded) tape.rest(position, true);
      yield line;
      continue;
    }
    if (line.end - line.start > 2 * OVERLAP && matcher && line.start > floor) position += OVERLAP;
    if ((examined += line.end - line.start) < BYTES_BETWEEN_PROGRESS) continue;
    examined = 0;
    if (!candidates && scan.isCrowded) tape.rest(position, true);
    yield { reached: position, time: line.time };
  }
}
