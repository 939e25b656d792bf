// An attached client's keyboard: bytes for the console, and the escapes among them, strictly in order.
import { isMessage } from '../../wire/conserver/framing';
import { hasByte } from '../../wire/bytes';
import { rememberInput } from '../recent-input';
import type { LoggedInClient } from './client';
import { runEscape } from './escapes';
import { showKey } from './prompts';
import { answerRequest } from './requests';
import type { ConserverViewerState } from './viewer';
import type { AttachedClient } from './attached-client';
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

export class ClientInput {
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

  /** Ends by throwing `ClientGone`. */
  async run(): Promise<never> {
    const { attachment, viewer, wire } = this.attached;
    for (;;) {
      await viewer.room();
      this.#isBusy = false;
      const frame = await wire.read(this.#typeAtOnce);
      this.#isBusy = true;
      if (frame === 'abort') viewer.watchAgain();
      else if (typeof frame === 'string') continue;
      else if (isMessage(frame)) await answerRequest(this.attached, frame);
      else if (viewer.mode === 'piped') attachment.write(frame);
      else if (this.#typeUpToEscape(frame)) await this.#escape();
    }
  }

  #pack(): AttachedState | undefined {
    const { site, console, attachment, viewer, wire, escape, lines } = this.attached;
    const [caller, screen] = [site.access.stateOf(attachment.caller), viewer.state];
    if (!caller || !screen || this.#isBusy || !wire.isBare) return undefined;
    const [{ place }, isHalfEscaped] = [attachment, this.#isHalfEscaped];
    return { caller, console: console.name, place, screen, escape, lines, isHalfEscaped };
  }

  /** The way of nearly every keystroke. */
  readonly #typeAtOnce = (data: Buffer): boolean => {
    const { attachment, viewer, escape } = this.attached;
    if (this.#isHalfEscaped || attachment.waitsForRoom || viewer.mode === 'piped') return false;
    if (hasByte(data, escape[0])) return false;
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
    const { attachment, console, viewer, wire, escape } = this.attached;
    if (data.length === 0) return;
    // A person's keystrokes come one at a time, and would push a job's commands out.
    if (data.length > 1 && wire.keepsWordsApart && attachment.isWriter)
      rememberInput(console, {
        user: attachment.caller.user,
        position: console.stream.end,
        bytes: data,
      });
    attachment.write(data);
    const isTaken = console.status === 'up' || console.supervisor.state.is === 'opening';
    if ((attachment.isWriter && isTaken) || !viewer.isConnected) return;
    if (!data.includes(RETURN) && !data.includes(NEWLINE)) return;
    const obstacle = attachment.isWriter ? this.attached.state : 'read-only';
    // A client that types on without reading is not told over and over.
    if (!wire.isFull)
      wire.reply(`[${obstacle} -- use ${escape.map(showKey).join(' ')} ? for help]`);
  }

  async #escape(): Promise<void> {
    const { attached } = this;
    attached.attachment.lastTypedAt = Date.now();
    attached.viewer.hold();
    attached.say('[');
    await runEscape(attached, await attached.key());
    attached.flush();
    attached.viewer.release();
  }
}
