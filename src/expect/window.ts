// The newest part of a console's output, with what each byte is, and the ways of reading it.
import { EchoFinder } from './echo';

const [BELL, BACKSPACE, TAB, NEWLINE, RETURN, ESCAPE] = [0x07, 0x08, 0x09, 0x0a, 0x0d, 0x1b];

/** What a byte is, as bits. `control` is what shows nothing: escape sequences, for the most part. */
export const KIND = { control: 1, notice: 2, echo: 4 } as const;

/** Some of the window's bytes, and where in the window each stands. */
export interface View {
  readonly bytes: Buffer;
  readonly indexes: Uint32Array;
}

/** Positions in the console's stream: of the first byte, and after the last. */
export type Stretch = readonly [number, number];

type Sequence = 'none' | 'escape' | 'parameters' | 'string';

function nextSequence(sequence: Sequence, byte: number): Sequence {
  if (byte === ESCAPE) return 'escape';
  if (sequence === 'none' || byte === NEWLINE) return 'none';
  if (sequence === 'string') return byte === BELL ? 'none' : 'string';
  if (sequence === 'parameters') return byte < 0x40 ? 'parameters' : 'none';
  if (byte === 0x5b) return 'parameters';
  if (']P^_X'.includes(String.fromCharCode(byte))) return 'string';
  return byte < 0x30 ? 'escape' : 'none';
}

export class OutputWindow {
  bytes: Buffer = Buffer.alloc(0);
  readonly echo = new EchoFinder((indexes) => this.#markEcho(this.#kinds, indexes));
  #kinds = new Uint8Array(0);
  /** How many bytes have left the window. The echo finder counts from the very first. */
  #passed = 0;
  /** Where the count of positions jumps. A notice has one position for all its bytes. */
  #marks: { readonly at: number; readonly position: number; readonly isOutput: boolean }[] = [];
  #foretold: readonly Stretch[] = [];
  #sequence: Sequence = 'none';
  #line: 'empty' | 'begun' | 'returned' = 'empty';

  constructor(private end: number) {}

  /** The position in the console's stream of the byte at this index. */
  positionAt(index: number): number {
    const at = this.#passed + index;
    const mark = index < this.bytes.length && this.#marks.findLast((mark) => mark.at <= at);
    return mark ? mark.position + (mark.isOutput ? at - mark.at : 0) : this.end;
  }

  addOutput(bytes: Buffer, position = this.end): void {
    const start = this.#grow(bytes, position, true);
    this.end = position + bytes.length;
    const watchesEcho = !this.echo.isIdle;
    for (let index = start; index < this.bytes.length; index++) {
      const byte = this.bytes[index] ?? 0;
      const before = this.#sequence;
      this.#sequence = nextSequence(before, byte);
      const isText = (before === 'none' && byte !== ESCAPE) || byte === NEWLINE;
      if (!isText || !this.#shows(byte)) this.#kinds[index] = KIND.control;
      if (!watchesEcho) continue;
      if (isText) this.echo.take(byte, this.#passed + index);
      else if (before === 'parameters' && byte === 0x44)
        this.echo.take(BACKSPACE, this.#passed + index);
    }
    this.#markForetold(start, position);
  }

  /** Output that is yet to be added, and is the echo of input that this window never saw. */
  foretellEchoes(echoes: readonly Stretch[]): void {
    this.#foretold = echoes;
  }

  /** The echoes that are beyond doubt. */
  echoes(): Stretch[] {
    const stretches: [number, number][] = [];
    this.#kinds.forEach((kind, index) => {
      if (!(kind & KIND.echo)) return;
      const [position, last] = [this.positionAt(index), stretches.at(-1)];
      if (last?.[1] === position) last[1]++;
      else stretches.push([position, position + 1]);
    });
    return stretches;
  }

  addNotice(bytes: Buffer): void {
    const start = this.#grow(bytes, this.end, false);
    this.#kinds.fill(KIND.notice, start);
  }

  drop(count: number): void {
    this.bytes = this.bytes.subarray(count);
    this.#kinds = this.#kinds.subarray(count);
    this.#passed += count;
    const first = this.#marks.findLastIndex(({ at }) => at <= this.#passed);
    if (first > 0) this.#marks = this.#marks.slice(first);
  }

  /** The bytes that are of none of the `hidden` kinds. Without controls, every line ends in LF. */
  view(hidden: number, from = 0, to = this.bytes.length): View {
    const kinds = this.#kinds.slice();
    if (hidden & KIND.echo) this.#markEcho(kinds, this.echo.suspects);
    const [bytes, indexes] = [Buffer.allocUnsafe(to - from), new Uint32Array(to - from)];
    const lineEnd = hidden & KIND.control ? NEWLINE : RETURN;
    let count = 0;
    for (let index = from; index < to; index++) {
      if ((kinds[index] ?? 0) & hidden) continue;
      const byte = this.bytes[index] ?? 0;
      bytes[count] = byte === RETURN ? lineEnd : byte;
      indexes[count++] = index;
    }
    return { bytes: bytes.subarray(0, count), indexes: indexes.subarray(0, count) };
  }

  /** Of a line's CR, LF or CR CR LF, one byte counts. */
  #shows(byte: number): boolean {
    const line = this.#line;
    if (byte === NEWLINE) {
      this.#line = 'empty';
      return line !== 'returned';
    }
    if (byte === RETURN) {
      if (line === 'begun') this.#line = 'returned';
      return line === 'begun';
    }
    if (byte < 0x20 && byte !== TAB) return false;
    this.#line = 'begun';
    return true;
  }

  #grow(bytes: Buffer, position: number, isOutput: boolean): number {
    const start = this.bytes.length;
    if (position !== this.end || this.#marks.at(-1)?.isOutput !== isOutput)
      this.#marks.push({ at: this.#passed + start, position, isOutput });
    this.bytes = Buffer.concat([this.bytes, bytes]);
    const kinds = new Uint8Array(this.bytes.length);
    kinds.set(this.#kinds);
    this.#kinds = kinds;
    return start;
  }

  /** Of the newest output, which begins at this index and position. */
  #markForetold(index: number, position: number): void {
    for (const [from, to] of this.#foretold) {
      const start = index + Math.max(from, position) - position;
      const end = index + Math.min(to, this.end) - position;
      if (start >= end) continue;
      for (let at = start; at < end; at++) this.#kinds[at] = (this.#kinds[at] ?? 0) | KIND.echo;
      this.echo.echoed(this.bytes.subarray(start, end));
    }
    this.#foretold = this.#foretold.filter(([, to]) => to > this.end);
  }

  #markEcho(kinds: Uint8Array, counted: readonly number[]): void {
    for (const at of counted) {
      const index = at - this.#passed;
      if (index >= 0) kinds[index] = (kinds[index] ?? 0) | KIND.echo;
    }
  }
}
