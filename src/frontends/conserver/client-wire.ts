// One client's connection: what it sends, in order and at our pace, and the way back to it.
import type { Socket } from 'node:net';
import { bytesToText, textToBytes } from '../../config/source';
import { readAtOnce, writerAtOnce } from '../../os/sockets';
import { hasByte } from '../../wire/bytes';
import {
  encodeCommand,
  encodeData,
  encodeMessage,
  type Frame,
  type FrameCommand,
  type Message,
} from '../../wire/conserver/framing';
import { FrameQueue, MAX_LINE_BYTES } from './frame-queue';

// With this much unsent, console output waits in the viewer's backlog instead.
const MAX_UNSENT_OUTPUT = 128 * 1024;
// With this much unsent, a client that asks without listening gets no more answers for now.
const MAX_UNSENT_REPLIES = 1024 * 1024;
// Time for the stock client to read a reply that must not share its read with what follows.
const REPLY_GAP_MS = 200;
const LAST_WORDS_MS = 30_000;
const NEWLINE = 0x0a;

/** The client has gone, or has been sent away: whatever was talking to it is over. */
export class ClientGone extends Error {}

// Every viewer of a console is given the same chunk, one after the other.
let lastChunk: Buffer = Buffer.alloc(0);
let lastEncoded = lastChunk;

function encodeOutput(chunk: Buffer): Buffer {
  if (chunk !== lastChunk) lastEncoded = encodeData((lastChunk = chunk));
  return lastEncoded;
}

export class ClientWire {
  /** Called when output that was refused has left. */
  onDrain: (() => void) | undefined;
  /** Our own clients ask for this: data is then the console's output and nothing else. */
  keepsWordsApart = false;
  #socket: Socket;
  #writeAtOnce: ((bytes: Buffer) => number) | undefined;
  readonly #unread = new FrameQueue();
  /** The client sends no more, though it may still listen. */
  #ended = false;
  /** These two are those of the `read` that waits. */
  #wake: (() => void) | undefined;
  #shortcut: ((data: Buffer) => boolean) | undefined;
  /** Set during a `leaveGap`. */
  #gap: NodeJS.Timeout | undefined;
  readonly #closed = new AbortController();

  /** `writesMerge`: two writes may reach the client as one read, and it may mind. */
  constructor(
    socket: Socket,
    private writesMerge: boolean,
  ) {
    this.#socket = socket;
    this.#listen();
  }

  /** Fires when nothing more can be said to the client. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  get hasInput(): boolean {
    return !this.#unread.isEmpty;
  }

  /** Its descriptor is all that there is to it: no TLS, and nothing half read. */
  get isBare(): boolean {
    return this.#unread.isAllRead && !this.#ended && !('encrypted' in this.#socket);
  }

  get isFull(): boolean {
    return this.#socket.writableNeedDrain && this.#socket.writableLength >= MAX_UNSENT_OUTPUT;
  }

