// One connection to a console server: lines while they talk, frames once a console is attached.
import { connect, type Socket } from 'node:net';
import { formatAddress } from '../config/address';
import { describeSystemError } from '../config/diagnostic';
import { encodeCommand, encodeData, encodeMessage, FrameDecoder } from '../wire/conserver/framing';
import type { Frame, FrameCommand, Message } from '../wire/conserver/framing';
import { ClientError, socketHint } from './failure';
import { Inbox } from './inbox';

export type ServerAddress =
  { readonly host: string; readonly port: number } | { readonly path: string };

export interface ConnectionOptions {
  /** How long the server may stay silent when it owes a reply. */
  readonly timeoutMs: number;
  /** Hears each command and reply, but no password and no console data. */
  readonly trace?: (line: string) => void;
  /** Ends every connection that is open or being made. */
  readonly signal?: AbortSignal;
}

// `info` for 10,000 consoles is about 2 MiB.
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const MAX_LINE_BYTES = 256 * 1024;
// For our last bytes to leave, when the server does not read them.
const CLOSE_WITHIN_MS = 1000;
const KEEP_ALIVE_MS = 60_000;
const PERSON_PATIENCE = { silenceMs: 20_000, lookEveryMs: 5000 };

export class ServerConnection {
  readonly address: ServerAddress;
  /** The address, for messages. */
  readonly name: string;
  readonly #options: ConnectionOptions;
  readonly #inbox: Inbox<Frame>;
  readonly #decoder = new FrameDecoder();
  #socket: Socket;
  #error: Error | undefined;

