// conserver's in-band commands: 0xFF and a letter. A data byte 0xFF travels doubled.

const MARK = 0xff;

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

/** Data, never empty, or a command. */
export type Frame = Buffer | FrameCommand;

const COMMANDS = Object.keys(COMMAND_BYTES) as FrameCommand[];

export function encodeCommand(command: FrameCommand): Buffer {
  return Buffer.of(MARK, COMMAND_BYTES[command]);
}

/** Gives `data` itself when there is nothing to double. */
export function encodeData(data: Buffer): Buffer {
  const first = data.indexOf(MARK);
  if (first < 0) return data;
  const encoded = Buffer.allocUnsafe(2 * data.length - first);
  let length = data.copy(encoded, 0, 0, first);
  for (let index = first; index < data.length; index++) {
    const byte = data[index] ?? 0;
    encoded[length++] = byte;
    if (byte === MARK) encoded[length++] = MARK;
  }
  return encoded.subarray(0, length);
}

/** One direction of one connection. A pair may be split between two chunks. */
export class FrameDecoder {
  #afterMark = false;

  /** A command that we do not know is dropped. A chunk without 0xFF is passed on uncopied. */
  push(chunk: Buffer): Frame[] {
    if (!this.#afterMark && !chunk.includes(MARK)) return chunk.length > 0 ? [chunk] : [];
    const frames: Frame[] = [];
    const data = Buffer.allocUnsafe(chunk.length);
    let start = 0;
    let end = 0;
    for (const byte of chunk) {
      if (this.#afterMark && byte !== MARK) {
        const command = COMMANDS.find((name) => COMMAND_BYTES[name] === byte);
        if (command) {
          if (end > start) frames.push(data.subarray(start, end));
          frames.push(command);
          start = end;
        }
      } else if (this.#afterMark || byte !== MARK) {
        data[end++] = byte;
      }
      this.#afterMark = byte === MARK && !this.#afterMark;
    }
    if (end > start) frames.push(data.subarray(start, end));
    return frames;
  }
}
