// conserver's in-band commands: 0xFF and a letter. A data byte 0xFF travels doubled.
import { hasByte, doubleEachFf } from '../bytes';

const MARK = 0xff;
// Our own addition, sent only to those who ask for it: 0xFF, J, and a line of JSON.
const [MESSAGE, NEWLINE] = [0x4a, 0x0a];
const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;

// prettier-ignore
const COMMAND_BYTES = {
  /** From the server: ask the user for a local command. From the client: it has started. */
  exec: 0x45, // E
  /** From the server: ask the user for another console. */
  goto: 0x47, // G
  /** From the server: stop until the user resumes. */
  suspend: 0x5a, // Z
  /** From the client: the local command is over or was cancelled. From the server: end it. */
  abort: 0x2e, // .
  /** From the server to a getty that handed its line over: send a break. */
  break: 0x42, // B
  /** From the server to such a getty: send this back once the line has taken all before it. */
  receipt: 0x52, // R
} as const;

export type FrameCommand = keyof typeof COMMAND_BYTES;

/** Whoever reads one checks its fields, and passes over a type that it does not know. */
export interface Message {
  readonly type: string;
  readonly [field: string]: unknown;
}

/** Data, never empty; a command; or a message. */
export type Frame = Buffer | FrameCommand | Message;

export function isMessage(frame: Frame): frame is Message {
  return typeof frame !== 'string' && !Buffer.isBuffer(frame);
}

/** JSON in UTF-8 holds neither 0xFF nor a newline. */
export function encodeMessage(message: Message): Buffer {
  return Buffer.concat([Buffer.of(MARK, MESSAGE), Buffer.from(`${JSON.stringify(message)}\n`)]);
}

function parseMessage(json: Buffer): Message | undefined {
  try {
    const value: unknown = JSON.parse(json.toString());
    if (value instanceof Object && 'type' in value && typeof value.type === 'string')
      return { ...value, type: value.type };
  } catch {
    // Dropped, as an unknown command is.
  }
  return undefined;
}

const COMMANDS = Object.keys(COMMAND_BYTES) as FrameCommand[];

export function encodeCommand(command: FrameCommand): Buffer {
  return Buffer.of(MARK, COMMAND_BYTES[command]);
}

export const encodeData = doubleEachFf;

/** One direction of one connection. A frame may be split between chunks. */
export class FrameDecoder {
  #afterMark = false;
  #message: { readonly pieces: Buffer[]; size: number } | undefined;

  /** A longer message is dropped. */
  constructor(private readonly maxMessageBytes = MAX_MESSAGE_BYTES) {}

  get isBetweenFrames(): boolean {
    return !this.#afterMark && !this.#message;
  }

  /** A command that we do not know is dropped. A chunk without 0xFF is passed on uncopied. */
  push(chunk: Buffer): Frame[] {
    if (!this.#afterMark && !this.#message && !hasByte(chunk, MARK))
      return chunk.length > 0 ? [chunk] : [];
    const frames: Frame[] = [];
    const data = Buffer.allocUnsafe(chunk.length);
    let start = 0;
    let end = 0;
    const add = (frame?: Frame): void => {
      if (end > start) frames.push(data.subarray(start, end));
      if (frame) frames.push(frame);
      start = end;
    };
    for (let at = 0; at < chunk.length;) {
      if (this.#message) {
        at = this.#gather(this.#message, chunk, at, add);
        continue;
      }
      const byte = chunk[at++] ?? 0;
      if (this.#afterMark === (byte === MARK)) data[end++] = byte;
      else if (byte === MESSAGE) this.#message = { pieces: [], size: 0 };
      else if (byte !== MARK) add(COMMANDS.find((name) => COMMAND_BYTES[name] === byte));
      this.#afterMark = byte === MARK && !this.#afterMark;
    }
    add();
    return frames;
  }

  /** Takes the part of a message that starts at `from`, and gives the index after it. */
  #gather(
    message: { readonly pieces: Buffer[]; size: number },
    chunk: Buffer,
    from: number,
    add: (message?: Message) => void,
  ): number {
    const end = chunk.indexOf(NEWLINE, from);
    const piece = chunk.subarray(from, end < 0 ? undefined : end);
    const fits = (message.size += piece.length) <= this.maxMessageBytes;
    if (fits) message.pieces.push(Buffer.from(piece));
    if (end < 0) return chunk.length;
    if (fits) add(parseMessage(Buffer.concat(message.pieces)));
    this.#message = undefined;
    return end + 1;
  }
}
