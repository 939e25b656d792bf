// Telnet's framing (RFC 854): data with 0xFF doubled, and the commands that stand between it.
import { doubleEachFf } from '../bytes';

const IAC = 0xff;
const [SE, SB] = [240, 250];
const [NUL, CR] = [0x00, 0x0d];

export const BREAK = 243;
export const VERB = { will: 251, wont: 252, do: 253, dont: 254 } as const;
export type Verb = (typeof VERB)[keyof typeof VERB];

// RFC 2217's longest is a signature. A longer one is dropped.
export const MAX_SUBNEGOTIATION = 1024;

export interface StreamEvents {
  /** Never empty. It may be part of the chunk that was pushed. */
  data(bytes: Buffer): void;
  command(code: number): void;
  negotiation(verb: Verb, option: number): void;
  subnegotiation(option: number, value: Buffer): void;
  /** Whether the sender pads a lone CR with a NUL, as it must outside binary mode. */
  padsReturn(): boolean;
}

export const encodeData = doubleEachFf;

export function encodeCommand(...codes: number[]): Buffer {
  return Buffer.of(IAC, ...codes);
}

export function encodeSubnegotiation(option: number, value: Buffer): Buffer {
  const body = encodeData(Buffer.concat([Buffer.of(option), value]));
  return Buffer.concat([encodeCommand(SB), body, encodeCommand(SE)]);
}

const isVerb = (code: number): code is Verb => code >= VERB.will && code <= VERB.dont;

/** Where a decoder stands between two chunks. */
export interface DecoderState {
  readonly state: 'data' | 'command' | 'value' | 'value command' | Verb;
  readonly value: number[];
  readonly afterReturn: boolean;
}

/** One direction of one connection. Chunks may be cut anywhere. */
export class TelnetDecoder {
  #state: DecoderState['state'] = 'data';
  #value: number[] = [];
  #afterReturn = false;

  constructor(
    private readonly events: StreamEvents,
    from?: DecoderState,
  ) {
    if (from) ({ state: this.#state, value: this.#value, afterReturn: this.#afterReturn } = from);
  }

  get state(): DecoderState {
    return { state: this.#state, value: this.#value, afterReturn: this.#afterReturn };
  }

  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      if (this.#state === 'data') at = this.#takeData(chunk, at);
      else this.#takeControl(chunk[at++] ?? 0, this.#state);
    }
  }

  /** Passes on the data up to the next command in one piece, and returns where it stopped. */
  #takeData(chunk: Buffer, from: number): number {
    let at = chunk.indexOf(IAC, from);
    if (at < 0) {
      this.#emit(chunk.subarray(from));
      return chunk.length;
    }
    let end = at;
    while (at < chunk.length && (chunk[at] !== IAC || chunk[at + 1] === IAC))
      at += chunk[at] === IAC ? 2 : 1;
    if (at === end) {
      this.#emit(chunk.subarray(from, end));
    } else {
      const data = Buffer.allocUnsafe(at - from);
      for (end = 0; from < at; from += chunk[from] === IAC ? 2 : 1) data[end++] = chunk[from] ?? 0;
      this.#emit(data.subarray(0, end));
    }
    if (at < chunk.length) this.#state = 'command';
    return at + 1;
  }

  #emit(bytes: Buffer): void {
    if (bytes.length === 0) return;
    const data = this.events.padsReturn() ? withoutPadding(bytes, this.#afterReturn) : bytes;
    this.#afterReturn = bytes.at(-1) === CR;
    if (data.length > 0) this.events.data(data);
  }

  #takeControl(byte: number, state: 'command' | 'value' | 'value command' | Verb): void {
    this.#state = 'data';
    if (state === 'command') {
      if (byte === IAC) this.#emit(Buffer.of(IAC));
      else if (byte === SB) [this.#state, this.#value] = ['value', []];
      else if (isVerb(byte)) this.#state = byte;
      else this.events.command(byte);
    } else if (typeof state === 'number') {
      this.events.negotiation(state, byte);
    } else if (state === 'value' && byte === IAC) {
      this.#state = 'value command';
    } else if (state === 'value' || byte === IAC) {
      // Past the limit the rest counts as data: a stray IAC SB must not silence a console for good.
      if (this.#value.push(byte) <= MAX_SUBNEGOTIATION) this.#state = 'value';
    } else if (byte === SE) {
      const [option, ...value] = this.#value;
      if (option !== undefined) this.events.subnegotiation(option, Buffer.from(value));
    } else {
      this.#takeControl(byte, 'command');
    }
  }
}

function withoutPadding(bytes: Buffer, afterReturn: boolean): Buffer {
  if (!bytes.includes(NUL)) return bytes;
  const follows = (at: number): boolean => (at === 0 ? afterReturn : bytes[at - 1] === CR);
  return Buffer.from(bytes.filter((byte, at) => byte !== NUL || !follows(at)));
}
