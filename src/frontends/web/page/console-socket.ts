// Carries a console's bytes between its socket and the screen, and acknowledges what is shown.
import { CANCEL } from '../../../config/terminal';
import { costOf, type StreamCommand, type StreamEvent } from '../messages';
import { RedialingSocket } from './redialing-socket';
import { urlOf } from './paths';
import { notify } from './prompts';
import { sentence } from './requests';
import type { TerminalView } from './terminal-view';

// A fraction of the server's window, so that it never runs dry while the page keeps up.
const ACKNOWLEDGE_EVERY = 32 * 1024;

export type News = Exclude<StreamEvent, { type: 'hello' | 'dropped' }>;
type Hello = Extract<StreamEvent, { type: 'hello' }>;

export interface ConsoleSocketOwner {
  joined(): void;
  news(news: News): void;
  lost(): void;
}

export class ConsoleSocket {
  readonly #socket: RedialingSocket<StreamEvent>;
  /** How far the screen has got in the console's output. */
  #place: { readonly epoch: string; position: number } | undefined;
  /** Set while its replay is yet to come. */
  #hello: Hello | undefined;
  /** Replaced with each socket, which must not be credited for its predecessor's messages. */
  #shown = { cost: 0 };
  #isRedrawing = false;

  constructor(
    private readonly path: string,
    private readonly screen: TerminalView,
    private readonly owner: ConsoleSocketOwner,
  ) {
    this.#socket = new RedialingSocket({
      path,
      query: () =>
        this.#place ? `?epoch=${this.#place.epoch}&position=${this.#place.position}` : '',
      message: (event, text) => this.#event(event, this.#receipt(text)),
      bytes: (bytes) => this.#output(bytes, this.#receipt(bytes)),
      lost: () => {
        this.#shown = { cost: 0 };
        owner.lost();
      },
    });
  }

  command(command: StreamCommand): void {
    this.#socket.send(JSON.stringify(command));
  }

  type(bytes: Uint8Array<ArrayBuffer>): void {
    this.#socket.send(bytes);
  }

  /** Has the server's picture of the screen drawn over the page's. */
  async redraw(): Promise<void> {
    if (this.#isRedrawing) return;
    this.#isRedrawing = true;
    try {
      const response = await fetch(urlOf(`/api${this.path}/screen?format=ansi`));
      if (!response.ok) return notify(sentence((await response.json()).error));
      this.screen.replay(new Uint8Array(await response.arrayBuffer()), () => {});
    } catch {
      notify('The server does not answer.');
    } finally {
      this.#isRedrawing = false;
    }
  }

  /** The result is to be called once the message is on the screen. */
  #receipt(message: string | Uint8Array): () => void {
    const shown = this.#shown;
    return () => {
      shown.cost += costOf(message);
      if (shown !== this.#shown || shown.cost < ACKNOWLEDGE_EVERY) return;
      this.command({ type: 'ack', cost: shown.cost });
      shown.cost = 0;
    };
  }

  #event(event: StreamEvent, done: () => void): void {
    if (event.type === 'dropped') {
      if (this.#place) this.#place.position += event.bytes;
      const text = `${event.bytes.toLocaleString()} bytes skipped: they came faster than this page could take them`;
      if (!this.screen.sizing.isDrawnOn) return this.screen.markGap(text, done);
      // Words of our own would stand in the middle of a menu.
      notify(`${text}.`);
      this.screen.terminal.write(CANCEL, done);
      return void this.redraw();
    }
    if (event.type === 'hello') this.#hello = event;
    else this.owner.news(event);
    done();
  }

  #output(bytes: Uint8Array, done: () => void): void {
    const hello = this.#hello;
    if (!hello) {
      if (this.#place) this.#place.position += bytes.length;
      return this.screen.show(bytes, done);
    }
    if (this.#place && !hello.continues) this.screen.markGap('Reconnected: recent output follows');
    if (hello.gap) notify(sentence(hello.gap));
    this.#hello = undefined;
    this.#place = { epoch: hello.epoch, position: hello.position };
    this.screen.replay(bytes, done);
    this.owner.joined();
  }
}
