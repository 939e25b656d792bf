// An attached client's keyboard: bytes for the console, and the escapes among them, strictly in order.
import { textToBytes } from '../../config/source';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Site } from '../site';
import { isMessage, type FrameCommand } from '../../wire/conserver/framing';
import { hasByte } from '../../wire/bytes';
import type { Client } from './client';
import { runEscape } from './escapes';
import type { Peer } from './peer';
import { showKey } from './prompts';
import { answerRequest } from './requests';
import { Screen, type ScreenState } from './screen';
import { oneLine } from './status';
import type { CallerState } from '../../access/review';
import type { Place } from '../../mux/viewer';

// Endless typing and erasing at a prompt must not pile up.
const MAX_REPLY_PIECES = 4096;
const [NEWLINE, RETURN] = [0x0a, 0x0d];

const GOODBYE = '\r\n[-- the server is being replaced: connect again --]\r\n';

export interface SessionState extends Pick<Session, 'escape' | 'lines'> {
  readonly caller: CallerState;
  readonly console: string;
  readonly place: Place;
  readonly screen: ScreenState;
  readonly isHalfEscaped: boolean;
}

/**
 * Answers `call`, or goes on after a re-exec, and serves the client until it leaves. `name` is the
 * console as it asked for it.
 */
export async function attend(
  client: Client,
  console: Console,
  name: string,
  resumed?: SessionState,
): Promise<void> {
  const peer: Peer = client.peer;
  const screen = new Screen(client.caller, peer);
  const attachment = console.attach(screen, {
    wantsSeat: true,
    resumes: resumed?.place,
    get program() {
      return screen.mode === 'piped';
    },
    stalled: true,
  });
  if (typeof attachment === 'string') {
    const closed = oneLine(console.spec.motd) || 'no logins allowed at this time';
    // The client takes a reply that starts so for a referral, or for success.
    const subject = /^[\d@[]/.test(name) ? `console ${name}` : name;
    peer.dismiss(`${subject}: ${attachment === 'denied' ? 'permission denied' : closed}`);
  }
  try {
    // A spy says nothing more after `[spy]`; a client that wants the seat asks, and queues then.
    if (!attachment.isWriter) attachment.releaseSeat();
    screen.follow(attachment);
    if (resumed) screen.restore(resumed.screen);
    else peer.reply(attachment.isWriter ? '[attached]' : '[spy]');
    await new Session(client, attachment, screen, resumed).run();
  } finally {
    attachment.detach();
  }
}

export class Session {
  readonly site: Site;
  readonly peer: Peer;
  readonly port: number;
  readonly console: Console;
  escape: readonly [number, number] = [0x05, 0x63];
  readonly lines = { replay: 20, playback: 60 };
  /** The first byte of the escape has come, and waits for the next. */
  #isHalfEscaped = false;
  /** An escape or a request is being served. */
  #isBusy = false;
  #unsaid: Buffer[] = [];

  constructor(
    client: Client,
    readonly attachment: Attachment,
    readonly screen: Screen,
    resumed?: SessionState,
  ) {
    ({ site: this.site, peer: this.peer, port: this.port } = client);
    this.console = attachment.console;
    client.visit.connection.carry({
      pack: () => this.#pack(),
      sayGoodbye: () => this.peer.keepsWordsApart || this.peer.say(GOODBYE),
    });
    if (!resumed) return;
    ({ escape: this.escape, isHalfEscaped: this.#isHalfEscaped } = resumed);
    Object.assign(this.lines, resumed.lines);
  }

  /** Ends by throwing `Gone`. */
  async run(): Promise<never> {
    for (;;) {
      await this.screen.room();
      this.#isBusy = false;
      const frame = await this.peer.read(this.#typeAtOnce);
      this.#isBusy = true;
      if (typeof frame === 'string') this.#obey(frame);
      else if (isMessage(frame)) await answerRequest(this, frame);
      else if (this.screen.mode === 'piped') this.attachment.write(frame);
      else if (this.#typeUpToEscape(frame)) await this.#escape();
    }
  }

  /** Adds to the reply, which leaves in one piece when it is whole or a key is waited for. */
  say(text: string | Buffer): void {
    const pieces = this.#unsaid.push(typeof text === 'string' ? textToBytes(text) : text);
    if (pieces > MAX_REPLY_PIECES) this.flush();
  }

  flush(): void {
    if (this.#unsaid.length > 0) this.peer.say(Buffer.concat(this.#unsaid.splice(0)));
  }

  /** The next byte typed. Output flows while the user thinks. */
  async key(): Promise<number> {
    if (!this.peer.hasInput) {
      this.flush();
      this.screen.release();
    }
    const data = await this.peer.readData();
    this.screen.hold();
    this.peer.putBack(data.subarray(1));
    return data[0] ?? 0;
  }

  #pack(): SessionState | undefined {
    const { attachment, escape, lines } = this;
    const [caller, screen] = [this.site.access.stateOf(attachment.caller), this.screen.state];
    if (!caller || !screen || this.#isBusy || !this.peer.isBare) return undefined;
    const [console, isHalfEscaped] = [this.console.name, this.#isHalfEscaped];
    return { caller, console, place: attachment.place, screen, escape, lines, isHalfEscaped };
  }

  /** The way of nearly every keystroke. */
  readonly #typeAtOnce = (data: Buffer): boolean => {
    if (this.#isHalfEscaped || this.attachment.waitsForRoom || this.screen.mode === 'piped')
      return false;
    if (hasByte(data, this.escape[0])) return false;
    this.#type(data);
    return true;
  };

  /** True if an escape was found; what follows it is left unread. */
  #typeUpToEscape(typed: Buffer): boolean {
    const [first, second] = this.escape;
    const data = this.#isHalfEscaped ? Buffer.concat([Buffer.of(first), typed]) : typed;
    const at = data.indexOf(Buffer.of(first, second));
    this.#isHalfEscaped = at < 0 && data.at(-1) === first;
    this.#type(data.subarray(0, at >= 0 ? at : this.#isHalfEscaped ? -1 : undefined));
    if (at >= 0) this.peer.putBack(data.subarray(at + 2));
    return at >= 0;
  }

  #type(data: Buffer): void {
    const { attachment, console } = this;
    if (data.length === 0) return;
    attachment.write(data);
    const isTaken = console.status === 'up' || console.supervisor.state.is === 'opening';
    if ((attachment.isWriter && isTaken) || !this.screen.isConnected) return;
    if (!data.includes(RETURN) && !data.includes(NEWLINE)) return;
    const obstacle = attachment.isWriter ? this.state : 'read-only';
    // A client that types on without reading is not told over and over.
    if (!this.peer.isFull)
      this.peer.reply(`[${obstacle} -- use ${this.escape.map(showKey).join(' ')} ? for help]`);
  }

  /** conserver's word for the state of the line. */
  get state(): 'up' | 'down' | 'connecting' | 'initializing' {
    const { status, supervisor } = this.console;
    if (status !== 'init') return status;
    return supervisor.state.is === 'opening' ? 'connecting' : 'initializing';
  }

  async #escape(): Promise<void> {
    this.attachment.lastTypedAt = Date.now();
    this.screen.hold();
    this.say('[');
    await runEscape(this, await this.key());
    this.flush();
    this.screen.release();
  }

  #obey(command: FrameCommand): void {
    if (command === 'abort') this.screen.watchAgain();
  }
}
