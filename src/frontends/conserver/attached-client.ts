// An attached client as its escapes and requests see it: its place, its settings, its next key.
import { textToBytes } from '../../config/source';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Site } from '../site';
import type { LoggedInClient } from './client';
import type { ClientWire } from './client-wire';
import type { ConserverViewer } from './viewer';

// Endless typing and erasing at a prompt must not pile up.
const MAX_REPLY_PIECES = 4096;

/** The end of an escape's reply, without its `]` and line end; or nothing, if it has said it all. */
export type ReplyEnd = string | undefined;

export class AttachedClient {
  readonly site: Site;
  readonly wire: ClientWire;
  readonly port: number;
  readonly console: Console;
  escape: readonly [number, number] = [0x05, 0x63];
  readonly lines = { replay: 20, playback: 60 };
  #unsaid: Buffer[] = [];

  constructor(
    client: LoggedInClient,
    readonly attachment: Attachment<Console>,
    readonly viewer: ConserverViewer,
  ) {
    ({ site: this.site, wire: this.wire, port: this.port } = client);
    this.console = attachment.console;
  }

  /** Adds to the reply, which leaves in one piece when it is whole or a key is waited for. */
  say(text: string | Buffer): void {
    const pieces = this.#unsaid.push(typeof text === 'string' ? textToBytes(text) : text);
    if (pieces > MAX_REPLY_PIECES) this.flush();
  }

  flush(): void {
    if (this.#unsaid.length > 0) this.wire.say(Buffer.concat(this.#unsaid.splice(0)));
  }

  /** The next byte typed. Output flows while the user thinks. */
  async key(): Promise<number> {
    if (!this.wire.hasInput) {
      this.flush();
      this.viewer.release();
    }
    const data = await this.wire.readData();
    this.viewer.hold();
    this.wire.putBack(data.subarray(1));
    return data[0] ?? 0;
  }

  /** conserver's word for the state of the line. */
  get state(): 'up' | 'down' | 'connecting' | 'initializing' {
    const { status, supervisor } = this.console;
    if (status !== 'init') return status;
    return supervisor.state.is === 'opening' ? 'connecting' : 'initializing';
  }
}
