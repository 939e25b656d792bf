// gettytab's `mx`: carries a getty's line to the server as a console, for as long as the call lasts.
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeSystemError } from '../config/diagnostic';
import { ByteQueue } from '../os/byte-queue';
import { Backoff } from '../os/pacing';
import { encodeCommand, encodeData, FrameDecoder } from '../wire/conserver/framing';
import { socketHint } from './failure';
import { LineStream, type HandedLine } from './handed-line';
import { Once } from '../os/once';
import { enrolLeaver, packBytes, Parcels, unpackBytes } from '../os/parcels';

// About 90 s of output at 115200 baud: enough to ride out a restart of the server.
const MAX_KEPT = 1024 * 1024;
const RETRY_MS = { first: 100, longest: 1000 };
const ANSWER_PATIENCE_MS = 10_000;
const LAST_OUTPUT_MS = 1000;
const MAX_ANSWER_BYTES = 4096;

/** By line, in base 64. */
const KEPT_OUTPUT = new Parcels<string>('kept output');

/** Resolves once the server has taken the line, with whatever it said after that unread. */
function offer(path: string, request: string, signal: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({ path });
    const fail = (error: Error): void => {
      settle();
      socket.destroy();
      reject(error);
    };
    const hungUp = (): void => fail(new Error('the server closed the connection'));
    const timer = setTimeout(fail, ANSWER_PATIENCE_MS, new Error('the server does not answer'));
    let heard = '';
    const hear = (): void => {
      for (let chunk: Buffer | null; (chunk = socket.read());) heard += chunk.toString('latin1');
      const [answered, reply] = /^ok\r\n(.*)\r\n/.exec(heard) ?? [];
      if (!answered) return heard.length > MAX_ANSWER_BYTES ? hungUp() : undefined;
      if (reply !== 'ok') return fail(new Error(Buffer.from(reply ?? '', 'latin1').toString()));
      settle();
      socket.unshift(Buffer.from(heard.slice(answered.length), 'latin1'));
      resolve(socket);
    };
    function settle(): void {
      clearTimeout(timer);
      signal.removeEventListener('abort', hungUp);
      socket.off('readable', hear).off('close', hungUp).off('error', fail);
      socket.on('error', () => {});
    }
    signal.addEventListener('abort', hungUp);
    socket.on('readable', hear).on('close', hungUp).on('error', fail).write(`${request}\r\n`);
  });
}

class Handover {
  readonly #stream: LineStream;
  /** The line's output, until the server has taken it. */
  readonly #kept = new ByteQueue();
  #lost = 0;
  #socket: Socket | undefined;
  #isSending = false;

  constructor(
    private readonly line: HandedLine,
    private readonly console: string,
    private readonly path: string,
  ) {
    this.#stream = new LineStream(line, (bytes) => this.#keep(bytes));
  }

  async run(): Promise<void> {
    const { over, channel } = this.#stream;
    const retry = new Backoff(RETRY_MS.first, RETRY_MS.longest);
    const request = `handover ${this.line.name} ${this.console}`;
    const failure = new Once(1);
    const withdraw = this.#outlastReexec();
    try {
      while (!over.aborted) {
        const socket = await offer(this.path, request, over).catch(
          (error: unknown) => describeSystemError(error) + socketHint(this.path, error),
        );
        if (typeof socket !== 'string') {
          failure.forget();
          retry.reset();
          await this.#carry(socket);
        } else if (!over.aborted && failure.isNew(socket)) {
          const what = `cannot hand the line over as console ${this.console}, and will keep trying`;
          this.line.log('error', `${what}: ${this.path}: ${socket}`);
        }
        await sleep(retry.next(), undefined, { signal: over }).catch(() => {});
      }
    } finally {
      withdraw();
      channel.stop();
      this.#lost += this.#kept.length;
      this.#reportLoss();
    }
  }

  /** For a ttys line, whose getty is a part of a server. */
  #outlastReexec(): () => void {
    const { name } = this.line;
    this.#kept.push(unpackBytes(KEPT_OUTPUT.take(name) ?? ''));
    const kept = (): Buffer => Buffer.concat(this.#kept.pieces());
    return enrolLeaver({
      stopOutput: () => this.#stream.channel.stop(),
      pack: () => [KEPT_OUTPUT.pack(name, packBytes(kept()))],
    });
  }

  /** Resolves when the server or the line has gone. */
  async #carry(socket: Socket): Promise<void> {
    const { over, channel } = this.#stream;
    const stop = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const leave = (): void => {
      channel.readRemaining();
      timer = setTimeout(() => socket.destroy(), LAST_OUTPUT_MS);
      this.#send();
    };
    this.line.log('info', `the line is console ${this.console} on ${this.path}`);
    this.#reportLoss();
    this.#socket = socket.once('close', () => stop.abort());
    over.addEventListener('abort', leave, { signal: stop.signal });
    this.#send();
    await this.#receive(socket, stop.signal).catch(() => {});
    clearTimeout(timer);
    stop.abort();
    socket.destroy();
    this.#socket = undefined;
    channel.resume();
    if (!over.aborted)
      this.line.log('warning', 'the server has let go of the line; the call is kept');
  }

  async #receive(socket: Socket, closed: AbortSignal): Promise<void> {
    const decoder = new FrameDecoder();
    for await (const chunk of socket) {
      for (const frame of decoder.push(chunk)) {
        // Never waits for the line, which may be stopped: the server sends little unconfirmed.
        if (Buffer.isBuffer(frame)) this.#stream.channel.write(frame);
        else if (frame === 'break') await this.#sendBreak(socket);
        else if (frame === 'receipt') void this.#confirm(socket, closed);
      }
    }
  }

  async #confirm(socket: Socket, closed: AbortSignal): Promise<void> {
    if (this.#stream.channel.unsent > 0) await this.#stream.drained(closed);
    if (socket.writable) socket.write(encodeCommand('receipt'));
  }

  async #sendBreak(socket: Socket): Promise<void> {
    try {
      await this.#stream.sendBreak();
      if (socket.writable) socket.write(encodeCommand('break'));
    } catch (error) {
      if (!this.#stream.over.aborted) this.line.log('error', describeSystemError(error));
    }
  }

  /** A slow server holds the line up. With no server the line runs on, and the oldest bytes go. */
  #keep(bytes: Buffer): void {
    this.#kept.push(bytes);
    const excess = this.#kept.length - MAX_KEPT;
    if (excess > 0 && this.#socket) this.#stream.channel.pause();
    else if (excess > 0) {
      this.#kept.drop(excess);
      this.#lost += excess;
    }
    this.#send();
  }

  #send(): void {
    const socket = this.#socket;
    if (this.#isSending || !socket?.writable) return;
    const bytes = this.#kept.peek();
    if (bytes.length === 0) return void (this.#stream.over.aborted && socket.end());
    this.#isSending = true;
    socket.write(encodeData(bytes), (error) => {
      this.#isSending = false;
      // A write that was cut short by closing reports no error.
      if (error || socket.destroyed) return;
      this.#kept.drop(bytes.length);
      if (this.#kept.length <= MAX_KEPT) this.#stream.channel.resume();
      this.#send();
    });
  }

  #reportLoss(): void {
    if (this.#lost > 0) this.line.log('error', `${this.#lost} bytes never reached the server`);
    this.#lost = 0;
  }
}

/** Keeps trying while the server is away. Resolves when the line has ended. */
export function handOver(line: HandedLine, console: string, socket: string): Promise<void> {
  return new Handover(line, console, socket).run();
}
