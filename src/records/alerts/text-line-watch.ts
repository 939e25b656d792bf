// Hands on a console's output as plain lines, a little at a time, so that no pattern holds the server up.
import { StringDecoder } from 'node:string_decoder';
import { printable } from '../../config/text';
import type { Reader } from '../../mux/reader';
import type { Stream } from '../../mux/stream';
import { withoutEscapes } from '../plain-text';

/** A prompt, or a dying kernel's last words, may never get a newline. */
export const LINE_END_PATIENCE_MS = 500;
const TURN_MS = 5;
const PIECE = 2048;
// A longer line is tried in parts, which overlap.
const LINE = { longest: 2048, overlap: 256 };

export interface TextLineWatcher {
  /** False while no line would be of interest. */
  isListening(): boolean;
  /** A line that is slow to end comes again as it grows, with the same number. */
  line(text: string, number: number, wasRecorded: boolean): void;
  missed(bytes: number): void;
}

const waiting = new Set<TextLineWatch>();

/** The consoles take turns, a piece each. */
function work(): void {
  const deadline = performance.now() + TURN_MS;
  try {
    for (const watch of waiting) {
      if (performance.now() > deadline) return;
      waiting.delete(watch);
      if (watch.takePiece()) waiting.add(watch);
    }
  } finally {
    if (waiting.size > 0) setImmediate(work);
  }
}

export class TextLineWatch {
  readonly #reader: Reader;
  readonly #decoder = new StringDecoder();
  #unended = '';
  #number = 0;
  #wasRecorded = true;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly watcher: TextLineWatcher,
  ) {
    this.#reader = stream.read({
      wake: () => {
        if (waiting.size === 0) setImmediate(work);
        waiting.add(this);
      },
    });
  }

  /** True if more waits. */
  takePiece(): boolean {
    const reader = this.#reader;
    const missed = reader.takeEvent()?.event.bytes;
    if (typeof missed === 'number') this.watcher.missed(missed);
    const isRecorded = reader.position >= this.stream.firstRecorded;
    const text = this.#unended + this.#decoder.write(reader.take(PIECE));
    this.#wasRecorded = isRecorded && (this.#wasRecorded || this.#unended === '');
    const lines = text.split(/[\r\n]+/);
    this.#unended = lines.pop() ?? '';
    if (this.#unended.length > LINE.longest) {
      lines.push(this.#unended);
      this.#unended = this.#unended.slice(-LINE.overlap);
    }
    for (const line of this.watcher.isListening() ? lines : []) {
      this.#handOn(line);
      this.#number++;
      this.#wasRecorded = isRecorded;
    }
    if (lines.length > 0) this.#startLine(isRecorded);
    if (this.#unended) this.#timer ??= setTimeout(() => this.#flush(), LINE_END_PATIENCE_MS);
    if (reader.isEmpty) reader.wakeAfter();
    return !reader.isEmpty;
  }

  /** What has come so far is still handed on, as far as one turn reaches. */
  close(): void {
    const deadline = performance.now() + TURN_MS;
    while (this.takePiece() && performance.now() < deadline);
    this.#flush();
    this.#reader.close();
    waiting.delete(this);
  }

  #startLine(isRecorded: boolean): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#number++;
    this.#wasRecorded = isRecorded;
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#handOn(this.#unended);
  }

  #handOn(line: string): void {
    // Blanks at its end stay, since a prompt is known by them.
    const text = printable(withoutEscapes(line));
    if (text) this.watcher.line(text, this.#number, this.#wasRecorded);
  }
}
