// Cuts a tape into lines of plain text, forwards and backwards alike.
import { OutputDecoder } from '../../../config/terminal';
import { printable } from '../../../config/text';
import { applyBackspaces } from '../../plain-text';
import type { Chunk, Tape } from './tape';

export interface TextLine {
  readonly start: number;
  readonly end: number;
  /** When its first byte came. */
  readonly time: number;
  readonly text: string;
  /** `open`: there is no more so far. `long`: it goes on. `other`: a return, a silence or a hole. */
  readonly ending: 'newline' | 'open' | 'long' | 'other';
}

// A full-screen program may never end a line.
export const MAX_LINE_BYTES = 16 * 1024;
// A panic that follows an old prompt gets its own time.
const SILENCE_MS = 10_000;
// Most lines end within so many bytes.
const PIECE_BYTES = 256;
export const NEWLINE = 0x0a;
const RETURN = 0x0d;

// A lone return ends a line too, so that what it overwrites can still be found.
const LINE_END = /\n|\r(?=[^\r\n])/;

/**
 * What shows nothing: control sequences, control strings, short escapes, and control characters
 * but for tab and backspace. No text fits it in two ways, so it can be repeated without danger.
 */
export const NOISE =
  /\x1b(?:\[[0-?]*[ -/]*[@-~]?|[\]P^_X][^\x00-\x1f]*|[ -/]*[0-OQ-WYZ\\`-~])|[\x00-\x07\x0a-\x1f\x7f]/g;
const CURSOR_MOVE = /^\x1b\[[\d;]*[HfCGEd]$/;

export function plainText(raw: string): string {
  const body = raw.endsWith('\r\n') ? raw.slice(0, -2) : raw;
  if (!/[^\t -~]/.test(body)) return body;
  // Words that a menu puts in different places stay apart.
  const spaced = body.replace(NOISE, (noise) => (CURSOR_MOVE.test(noise) ? '\0' : ''));
  const bytes = spaced.replace(/\0+/g, (moves, at: number) =>
    at === 0 || at + moves.length === spaced.length ? '' : ' ',
  );
  if (!/[^\t -~]/.test(bytes)) return bytes;
  const text = new OutputDecoder().decode(Buffer.from(`${bytes}\n`, 'latin1')).slice(0, -1);
  return applyBackspaces(text).split('\t').map(printable).join('\t');
}

/** An empty line counts only if a newline makes it. */
export const isShown = (line: TextLine): boolean => line.text !== '' || line.ending === 'newline';

/** The positions in a chunk at which output began again: after a silence, or after the line was down. */
function silencesIn(chunk: Chunk): readonly number[] {
  if (chunk.silences) return chunk.silences;
  const { arrivals } = chunk;
  const found: number[] = [];
  for (let index = 2; index < arrivals.length; index += 2) {
    const position = arrivals[index] ?? 0;
    const wait = (arrivals[index + 1] ?? 0) - (arrivals[index - 1] ?? 0);
    if (Math.abs(wait) >= SILENCE_MS || position === arrivals[index - 2]) found.push(position);
  }
  return (chunk.silences = found);
}

function runsOn(earlier: Chunk, later: Chunk, position: number): boolean {
  if (earlier.end < position || later.start > position) return false;
  const wait = later.timeAt(position) - earlier.timeAt(position - 1);
  return Math.abs(wait) < SILENCE_MS && silencesIn(later)[0] !== position;
}

/** The line that starts at a position, or after the hole there. It ends by `limit`. */
export function lineAt(tape: Tape, position: number, limit: number): TextLine | undefined {
  let chunk = position < limit ? tape.at(position) : undefined;
  if (!chunk || chunk.start >= limit) return undefined;
  const start = Math.max(position, chunk.start);
  const time = chunk.timeAt(start);
  let raw = '';
  const line = (ending: TextLine['ending']): TextLine => {
    return { start, end: start + raw.length, time, text: plainText(raw), ending };
  };
  for (;;) {
    const at = start + raw.length;
    const silence: number = silencesIn(chunk).find((place) => place > at) ?? Infinity;
    const stop = Math.min(chunk.end, limit, start + MAX_LINE_BYTES, silence, at + PIECE_BYTES);
    const piece = chunk.text(at, stop);
    if (raw.endsWith('\r') && !/^[\r\n]/.test(piece)) return line('other');
    const length = piece.search(LINE_END) + 1;
    raw += length > 0 ? piece.slice(0, length) : piece;
    if (length > 0) return line(piece[length - 1] === '\n' ? 'newline' : 'other');
    if (stop === limit) return line('open');
    if (raw.length === MAX_LINE_BYTES) return line('long');
    if (stop < chunk.end && stop < silence) continue;
    const next: Chunk | undefined = stop === silence ? undefined : tape.at(stop);
    if (!next || !runsOn(chunk, next, stop)) return line('other');
    chunk = next;
  }
}

/** Where the line with this byte starts: not before `floor`, nor more than half a long line back. */
export function lineStart(tape: Tape, position: number, floor: number): number {
  const least = Math.max(floor, position - MAX_LINE_BYTES / 2);
  let chunk = tape.before(position + 1);
  if (!chunk || chunk.end <= position) return position;
  let following = chunk.bytes[position - chunk.start];
  for (let at = position; ;) {
    const silence: number = silencesIn(chunk).findLast((place) => place <= at) ?? 0;
    for (const stop = Math.max(least, chunk.start, silence); at > stop; at--) {
      const byte = chunk.bytes[at - 1 - chunk.start];
      if (byte === NEWLINE || (byte === RETURN && following !== RETURN && following !== NEWLINE))
        return at;
      following = byte;
    }
    const earlier: Chunk | undefined = at > least && at > silence ? tape.before(at) : undefined;
    if (!earlier || !runsOn(earlier, chunk, at)) return at;
    chunk = earlier;
  }
}

/** The line that ends at a position, or before the hole there. */
export function lineBefore(tape: Tape, position: number, floor: number): TextLine | undefined {
  const end = Math.min(position, (position > floor && tape.before(position)?.end) || 0);
  return end > floor ? lineAt(tape, lineStart(tape, end - 1, floor), end) : undefined;
}

/** Up to `count` shown lines that end at a position, oldest first. */
export function linesBefore(
  tape: Tape,
  position: number,
  floor: number,
  count: number,
): TextLine[] {
  const lines: TextLine[] = [];
  for (let line; lines.length < count && (line = lineBefore(tape, position, floor));) {
    if (isShown(line)) lines.push(line);
    position = line.start;
  }
  return lines.reverse();
}

export function linesAfter(tape: Tape, position: number, limit: number, count: number): TextLine[] {
  const lines: TextLine[] = [];
  for (let line; lines.length < count && (line = lineAt(tape, position, limit));) {
    if (isShown(line)) lines.push(line);
    position = line.end;
  }
  return lines;
}
