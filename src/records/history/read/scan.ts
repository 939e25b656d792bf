// Goes through a tape's lines in either direction, leaping over those that cannot match.
import { isShown, lineAt, lineBefore, lineStart, type TextLine } from './text-lines';
import type { SearchPattern } from './search-pattern';
import type { Times } from './source';
import type { Chunk, Tape } from './tape';

/** Nothing was found up to here. It lets other consoles, and other requests, have their turn. */
export interface ScanProgress {
  readonly reached: number;
  readonly time: number;
}

export interface Scan {
  readonly tape: Tape;
  readonly times: Times;
  readonly matcher: SearchPattern | undefined;
  /** Many tapes are being read, so each must hold little while it waits. */
  readonly isCrowded: boolean;
}

// Where a long line was cut, this much is looked at again, so that no match is cut with it.
const OVERLAP = 1024;
// A slow pattern on long lines still gives way several times a second.
const BYTES_BETWEEN_PROGRESS = 8 * 1024;

export const isDuring = (time: number, { since, until }: Times): boolean =>
  time === 0 || (time >= since && time <= until);

export function isWanted({ times, matcher }: Scan, line: TextLine): boolean {
  return isShown(line) && isDuring(line.time, times) && matcher?.test(line.text) !== false;
}

/** Where the next line that may match is. With a time, all that has been fetched is used up. */
type Leap = { readonly to: number; readonly time?: number } | undefined;

// The lines at the ends of what has been fetched may run on beyond it, so they are always looked at.
function leapForward({ tape, matcher }: Scan, position: number, to: number): Leap {
  let chunk = tape.at(position);
  if (!matcher || !chunk || position <= chunk.start) return undefined;
  for (;;) {
    const candidates = matcher.candidatesIn(chunk);
    if (!candidates) return undefined;
    const target = candidates.find((place) => place >= position);
    const goesOn = target === undefined && chunk.end < to;
    const next: Chunk | undefined = tape.beside(chunk, 1);
    if (!goesOn || !next || matcher.maySpan(chunk, next)) {
      const start = lineStart(tape, Math.min(target ?? chunk.end - 1, to - 1), position);
      return { to: start, time: goesOn && !next ? chunk.timeAt(start) : undefined };
    }
    chunk = next;
  }
}

function leapBackward({ tape, matcher }: Scan, position: number, floor: number): Leap {
  let chunk = tape.before(position);
  if (!matcher || !chunk || position >= chunk.end) return undefined;
  for (;;) {
    const candidates = matcher.candidatesIn(chunk);
    if (!candidates) return undefined;
    const target = candidates.findLast((place) => place < position);
    const goesOn = target === undefined && chunk.start > floor;
    const next: Chunk | undefined = tape.beside(chunk, -1);
    if (!goesOn || !next || matcher.maySpan(next, chunk)) {
      const end = lineAt(tape, Math.max(target ?? chunk.start, floor), position)?.end ?? position;
      return { to: end, time: goesOn && !next ? chunk.timeAt(end - 1) : undefined };
    }
    chunk = next;
  }
}

/** The wanted lines that start from `from` and before `to`; and an unfinished last one, wanted or not. */
export function* scanForward(
  scan: Scan,
  from: number,
  to: number,
  limit: number,
): Generator<TextLine | ScanProgress> {
  const { tape, matcher, isCrowded } = scan;
  for (let position = from, examined = 0; position < to;) {
    const leap = leapForward(scan, position, to);
    position = leap?.to ?? position;
    if (leap?.time !== undefined) {
      if (isCrowded) tape.release();
      examined = 0;
      yield { reached: position, time: leap.time };
    }
    const line = lineAt(tape, position, limit);
    if (!line || line.start >= to) return;
    const isGiven = line.ending === 'open' || isWanted(scan, line);
    position = line.end - (!isGiven && line.ending === 'long' && matcher ? OVERLAP : 0);
    if (!isGiven && (examined += line.end - line.start) < BYTES_BETWEEN_PROGRESS) continue;
    examined = 0;
    if (isCrowded) tape.rest(position);
    yield isGiven ? line : { reached: position, time: line.time };
  }
}

/** The wanted lines that end by `from`, newest first. */
export function* scanBackward(
  scan: Scan,
  from: number,
  floor: number,
): Generator<TextLine | ScanProgress> {
  const { tape, matcher, isCrowded } = scan;
  for (let position = from, examined = 0; position > floor;) {
    const leap = leapBackward(scan, position, floor);
    position = leap?.to ?? position;
    if (leap?.time !== undefined) {
      if (isCrowded) tape.release();
      examined = 0;
      yield { reached: position, time: leap.time };
    }
    const line = lineBefore(tape, position, floor);
    if (!line) return;
    const isGiven = isWanted(scan, line);
    const mayBeCut = line.end - line.start > 2 * OVERLAP && line.start > floor;
    position = line.start + (!isGiven && mayBeCut && matcher ? OVERLAP : 0);
    if (!isGiven && (examined += line.end - line.start) < BYTES_BETWEEN_PROGRESS) continue;
    examined = 0;
    if (isCrowded) tape.rest(position);
    yield isGiven ? line : { reached: position, time: line.time };
  }
}
