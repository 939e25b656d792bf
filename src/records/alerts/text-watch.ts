// Finds texts in a stream of bytes, however reads or colours split them, and reports the line of each.
import { withoutEscapes } from '../plain-text';
import { unfinished } from '../screen/scan';

const [NEWLINE, ESCAPE] = [0x0a, 0x1b];
// How much of a line is kept on either side of a text.
const LINE_REACH = 512;
const PIECE = 64 * 1024;

// Every watch searches in this one buffer, so that a read allocates nothing.
let window = Buffer.allocUnsafeSlow(0);

export interface Wanted {
  readonly text: Buffer;
  /** Asked at the first sighting in each read. False: this one is of no interest. */
  sighted(): boolean;
  /** Follows a sighting, once its line has ended or `flush` is called. */
  report(line: Buffer): void;
}

interface OpenLine {
  readonly wanted: Wanted;
  line: Buffer;
  room: number;
}

export class TextWatch {
  /** The end of the stream so far: room for all but the last byte of a text, and its line's start. */
  #carry = Buffer.allocUnsafeSlow(0);
  #carried = 0;
  #wanted: readonly Wanted[] = [];
  #open: OpenLine[] = [];

  /** May be called again mid-stream. */
  watchFor(wanted: readonly Wanted[]): void {
    this.#wanted = wanted;
    const size = LINE_REACH + Math.max(0, ...wanted.map(({ text }) => text.length));
    if (size > this.#carry.length) this.#carry = Buffer.concat([this.#carry], size);
    if (size + PIECE > window.length) window = Buffer.allocUnsafeSlow(size + PIECE);
  }

  push(bytes: Buffer): void {
    if (bytes.length <= PIECE) return this.#search(bytes);
    for (let at = 0; at < bytes.length; at += PIECE) this.#search(bytes.subarray(at, at + PIECE));
  }

  /** Reports the lines that have not ended as they stand. */
  flush(): void {
    for (const { wanted, line } of this.#open.splice(0)) wanted.report(line);
  }

  #search(bytes: Buffer): void {
    if (this.#open.length > 0) this.#open = this.#open.filter((open) => extend(open, bytes));
    const carried = this.#carried;
    window.set(this.#carry);
    window.set(bytes, carried);
    const seen = window.subarray(0, carried + bytes.length);
    const missed = this.#wanted.filter((wanted) => !this.#find(wanted, seen, carried));
    if (missed.length > 0 && seen.includes(ESCAPE)) {
      const [text, rest] = asItReads(seen);
      const old = asItReads(seen.subarray(0, carried))[0].length;
      for (const wanted of missed) this.#find(wanted, text, old, rest);
    }
    this.#carried = seen.copy(this.#carry, 0, Math.max(0, seen.length - this.#carry.length));
  }

  /** The first `old` bytes have been searched before. `rest` follows them all, and is only for the line. */
  #find(wanted: Wanted, seen: Buffer, old: number, rest?: Buffer): boolean {
    const at = seen.indexOf(wanted.text, Math.max(0, old - wanted.text.length + 1));
    if (at < 0 || !wanted.sighted()) return at >= 0;
    const end = at + wanted.text.length;
    const start = Math.max(seen.subarray(0, at).lastIndexOf(NEWLINE) + 1, at - LINE_REACH);
    const open = { wanted, line: seen.subarray(start, end), room: LINE_REACH };
    if (extend(open, seen.subarray(end)) && (!rest || extend(open, rest))) this.#open.push(open);
    return true;
  }
}

/** The bytes without their escape sequences, and the start of one that has yet to end. */
function asItReads(bytes: Buffer): [text: Buffer, rest: Buffer] {
  const end = bytes.length - unfinished(bytes);
  const text = withoutEscapes(bytes.toString('latin1', 0, end));
  return [Buffer.from(text, 'latin1'), bytes.subarray(end)];
}

/** Adds to a line, as a copy. False once the line is complete and reported. */
function extend(open: OpenLine, bytes: Buffer): boolean {
  const more = bytes.subarray(0, open.room);
  const end = more.indexOf(NEWLINE);
  open.line = Buffer.concat([open.line, end < 0 ? more : more.subarray(0, end)]);
  open.room -= more.length;
  if (end < 0 && open.room > 0) return true;
  open.wanted.report(open.line);
  return false;
}
