// A large paste: it asks first, goes at the line's pace, shows how far it is, and can be cancelled.
import { byId, onClick, part, setText } from './dom';
import { ask, notify } from './prompts';
import { count, sizeOf } from './words';

// A second of a line at 9600 baud, and more than anyone pastes at a prompt unawares.
const LARGE_BYTES = 1024;
const PIECE = 16 * 1024;
const PREVIEW = { lines: 3, characters: 120 };
const [RETURN, CONTROL_C] = [0x0d, 0x03];
const BRACKETS = { start: '\x1b[200~', end: '\x1b[201~' };

type Bytes = Uint8Array<ArrayBuffer>;

export interface PasteOwner {
  send(bytes: Bytes): void;
  /** The server then reports, by `waiting`, until the line has taken all that was sent. */
  followInput(): void;
  cancelInput(): void;
  focus(): void;
}

interface Running {
  readonly bytes: Bytes;
  sent: number;
  taken: number;
}

const textOf = (bytes: Bytes): string => new TextDecoder().decode(bytes);

function describe(bytes: Bytes): string {
  const lines = bytes.reduce((sum, byte) => sum + Number(byte === RETURN), 0);
  const start = textOf(bytes.subarray(0, LARGE_BYTES))
    .replace(BRACKETS.start, '')
    .split('\r', PREVIEW.lines)
    .map((line) => line.slice(0, PREVIEW.characters));
  const ends = lines > 0 ? `, and presses Enter ${count(lines, 'time')}` : '';
  return `This types ${sizeOf(bytes.length)}${ends}. It begins:\n\n${start.join('\n')}`;
}

export class Paste {
  #running: Running | undefined;
  /** Why nothing can be typed now. */
  #obstacle: string | undefined;

  constructor(
    private readonly name: string,
    private readonly owner: PasteOwner,
  ) {
    onClick(part('paste-cancel'), () => this.#cancel());
  }

  set obstacle(obstacle: string | undefined) {
    this.#obstacle = obstacle;
    if (obstacle !== undefined) this.stop(obstacle);
  }

  /** All that is typed comes this way, so that no key lands in the middle of a paste. */
  type(bytes: Bytes): void {
    if (this.#running && bytes.length === 1 && bytes[0] === CONTROL_C) this.#cancel();
    if (this.#running) notify('A paste is under way. Ctrl+C cancels it.');
    else if (bytes.length <= LARGE_BYTES) this.owner.send(bytes);
    else void this.#offer(bytes);
  }

  /** So many of the bytes that were sent have yet to reach the line. */
  waiting(bytes: number): void {
    const running = this.#running;
    if (!running) return;
    const total = running.bytes.length;
    running.taken = Math.max(running.taken, running.sent - bytes);
    byId('paste-progress', HTMLProgressElement).value = running.taken / total;
    setText(part('paste-count'), `${sizeOf(running.taken)} of ${sizeOf(total)}`);
    if (bytes > 0) return;
    if (running.sent === total) return this.#end(`Pasted ${sizeOf(total)}.`);
    this.owner.send(running.bytes.subarray(running.sent, running.sent + PIECE));
    running.sent = Math.min(total, running.sent + PIECE);
    this.owner.followInput();
  }

  stop(cause: string): void {
    if (!this.#running) return;
    const { taken, bytes } = this.#running;
    this.owner.cancelInput();
    this.#end(
      `The paste stopped after about ${sizeOf(taken)} of ${sizeOf(bytes.length)}: ${cause}.`,
    );
  }

  async #offer(bytes: Bytes): Promise<void> {
    const agreed = await ask(`Paste into ${this.name}?`, describe(bytes), 'Paste');
    this.owner.focus();
    if (!agreed) return;
    if (this.#obstacle !== undefined) return notify(`Nothing was pasted: ${this.#obstacle}.`);
    this.#running = { bytes, sent: 0, taken: 0 };
    part('paste').hidden = false;
    this.waiting(0);
  }

  #cancel(): void {
    const start = this.#running?.bytes.subarray(0, BRACKETS.start.length);
    this.stop('you cancelled it');
    // Or the program would go on taking every key for pasted text.
    if (start && textOf(start) === BRACKETS.start)
      this.owner.send(new TextEncoder().encode(BRACKETS.end));
    this.owner.focus();
  }

  #end(outcome: string): void {
    this.#running = undefined;
    part('paste').hidden = true;
    notify(outcome);
  }
}
