// An attached client's keyboard: bytes for the console, and the escapes among them, strictly in order.
import type { Console } from '../../mux/console';
import { isMessage, type FrameCommand } from '../../wire/conserver/framing';
import { hasByte } from '../../wire/bytes';
import type { Client } from './client';
import { runEscape } from './escapes';
import type { Peer } from './peer';
import { showKey } from './prompts';
import { answerRequest } from './requests';
import { Screen, type ScreenState } from './screen';
import { Session } from './session';
import { oneLine } from './status';
import type { CallerState } from '../../access/review';
import type { ViewerPlace } from '../../mux/viewer';

const [NEWLINE, RETURN] = [0x0a, 0x0d];

const GOODBYE = '\r\n[-- the server is being replaced: connect again --]\r\n';

export interface SessionState extends Pick<Session, 'escape' | 'lines'> {
  readonly caller: CallerState;
  readonly console: string;
  readonly place: ViewerPlace;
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
    await new Keyboard(client, new Session(client, attachment, screen), resumed).run();
  } finally {
    attachment.detach();
  }
}

class Keyboard {
  /** The first byte of the escape has come, and waits for the next. */
  #isHalfEscaped = false;
  /** An escape or a request is being served. */
  #isBusy = false;

  constructor(
    client: Client,
    private readonly session: Session,
    resumed?: SessionState,
  ) {
    client.visit.connection.carry({
      pack: () => this.#pack(),
      sayGoodbye: () => session.peer.keepsWordsApart || session.peer.say(GOODBYE),
    });
    if (!resumed) return;
    this.#isHalfEscaped = resumed.isHalfEscaped;
    session.escape = resumed.escape;
    Object.assign(session.lines, resumed.lines);
  }

  /** Ends by throwing `Gone`. */
  async run(): Promise<never> {
    for (;;) {
      await this.session.screen.room();
      this.#isBusy = false;
      const frame = await this.session.peer.read(this.#typeAtOnce);
      this.#isBusy = true;
      if (typeof frame === 'string') this.#obey(frame);
      else if (isMessage(frame)) await answerRequest(this.session, frame);
      else if (this.session.screen.mode === 'piped') this.session.attachment.write(frame);
      else if (this.#typeUpToEscape(frame)) await this.#escape();
    }
  }

  #pack(): SessionState | undefined {
    const { attachment, escape, lines } = this.session;
    const [caller, screen] = [
      this.session.site.access.stateOf(attachment.caller),
      this.session.screen.state,
    ];
    if (!caller || !screen || this.#isBusy || !this.session.peer.isBare) return undefined;
    const [console, isHalfEscaped] = [this.session.console.name, this.#isHalfEscaped];
    return { caller, console, place: attachment.place, screen, escape, lines, isHalfEscaped };
  }

  /** The way of nearly every keystroke. */
  readonly #typeAtOnce = (data: Buffer): boolean => {
    if (
      this.#isHalfEscaped ||
      this.session.attachment.waitsForRoom ||
      this.session.screen.mode === 'piped'
    )
      return false;
    if (hasByte(data, this.session.escape[0])) return false;
    this.#type(data);
    return true;
  };

  /** True if an escape was found; what follows it is left unread. */
  #typeUpToEscape(typed: Buffer): boolean {
    const [first, second] = this.session.escape;
    const data = this.#isHalfEscaped ? Buffer.concat([Buffer.of(first), typed]) : typed;
    const at = data.indexOf(Buffer.of(first, second));
    this.#isHalfEscaped = at < 0 && data.at(-1) === first;
    this.#type(data.subarray(0, at >= 0 ? at : this.#isHalfEscaped ? -1 : undefined));
    if (at >= 0) this.session.peer.putBack(data.subarray(at + 2));
    return at >= 0;
  }

  #type(data: Buffer): void {
    const { attachment, console } = this.session;
    if (data.length === 0) return;
    attachment.write(data);
    const isTaken = console.status === 'up' || console.supervisor.state.is === 'opening';
    if ((attachment.isWriter && isTaken) || !this.session.screen.isConnected) return;
    if (!data.includes(RETURN) && !data.includes(NEWLINE)) return;
    const obstacle = attachment.isWriter ? this.session.state : 'read-only';
    // A client that types on without reading is not told over and over.
    if (!this.session.peer.isFull)
      this.session.peer.reply(
        `[${obstacle} -- use ${this.session.escape.map(showKey).join(' ')} ? for help]`,
      );
  }

  async #escape(): Promise<void> {
    this.session.attachment.lastTypedAt = Date.now();
    this.session.screen.hold();
    this.session.say('[');
    await runEscape(this.session, await this.session.key());
    this.session.flush();
    this.session.screen.release();
  }

  #obey(command: FrameCommand): void {
    if (command === 'abort') this.session.screen.watchAgain();
  }
}
