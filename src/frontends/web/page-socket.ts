// A WebSocket to a signed-in page: it ends with its session, or when the page stops answering.
import type { WebSocket } from 'ws';
import { CLOSED, HEARTBEAT_MS, type Heartbeat } from './messages';
import type { Session } from './sessions';

// Flow control keeps far below this, which only a peer that asks and never reads can reach.
const MAX_UNSENT = 16 * 1024 * 1024;
const MAX_REASON_BYTES = 123;
const LAST_WORDS_MS = 2000;
const HEARTBEAT = JSON.stringify({ type: 'heartbeat' } satisfies Heartbeat);

export class PageSocket {
  readonly #ended = new AbortController();
  /** Fires as soon as either side hangs up, without waiting for the other. */
  readonly signal = this.#ended.signal;

  constructor(
    readonly ws: WebSocket,
    readonly session: Session,
  ) {
    const { signal } = this;
    let answered = true;
    const heartbeat = setInterval(() => {
      // While input is held back, answers go unread.
      if (!answered && !ws.isPaused) return this.#cut();
      answered = false;
      ws.ping();
      ws.send(HEARTBEAT);
    }, HEARTBEAT_MS);
    const release = session.hold();
    const signedOut = (): void => this.close(CLOSED.signedOut, 'signed out');
    session.signal.addEventListener('abort', signedOut);
    signal.addEventListener('abort', () => {
      session.signal.removeEventListener('abort', signedOut);
      clearInterval(heartbeat);
      release();
    });
    ws.on('pong', () => (answered = true));
    ws.on('message', () => (answered = true));
    ws.on('ping', () => ws.bufferedAmount > MAX_UNSENT && this.#cut());
    ws.on('error', () => this.#cut());
    ws.on('close', () => this.#ended.abort());
    if (session.signal.aborted) signedOut();
  }

  send(message: string | Buffer, sent?: () => void): void {
    if (this.signal.aborted) return;
    if (this.ws.bufferedAmount > MAX_UNSENT) this.#cut();
    else this.ws.send(message, sent);
  }

  close(code: number, reason: string): void {
    if (this.signal.aborted) return;
    this.#ended.abort();
    const fitting = Buffer.alloc(MAX_REASON_BYTES);
    this.ws.resume();
    this.ws.close(code, fitting.subarray(0, fitting.write(reason)));
    setTimeout(() => this.ws.terminate(), LAST_WORDS_MS).unref();
  }

  #cut(): void {
    this.#ended.abort();
    this.ws.terminate();
  }
}