  /**
   * The next frame. While this waits, data for which `shortcut` returns true is done with, at the
   * cost of no promise. Throws `ClientGone` after the last frame.
   */
  async read(shortcut?: (data: Buffer) => boolean): Promise<Frame> {
    while (this.#socket.writableLength > MAX_UNSENT_REPLIES && !this.closed.aborted)
      await this.#untilWoken();
    for (;;) {
      const frame = this.#unread.take();
      if (frame) return frame;
      if (this.#ended) throw new ClientGone();
      this.#shortcut = shortcut;
      this.#socket.resume();
      if (shortcut) readAtOnce(this.#socket);
      await this.#untilWoken();
    }
  }

  /** Commands are passed over. */
  async readData(): Promise<Buffer> {
    for (;;) {
      const frame = await this.read();
      if (Buffer.isBuffer(frame)) return frame;
    }
  }

  putBack(data: Buffer): void {
    this.#unread.putBack(data);
  }

  /** Without its LF or CR LF. */
  async readLine(): Promise<string> {
    const pieces: Buffer[] = [];
    for (let size = 0; ;) {
      const data = await this.readData();
      const end = data.indexOf(NEWLINE);
      size += end < 0 ? data.length : end;
      if (size > MAX_LINE_BYTES) this.dismiss('line too long');
      pieces.push(end < 0 ? data : data.subarray(0, end));
      if (end < 0) continue;
      this.putBack(data.subarray(end + 1));
      return bytesToText(Buffer.concat(pieces)).replace(/\r$/, '');
    }
  }

  /** Console output. False: send no more until `onDrain`. */
  send(chunk: Buffer): boolean {
    return this.#write(encodeOutput(chunk));
  }

  /** Output with a 0xFF takes the long way, where it is doubled. */
  sendAtOnce(output: Buffer): number {
    return hasByte(output, 0xff) ? 0 : (this.#writeAtOnce?.(output) ?? 0);
  }

  /** The server's own words. `about` is for a client that gets them apart from output. */
  say(text: string | Buffer, about?: object): boolean {
    const bytes = typeof text === 'string' ? textToBytes(text) : text;
    if (!this.keepsWordsApart) return this.#write(encodeData(bytes));
    return this.sendMessage({ ...about, type: 'words', text: bytes.toString('latin1') });
  }

  /** In one write, since the stock client takes one read for one reply. */
  reply(lines: string | readonly string[]): void {
    if (lines.length > 0) this.say(`${[lines].flat().join('\r\n')}\r\n`);
  }

  /** For our own clients only. False as with `send`. */
  sendMessage(message: Message): boolean {
    return this.#write(encodeMessage(message));
  }

  command(command: FrameCommand): void {
    this.#write(encodeCommand(command));
  }

  /**
   * The stock client throws away what arrives in the same read as a reply. So what is written next
   * waits a moment, unless the client speaks again or too much piles up.
   */
  leaveGap(): void {
    if (!this.writesMerge || this.hasInput || this.#gap) return;
    this.#socket.cork();
    this.#gap = setTimeout(this.#endGap, REPLY_GAP_MS);
  }

  /** Hangs up once all that was said has left. Input that is still unread is dropped. */
  close(): void {
    if (this.closed.aborted) return;
    const socket = this.#socket;
    this.#unread.clear();
    this.#onClose();
    // Closing with input unread would reset the connection, and could take our last words along.
    socket.off('data', this.#onData).resume().end();
    const timer = setTimeout(() => socket.destroy(), LAST_WORDS_MS).unref();
    socket.once('close', () => clearTimeout(timer));
  }

  /** Says why, hangs up, and ends whatever was talking to the client. */
  dismiss(reason: string): never {
    this.reply(reason);
    this.close();
    throw new ClientGone();
  }

  /** Says `ok`, and goes on over the socket that `wrap` puts around the present one. */
  async upgrade(wrap: (plain: Socket) => Promise<Socket | undefined>): Promise<void> {
    const plain = this.release();
    plain.write('ok\r\n');
    const wrapped = await wrap(plain);
    if (!wrapped) throw new ClientGone();
    this.#socket = wrapped;
    this.writesMerge = false;
    this.#listen();
  }

  /** Gives the socket up for another use, paused. */
  release(): Socket {
    // Whoever sent this did not wait for the answer; it may be someone on the path.
    if (this.hasInput || this.#socket.readableLength > 0) this.dismiss('unexpected data');
    if (this.#ended) throw new ClientGone();
    const socket = this.#socket.pause();
    socket.off('data', this.#onData).off('drain', this.#onDrain);
    return socket.off('end', this.#onEnd).off('close', this.#onClose);
  }

  #listen(): void {
    this.#writeAtOnce = writerAtOnce(this.#socket);
    this.#socket.on('data', this.#onData).on('drain', this.#onDrain);
    this.#socket.on('end', this.#onEnd).on('close', this.#onClose);
  }

  #write(bytes: Buffer): boolean {
    if (!this.#socket.writable || this.#socket.write(bytes) || !this.isFull) return true;
    this.#endGap();
    return false;
  }

  #untilWoken(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #wakeReader(): void {
    this.#wake?.();
    this.#wake = this.#shortcut = undefined;
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#endGap();
    this.#unread.push(chunk, this.#takesAtOnce);
    if (this.hasInput) this.#wakeReader();
    if (this.#unread.isFull) this.#socket.pause();
  };

  readonly #takesAtOnce = (data: Buffer): boolean => this.#shortcut?.(data) ?? false;

  readonly #onDrain = (): void => {
    if (!this.#shortcut) this.#wakeReader();
    this.onDrain?.();
  };

  readonly #onEnd = (): void => {
    this.#ended = true;
    this.#wakeReader();
  };

  readonly #onClose = (): void => {
    this.#endGap();
    this.#closed.abort();
    this.#onEnd();
  };

  readonly #endGap = (): void => {
    if (!this.#gap) return;
    clearTimeout(this.#gap);
    this.#gap = undefined;
    this.#socket.uncork();
  };
}