  /** Starts to connect. If that fails, the first read says why. */
  constructor(address: ServerAddress, options: ConnectionOptions, connected?: Socket) {
    this.address = address;
    this.name = formatAddress(address);
    this.#options = options;
    this.#inbox = new Inbox({
      pause: () => this.#socket.pause(),
      resume: () => this.#socket.resume(),
    });
    const tuning = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.#socket = connected ?? connect('path' in address ? address : { ...address, ...tuning });
    this.#listen();
    const destroy = (): void => void this.#socket.destroy();
    if (options.signal?.aborted) destroy();
    options.signal?.addEventListener('abort', destroy);
    this.#socket.once('close', () => options.signal?.removeEventListener('abort', destroy));
  }

  /** The numeric address that the host's name led to. */
  get remoteAddress(): string | undefined {
    return this.#socket.remoteAddress;
  }

  /** Ends the connection soon after the server has stopped acknowledging what is typed. */
  async endIfVanished(): Promise<void> {
    if ('path' in this.address) return;
    const { dropWhenVanished } = await import('../os/dead-peers');
    if (!this.#socket.destroyed) dropWhenVanished(this.#socket, PERSON_PATIENCE);
  }

  readonly #onData = (chunk: Buffer): void => {
    for (const frame of this.#decoder.push(chunk)) this.#inbox.add(frame);
  };

  #listen(): void {
    this.#socket.on('data', this.#onData);
    this.#socket.on('error', (error) => (this.#error ??= error));
    this.#socket.on('end', () => this.#inbox.end());
    this.#socket.on('close', () => this.#inbox.end());
  }

  get socket(): Socket {
    return this.#socket;
  }

  /** The data that has come and has not been read. */
  takeUnread(): Buffer {
    while (this.#socket.read() !== null);
    return Buffer.concat(this.#inbox.takeAll().filter((frame) => Buffer.isBuffer(frame)));
  }

  /** Goes on over the socket that `wrap` puts around the present one. */
  async upgrade(wrap: (plain: Socket, signal: AbortSignal) => Promise<Socket>): Promise<void> {
    // Someone on the path could have put these bytes here, to be read as if they were encrypted.
    if (!this.#inbox.isEmpty)
      throw new ClientError('protocol', `${this.name}: data came before TLS began`);
    this.#socket.off('data', this.#onData);
    this.#socket = await wrap(this.#socket, AbortSignal.timeout(this.#options.timeoutMs));
    this.#listen();
  }

  /** Undefined at the end, and once `signal` is aborted. */
  read(signal?: AbortSignal): Promise<Frame | undefined> {
    return this.#inbox.take(signal);
  }

  putBack(data: Buffer): void {
    if (data.length > 0) this.#inbox.putBack(data);
  }

  /** Why reading has come to an end. */
  endReason(): ClientError {
    const error = this.#error;
    if (error && 'library' in error && 'reason' in error) {
      const hint = /certificate|handshake/.test(String(error.reason))
        ? ' (does it want a client certificate?)'
        : '';
      return new ClientError(
        'encryption',
        `${this.name}: TLS failed: ${String(error.reason)}${hint}`,
        error,
      );
    }
    const cause = error ? describeSystemError(error) : 'the server closed the connection';
    const hint = socketHint(this.name, error);
    return new ClientError('unreachable', `${this.name}: ${cause}${hint}`, error);
  }

  /** As `read`, when the server owes a reply: it may stay silent only so long. */
  async readOwed(timeoutMs = this.#options.timeoutMs): Promise<Frame | undefined> {
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), timeoutMs);
    const frame = await this.read(timeout.signal);
    clearTimeout(timer);
    if (frame || !timeout.signal.aborted) return frame;
    throw new ClientError('unreachable', `${this.name}: no answer within ${timeoutMs / 1000} s`);
  }

  async #readData(timeoutMs: number): Promise<Buffer | undefined> {
    for (;;) {
      const frame = await this.readOwed(timeoutMs);
      if (!frame || Buffer.isBuffer(frame)) return frame;
    }
  }

  /** The bytes up to the next CR LF, without it. What follows stays to be read. */
  async readRawLine(timeoutMs = this.#options.timeoutMs): Promise<Buffer> {
    for (let text: Buffer = Buffer.alloc(0); text.length <= MAX_LINE_BYTES;) {
      const data = await this.#readData(timeoutMs);
      if (!data) throw this.endReason();
      text = Buffer.concat([text, data]);
      const end = text.indexOf('\r\n', Math.max(0, text.length - data.length - 1));
      if (end < 0) continue;
      this.putBack(text.subarray(end + 2));
      this.#options.trace?.(`${this.name} < ${text.toString('utf8', 0, end)}`);
      return text.subarray(0, end);
    }
    throw new ClientError('protocol', `${this.name}: a reply has no end`);
  }

  async readLine(timeoutMs?: number): Promise<string> {
    return (await this.readRawLine(timeoutMs)).toString();
  }

  sendLine(line: string, shown = line): void {
    if (/[\r\n\0]/.test(line))
      throw new ClientError('refused', 'a name, password or message may not hold a line end');
    this.#options.trace?.(`${this.name} > ${shown}`);
    this.#socket.write(`${line}\r\n`);
  }

  ask(command: string): Promise<string> {
    this.sendLine(command);
    return this.readLine();
  }

  /** Says goodbye, and gives all that the server had yet to say: lists have no other end. */
  async finish(): Promise<{ text: Buffer; complete: boolean }> {
    this.sendLine('exit');
    const chunks: Buffer[] = [];
    for (let size = 0; size <= MAX_REPLY_BYTES;) {
      const data = await this.#readData(this.#options.timeoutMs);
      if (!data) {
        const text = Buffer.concat(chunks);
        const complete = text.toString('latin1', text.length - 9) === 'goodbye\r\n';
        return { text: complete ? text.subarray(0, -9) : text, complete };
      }
      chunks.push(data);
      size += data.length;
    }
    throw new ClientError('protocol', `${this.name}: a reply has no end`);
  }

  /** Resolves once the system has taken the bytes, or the connection is gone. */
  write(data: Buffer): Promise<void> {
    return new Promise((resolve) => {
      if (this.#socket.writable) this.#socket.write(encodeData(data), () => resolve());
      else resolve();
    });
  }

  sendCommand(command: FrameCommand): void {
    if (this.#socket.writable) this.#socket.write(encodeCommand(command));
  }

  /** Only for a server that has said that it reads them. */
  sendMessage(message: Message): void {
    if (this.#socket.writable) this.#socket.write(encodeMessage(message));
  }

  close(): void {
    const socket = this.#socket;
    this.#inbox.end();
    if (socket.connecting || !socket.writable) return void socket.destroy();
    const timer = setTimeout(() => socket.destroy(), CLOSE_WITHIN_MS).unref();
    socket.once('close', () => clearTimeout(timer)).destroySoon();
  }
}
