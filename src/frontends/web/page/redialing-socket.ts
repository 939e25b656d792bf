// A WebSocket to the server that dials again by itself.
import { CLOSED, HEARTBEAT_MS, SUBPROTOCOL, type Heartbeat } from '../messages';
import { part, showText } from './dom';
import { ROOT } from './paths';
import { call, sentence, sessionKey } from './requests';
import { signIn } from './sign-in';

const RETRY_MS = { first: 250, longest: 5000 };
const SILENCE_LIMIT_MS = 2.5 * HEARTBEAT_MS;
const LOST = 'The connection to the server is lost. Reconnecting…';

const report = (text: string): void => showText(part('connection'), text);

export interface SocketOwner<Message> {
  /** Below /api. */
  readonly path: string;
  query?(): string;
  message(message: Message, text: string): void;
  bytes?(bytes: Uint8Array): void;
  lost?(): void;
}

export class RedialingSocket<Message extends { readonly type: string }> {
  #socket: WebSocket | undefined;
  /** Waits for the next try, or for a sign of life. */
  #timer: number | undefined;
  #failures = 0;

  constructor(private readonly owner: SocketOwner<Message>) {
    // A page that the browser keeps for its Back button must not stay attached.
    addEventListener('pagehide', () => this.#hangUp());
    addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
    this.#dial();
  }

  /** What is sent while the socket is down is dropped: keys must not arrive minutes late. */
  send(data: string | Uint8Array<ArrayBuffer>): void {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(data);
  }

  #dial(): void {
    const { owner } = this;
    const url = `${location.origin.replace('http', 'ws')}${ROOT}api${owner.path}${owner.query?.() ?? ''}`;
    const socket = (this.#socket = new WebSocket(url, [SUBPROTOCOL, sessionKey.value || 'none']));
    const expectLife = (): void => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => void this.#recover(LOST), SILENCE_LIMIT_MS);
    };
    expectLife();
    socket.binaryType = 'arraybuffer';
    socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>): void => {
      expectLife();
      this.#failures = 0;
      report('');
      if (typeof data !== 'string') return owner.bytes?.(new Uint8Array(data));
      const message: Message | Heartbeat = JSON.parse(data);
      if (!isHeartbeat(message)) owner.message(message, data);
    };
    socket.onclose = ({ code, reason }): void => {
      this.#hangUp();
      // Reloading also takes the console's output off the screen.
      if (code === CLOSED.signedOut) location.reload();
      else if (code === CLOSED.byAdmin) report(`${sentence(reason)} Reload the page to go back.`);
      else void this.#recover(code === CLOSED.unavailable ? sentence(reason) : LOST);
    };
  }

  #hangUp(): void {
    clearTimeout(this.#timer);
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = undefined;
    socket.onmessage = socket.onclose = null;
    socket.close();
    this.owner.lost?.();
  }

  async #recover(why: string): Promise<void> {
    this.#hangUp();
    report(why);
    // A socket that is refused does not say why. A restart ends every session.
    const answer = await call('GET', '/session');
    if (!answer.ok && answer.status === 401) {
      await signIn();
      this.#failures = 0;
    }
    const delay = Math.min(RETRY_MS.longest, RETRY_MS.first * 2 ** this.#failures++);
    this.#timer = setTimeout(() => this.#dial(), delay);
  }
}

function isHeartbeat(message: { readonly type: string }): message is Heartbeat {
  return message.type === 'heartbeat';
}
