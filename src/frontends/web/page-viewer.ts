// A page as a viewer of one console. Output goes out only as fast as the page has shown it.
import { StringDecoder } from 'node:string_decoder';
import { printable } from '../../config/text';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { withoutEscapes } from '../../records/plain-text';
import type { Site } from '../site';
import { who, type Caller } from '../../access/caller';
import type { Eviction, Notice, Viewer } from '../../mux/viewer';
import { describeExit } from '../../os/spawn';
import { detail, enter } from './describe';
import { parseFields } from './exchange';
import { CLOSED, costOf, type StreamEvent } from './messages';
import { PageCommands, PASTE_STOPPED } from './page-commands';
import { taskTitle, wordsFor } from './page-notices';
import type { PageSocket } from './page-socket';
import { replayFor } from './replay';

// xterm.js shows this much in a few frames, so Ctrl-C in a flood is seen to work at once.
const WINDOW = 256 * 1024;
const PROTOCOL_ERROR = 1002;

class PageViewer implements Viewer {
  readonly caller: Caller;
  #attachment: Attachment<Console> | undefined;
  /** The replay has gone out. */
  #live = false;
  #unacknowledged = 0;
  #statusDue = true;
  readonly #taskText = new StringDecoder();

  constructor(
    private readonly site: Site,
    private readonly socket: PageSocket,
  ) {
    this.caller = socket.session.caller;
  }

  /** The socket's own count is asked too, because a peer can acknowledge what it has not read. */
  get #hasRoom(): boolean {
    return this.#unacknowledged < WINDOW && this.socket.ws.bufferedAmount < WINDOW;
  }

  async join(console: Console, query: URLSearchParams): Promise<void> {
    const { site, socket } = this;
    const attachment = console.attach(this, { wantsSeat: false, stalled: true });
    if (typeof attachment === 'string') return this.evicted({ cause: 'denied' });
    // In the same turn as the attaching, so that it ends where the held output begins.
    const replay = replayFor(site, this.caller, console, query);
    const commands = new PageCommands(attachment, site.screens, (event) => this.#tell(event));
    this.#attachment = attachment;
    this.#keepForReturn();

    const onSet = (): void => this.#statusChanged();
    const onStatus = (changed: Console): void => void (changed === console && onSet());
    site.consoles.on('status', onStatus).on('set', onSet);
    socket.signal.addEventListener('abort', () => {
      site.consoles.off('status', onStatus).off('set', onSet);
      this.#keepForReturn();
      commands.close();
      attachment.detach();
    });
    socket.ws.on('message', (data, isBinary) => {
      if (socket.signal.aborted || !Buffer.isBuffer(data)) return;
      if (!isBinary) this.#obey(commands, String(data));
      // A copy, because the console may keep it, and a slice would pin the whole read.
      else if (!attachment.write(Buffer.from(data))) socket.ws.pause();
    });

    const { hello, bytes } = await replay;
    this.#tell(hello);
    this.send(bytes);
    this.#live = true;
    this.#pump();
  }

  send(message: Buffer | string): boolean {
    this.#unacknowledged += costOf(message);
    this.socket.send(message, this.#pump);
    return this.#hasRoom;
  }

  notify(notice: Notice): boolean | undefined {
    if (notice.type === 'held') this.#statusChanged();
    switch (notice.type) {
      case 'dropped':
        return this.#tell(notice);
      case 'input dropped': {
        if (notice.reason === PASTE_STOPPED) return undefined;
        const amount = notice.refused
          ? 'What you typed was'
          : `${notice.bytes} bytes of your input were`;
        return this.#tell({ type: notice.type, text: `${amount} dropped: ${notice.reason}.` });
      }
      case 'task started':
        return this.#tell({
          type: notice.type,
          text: `${taskTitle(notice.task)} (${who(notice.by)})`,
        });
      case 'task output': {
        const lines = withoutEscapes(this.#taskText.write(notice.bytes)).split('\n');
        return this.#tell({ type: notice.type, text: lines.map(printable).join('\n') });
      }
      case 'task ended':
        return this.#tell({ type: notice.type, text: describeExit(notice.exit) });
      default: {
        const text = wordsFor(notice);
        return text === undefined ? undefined : this.#tell({ type: 'notice', text });
      }
    }
  }

  ready(): void {
    this.socket.ws.resume();
  }

  evicted(eviction: Eviction): void {
    const { socket } = this;
    if (eviction.cause === 'shutdown') socket.close(CLOSED.stopping, 'the server is stopping');
    else if (eviction.cause === 'admin')
      socket.close(CLOSED.byAdmin, `${who(eviction.by)} disconnected you`);
    else if (eviction.cause === 'removed')
      socket.close(CLOSED.unavailable, 'this console was removed');
    else socket.close(CLOSED.unavailable, 'you may not use this console any more');
  }

  #tell(event: StreamEvent): boolean {
    return this.send(JSON.stringify(event));
  }

  /** The status goes ahead of held output, and only the newest goes. */
  readonly #pump = (): void => {
    const attachment = this.#attachment;
    if (!attachment || !this.#live || !this.#hasRoom || this.socket.signal.aborted) return;
    if (this.#statusDue) {
      this.#statusDue = false;
      const { console } = attachment;
      const you = console.attachments.indexOf(attachment);
      this.#tell({
        type: 'status',
        console: detail(this.site, this.socket.session, attachment),
        you,
      });
    }
    attachment.resume();
  };

  /** Without a store, this has memory hold for a while what a page that drops out would miss. */
  #keepForReturn(): void {
    const console = this.#attachment?.console;
    if (console && !console.stream.isEnded) this.site.history.position(console);
  }

  #statusChanged(): void {
    if (!this.#statusDue) setImmediate(this.#pump);
    this.#statusDue = true;
  }

  #obey(commands: PageCommands, text: string): void {
    const fields = parseFields(text) ?? {};
    const { type, cost } = fields;
    if (type === 'ack' && typeof cost === 'number' && cost > 0) {
      this.#unacknowledged = Math.max(0, this.#unacknowledged - cost);
      this.#keepForReturn();
      this.#pump();
    } else if (!commands.obey(fields)) {
      this.socket.close(PROTOCOL_ERROR, 'unknown command');
    }
  }
}

/** Rejects with an `HttpError` if the console is not to be had. */
export async function serveConsole(
  site: Site,
  socket: PageSocket,
  name: string,
  query: URLSearchParams,
): Promise<void> {
  const { console } = enter(site, socket.session, name);
  await new PageViewer(site, socket).join(console, query);
}
