// A WebSocket to the server that dials again by itself.
import { CLOSED, HEARTBEAT_MS, SUBPROTOCOL, type Heartbeat } from '../messages';
import { part, showText } from './dom';
import { call, sentence, sessionKey } from './requests';
import { signIn } from './session';

const RETRY_MS = { first: 250, longest: 5000 };
const SILENCE_LIMIT_MS = 2.5 * HEARTBEAT_MS;

export interface LinkOwner<Message> {
  /** Below /api. A plain GET of it tells why a socket was refused, which the socket does not. */
  readonly path: string;
  query?(): string;
  message(message: Message, text: string): void;
  bytes?(bytes: Uint8Array): void;
  lost?(): void;
  /** There will be no more tries. */
  refused(reason: string): void;
}

export class Link<Message extends { readonly type: string }> {
  #socket: WebSocket | undefined;
  /** Waits for the next try, or for a sign of life. */
  #timer: number | undefined;
  #failures = 0;

  constructor(private readonly owner: LinkOwner<Message>) {
    // A page that the browser keeps for its Back button must not stay attached.
    addEventListener('pagehide', () => this.#hangUp());
    addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
    this.#dial();
  }

  /** What is sent while the link is down is dropped: keys must not arrive minutes late. */
  send(data: string | Uint8Array<ArrayBuffer>): void {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(data);
  }

  #dial(): void {
    const { owner } = this;
    const url = `${location.origin.replace('http', 'ws')}/api${owner.path}${owner.query?.() ?? ''}`;
    const socket = (this.#socket = new WebSocket(url, [SUBPROTOCOL, sessionKey.value || 'none']));
    const expectLife = (): void => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => void this.#recover(), SILENCE_LIMIT_MS);
    };
    expectLife();
    socket.binaryType = 'arraybuffer';
    socket.onopen = (): void => {
      this.#failures = 0;
      showText(part('connection'), '');
    };
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>): void => {
      expectLife();
      if (typeof data !== 'string') return owner.bytes?.(new Uint8Array(data));
      const message: Message | Heartbeat = JSON.parse(data);
      if (!isHeartbeat(message)) owner.message(message, data);
    };
    socket.onclose = ({ code, reason }): void => {
      // Reloading also takes the console's output off the screen.
      if (code === CLOSED.signedOut) location.reload();
      else if (code === CLOSED.refused) this.#giveUp(sentence(reason));
      else void this.#recover();
    };
  }

  #hangUp(): void {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = undefined;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    this.owner.lost?.();
  }

  #giveUp(reason: string): void {
    this.#hangUp();
    showText(part('connection'), '');
    this.owner.refused(reason);
  }

  async #recover(): Promise<void> {
    this.#hangUp();
    showText(part('connection'), 'The connection to the server is lost. Reconnecting…');
    const answer = await call('GET', this.owner.path);
    if (!answer.ok && answer.status === 401) {
      await signIn();
      this.#failures = 0;
    } else if (!answer.ok && answer.status >= 400 && answer.status < 500) {
      return this.#giveUp(answer.error);
    }
    const delay = Math.min(RETRY_MS.longest, RETRY_MS.first * 2 ** this.#failures++);
    this.#timer = setTimeout(() => this.#dial(), delay);
  }
}

function isHeartbeat(message: { readonly type: string }): message is Heartbeat {
  return message.type === 'heartbeat';
}
