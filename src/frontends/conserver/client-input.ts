// An attached client's keyboard: bytes for the console, and the escapes among them, strictly in order.
import type { Console } from '../../mux/console';
import { isMessage, type FrameCommand } from '../../wire/conserver/framing';
import { hasByte } from '../../wire/bytes';
import type { LoggedInClient } from './client';
import { runEscape } from './escapes';
import type { ClientWire } from './client-wire';
import { showKey } from './prompts';
import { answerRequest } from './requests';
import { ConserverViewer, type ConserverViewerState } from './viewer';
import { AttachedClient } from './attached-client';
import { oneLine } from './status';
import type { CallerState } from '../../access/review';
import type { ViewerPlace } from '../../mux/viewer';

const [NEWLINE, RETURN] = [0x0a, 0x0d];

const GOODBYE = '\r\n[-- the server is being replaced: connect again --]\r\n';

export interface AttachedState extends Pick<AttachedClient, 'escape' | 'lines'> {
  readonly caller: CallerState;
  readonly console: string;
  readonly place: ViewerPlace;
  readonly screen: ConserverViewerState;
  readonly isHalfEscaped: boolean;
}

/**
 * Answers `call`, or goes on after a re-exec, and serves the client until it leaves. `name` is the
 * console as it asked for it.
 */
export async function serveAttached(
  client: LoggedInClient,
  console: Console,
  name: string,
  resumed?: AttachedState,
): Promise<void> {
  const wire: ClientWire = client.wire;
  const viewer = new ConserverViewer(client.caller, wire);
  const attachment = console.attach(viewer, {
    wantsSeat: true,
    resumes: resumed?.place,
    get program() {
      return viewer.mode === 'piped';
    },
    stalled: true,
  });
  if (typeof attachment === 'string') {
    const closed = oneLine(console.spec.motd) || 'no logins allowed at this time';
    // The client takes a reply that starts so for a referral, or for success.
    const subject = /^[\d@[]/.test(name) ? `console ${name}` : name;
    wire.dismiss(`${subject}: ${attachment === 'denied' ? 'permission denied' : closed}`);
  }
  try {
    // A spy says nothing more after `[spy]`; a client that wants the seat asks, and queues then.
    if (!attachment.isWriter) attachment.releaseSeat();
    viewer.follow(attachment);
    if (resumed) viewer.restore(resumed.screen);
    else wire.reply(attachment.isWriter ? '[attached]' : '[spy]');
    await new ClientInput(client, new AttachedClient(client, attachment, viewer), resumed).run();
  } finally {
    attachment.detach();
  }
}

class ClientInput {
  /** The first byte of the escape has come, and waits for the next. */
  #isHalfEscaped = false;
  /** An escape or a request is being served. */
  #isBusy = false;

  constructor(
    client: LoggedInClient,
    private readonly attached: AttachedClient,
    resumed?: AttachedState,
  ) {
    client.accepted.connection.carry({
      pack: () => this.#pack(),
      sayGoodbye: () => attached.wire.keepsWordsApart || attached.wire.say(GOODBYE),
    });
    if (!resumed) return;
    this.#isHalfEscaped = resumed.isHalfEscaped;
    attached.escape = resumed.escape;
    Object.assign(attached.lines, resumed.lines);
  }

  /** Ends by throwing `Gone`. */
  async run(): Promise<never> {
    for (;;) {
      await this.attached.viewer.room();
      this.#isBusy = false;
      const frame = await this.attached.wire.read(this.#typeAtOnce);
      this.#isBusy = true;
      if (typeof frame === 'string') this.#obey(frame);
      else if (isMessage(frame)) await answerRequest(this.attached, frame);
      else if (this.attached.viewer.mode === 'piped') this.attached.attachment.write(frame);
      else if (this.#typeUpToEscape(frame)) await this.#escape();
    }
  }

  #pack(): AttachedState | undefined {
    const { attachment, escape, lines } = this.attached;
    const [caller, viewer] = [
      this.attached.site.access.stateOf(attachment.caller),
      this.attached.viewer.state,
    ];
    if (!caller || !viewer || this.#isBusy || !this.attached.wire.isBare) return undefined;
    const [console, isHalfEscaped] = [this.attached.console.name, this.#isHalfEscaped];
    return {
      caller,
      console,
      place: attachment.place,
      screen: viewer,
      escape,
      lines,
      isHalfEscaped,
    };
  }

  /** The way of nearly every keystroke. */
  readonly #typeAtOnce = (data: Buffer): boolean => {
    if (
      this.#isHalfEscaped ||
      this.attached.attachment.waitsForRoom ||
      this.attached.viewer.mode === 'piped'
    )
      return false;
    if (hasByte(data, this.attached.escape[0])) return false;
    this.#type(data);
    return true;
  };

  /** True if an escape was found; what follows it is left unread. */
  #typeUpToEscape(typed: Buffer): boolean {
    const [first, second] = this.attached.escape;
    const data = this.#isHalfEscaped ? Buffer.concat([Buffer.of(first), typed]) : typed;
    const at = data.indexOf(Buffer.of(first, second));
    this.#isHalfEscaped = at < 0 && data.at(-1) === first;
    this.#type(data.subarray(0, at >= 0 ? at : this.#isHalfEscaped ? -1 : undefined));
    if (at >= 0) this.attached.wire.putBack(data.subarray(at + 2));
    return at >= 0;
  }

  #type(data: Buffer): void {
    const { attachment, console } = this.attached;
    if (data.length === 0) return;
    attachment.write(data);
    const isTaken = console.status === 'up' || console.supervisor.state.is === 'opening';
    if ((attachment.isWriter && isTaken) || !this.attached.viewer.isConnected) return;
    if (!data.includes(RETURN) && !data.includes(NEWLINE)) return;
    const obstacle = attachment.isWriter ? this.attached.state : 'read-only';
    // A client that types on without reading is not told over and over.
    if (!this.attached.wire.isFull)
      this.attached.wire.reply(
        `[${obstacle} -- use ${this.attached.escape.map(showKey).join(' ')} ? for help]`,
      );
  }

  async #escape(): Promise<void> {
    this.attached.attachment.lastTypedAt = Date.now();
    this.attached.viewer.hold();
    this.attached.say('[');
    await runEscape(this.attached, await this.attached.key());
    this.attached.flush();
    this.attached.viewer.release();
  }

  #obey(command: FrameCommand): void {
    if (command === 'abort') this.attached.viewer.watchAgain();
  }
}
