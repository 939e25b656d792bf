// An attached client as its console sees it: what reaches the user's screen, and when.
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import { who, type Caller } from '../../access/caller';
import type { Eviction, Notice, Viewer } from '../../mux/viewer';
import { describeEviction, describeNotice } from './notices';
import type { ClientWire } from './client-wire';

const MAX_DEFERRED_NOTICES = 64;

export type ConserverViewerState = Pick<
  ConserverViewer,
  'mode' | 'believesUp' | 'showsMessages'
> & {
  readonly counted: number | undefined;
};

export class ConserverViewer implements Viewer {
  /** The client has finished its handshake. Until then output is kept for it. */
  isConnected = false;
  /** `away`: the client is stopped, and gets nothing. `piped`: a local command reads the output. */
  mode: 'watching' | 'away' | 'piped' = 'watching';
  /** What the client was last told of the line, so that it hears of each change once. */
  believesUp = true;
  showsMessages = true;
  /** Sends from the history what the client has fallen too far behind for. */
  fillGap: ((from: number) => Promise<void>) | undefined;
  #isFilling = false;
  #lastReason: string | undefined;
  #attachment: Attachment<Console> | undefined;
  #isHeld = true;
  #deferred: Notice[] = [];
  #onRoom: (() => void) | undefined;
  #onDrained: (() => void) | undefined;
  /** The position that the client gives the next byte of output, if it counts. */
  #counted: number | undefined;

  constructor(
    readonly caller: Caller,
    private readonly wire: ClientWire,
  ) {
    wire.onDrain = () => {
      this.#onDrained?.();
      this.#flow();
    };
    wire.closed.addEventListener('abort', () => {
      this.#onDrained?.();
      this.ready();
    });
  }

  /** Undefined in the middle of the handshake, a reply or a replay. */
  get state(): ConserverViewerState | undefined {
    if (!this.isConnected || this.#isHeld || this.#isFilling) return undefined;
    const { mode, believesUp, showsMessages } = this;
    return { mode, believesUp, showsMessages, counted: this.#counted };
  }

  /** In place of the handshake, after a re-exec. */
  restore({ counted, ...state }: ConserverViewerState): void {
    Object.assign(this, state, { isConnected: true });
    this.#counted = counted;
    this.wire.keepsWordsApart = counted !== undefined;
    this.release();
  }

  follow(attachment: Attachment<Console>): void {
    this.#attachment = attachment;
  }

  /** Keeps output and notices out of a reply, until `release`. */
  hold(): void {
    this.#isHeld = true;
    this.#attachment?.stall();
  }

  release(): void {
    this.#isHeld = false;
    this.#flow();
  }

  /** Ends `away` or `piped`, with the notices that a local command must not have read. */
  watchAgain(): void {
    this.mode = 'watching';
    for (const notice of this.#deferred.splice(0)) this.notify(notice);
  }

  /** Resolves when the console takes input again. */
  async room(): Promise<void> {
    if (this.#attachment?.waitsForRoom && !this.wire.closed.aborted)
      await new Promise<void>((resolve) => (this.#onRoom = resolve));
  }

  /** Resolves when the client has taken enough of the past to be sent more. */
  async drained(): Promise<void> {
    while (this.wire.isFull && !this.wire.closed.aborted)
      await new Promise<void>((resolve) => (this.#onDrained = resolve));
  }

  /** Ends the handshake: output flows from here on. */
  connect(): void {
    this.isConnected = true;
    this.release();
    const reason = this.#attachment?.console.downReason;
    if (reason === undefined) return;
    // Whoever took it down knows why. Our own clients still get the reason, for scripts' errors.
    if (reason !== `taken down by ${who(this.caller)}`) this.notify({ type: 'down', reason });
    else this.wire.say('', { notice: 'down', reason });
  }

  /** From now on the client counts output, and is told wherever the count jumps. */
  countFrom(position: number): void {
    this.#counted = position;
    this.wire.keepsWordsApart = true;
    this.wire.sendMessage({
      type: 'position',
      position,
      epoch: this.#attachment?.console.stream.epoch,
    });
  }

  sendFrom(position: number, bytes: Buffer): boolean {
    if (this.#counted !== undefined) {
      if (position !== this.#counted) this.countFrom(position);
      this.#counted += bytes.length;
    }
    return this.wire.send(bytes);
  }

  send(bytes: Buffer): boolean {
    return (
      this.mode === 'away' || this.sendFrom((this.#attachment?.position ?? 0) - bytes.length, bytes)
    );
  }

  sendAtOnce(bytes: Buffer): number {
    if (this.mode === 'away') return bytes.length;
    if (this.#counted === undefined) return this.wire.sendAtOnce(bytes);
    const sent = this.#counted === this.#attachment?.position ? this.wire.sendAtOnce(bytes) : 0;
    this.#counted += sent;
    return sent;
  }

  notify(notice: Notice): boolean {
    if (this.mode === 'away' || !this.#isNews(notice)) return true;
    if (notice.type === 'dropped' && this.fillGap && this.#counted !== undefined) {
      this.#isFilling = true;
      void this.fillGap(this.#counted).finally(() => {
        this.#isFilling = false;
        this.#flow();
      });
      return false;
    }
    if (this.mode === 'piped') {
      if (this.#deferred.push(notice) > MAX_DEFERRED_NOTICES) this.#deferred.shift();
      if (this.#attachment?.isWriter && notice.type !== 'down') return true;
      this.wire.command('abort');
      this.watchAgain();
      return !this.wire.isFull;
    }
    if (notice.type === 'up' || notice.type === 'down') this.believesUp = notice.type === 'up';
    if (notice.type === 'down') this.#lastReason = notice.reason;
    const reason = 'reason' in notice ? notice.reason : undefined;
    return this.wire.say(describeNotice(notice), { notice: notice.type, reason });
  }

  ready(): void {
    this.#onRoom?.();
  }

  evicted(eviction: Eviction): void {
    if (this.mode === 'piped') this.wire.command('abort');
    const about = { notice: 'evicted', reason: eviction.cause };
    this.wire.say(`${describeEviction(eviction)}\r\n`, about);
    this.wire.close();
  }

  #isNews(notice: Notice): boolean {
    if (notice.type === 'joined' || notice.type === 'left') return false;
    if (notice.type === 'message') return this.showsMessages;
    if (notice.type === 'up') return !this.believesUp;
    if (notice.type !== 'down') return true;
    return notice.by !== this.caller && (this.believesUp || notice.reason !== this.#lastReason);
  }

  #flow(): void {
    if (this.isConnected && !this.#isHeld && !this.#isFilling && !this.wire.isFull)
      this.#attachment?.resume();
  }
}
