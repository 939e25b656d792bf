// A link through which programs such as tip, cu and picocom reach a console as if it were a port.
import { BLOCKING_BACKLOG, type Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { OpenEndpoint } from '../endpoints';
import type { Site } from '../site';
import type { Caller } from '../../access/caller';
import type { Eviction, Viewer } from '../../mux/viewer';
import { LinkedPty } from './linked-pty';
import type { OwnedLink } from './owned-link';

export class PtyEndpoint implements OpenEndpoint {
  readonly pty: LinkedPty;
  #attachment: Attachment | undefined;
  /** With `wait`: a program has written, and the line has not dropped since. */
  #dialling = false;
  #blocked: boolean;
  #stopWatchingBacklog: (() => void) | undefined;
  readonly #reported = new Set<string>();
  #closed = false;

  constructor(
    private readonly site: Site,
    private readonly console: Console,
    private readonly caller: Caller,
    link: OwnedLink,
    lost: (error: unknown) => void,
  ) {
    this.#blocked = console.spec.block;
    this.pty = new LinkedPty(link, {
      isPrivate: false,
      keepsOutput: () => console.spec.block,
      changed: () => this.#programChanged(),
      data: (bytes) => this.#type(bytes),
      drain: () => this.#attachment?.resume(),
      lost: (error) => (void this.close(), lost(error)),
    });
    site.consoles.on('set', this.#reconfigured);
    this.#settle();
  }

  status(): string {
    const waiting = (this.#attachment?.backlog ?? 0) + this.pty.unsent;
    const state = this.pty.isOpen ? 'open' : 'not open';
    return `${this.pty.target}, ${state}; bytes waiting: ${waiting}`;
  }

  close(): Promise<void> {
    this.#closed = true;
    this.site.consoles.off('set', this.#reconfigured);
    this.#setDialling(false);
    this.#detach();
    return this.pty.close();
  }

  get #waits(): boolean {
    const { path } = this.pty;
    return this.console.spec.endpoints.some(
      (one) => 'path' in one && one.path === path && one.wait,
    );
  }

  /** With `block` it stays attached while no program is there, since it is what the line waits for. */
  #settle(): void {
    if (this.#closed) return;
    const { isOpen } = this.pty;
    const { block } = this.console.spec;
    if (!isOpen && !block) this.#attachment?.discardBacklog();
    if (!isOpen && !block && !this.#dialling) return this.#detach();
    const attachment = (this.#attachment ??= this.#attach());
    if (!attachment) return;
    attachment.suspended = !isOpen;
    if (isOpen) attachment.takeSeat();
    else attachment.releaseSeat();
  }

  #attach(): Attachment | undefined {
    const { console } = this;
    const pty = this.pty;
    const wantsLine = (): boolean => (this.#waits ? this.#dialling : pty.isOpen);
    const viewer: Viewer = {
      caller: this.caller,
      send: (bytes) => (pty.isOpen || console.spec.block ? pty.write(bytes) : true),
      notify: ({ type }) => {
        if (type === 'dropped') this.#report('is read too slowly, and misses output');
        return true;
      },
      ready: () => pty.setPaused(false),
      evicted: (eviction) => void this.#evicted(eviction),
    };
    const attachment = console.attach(viewer, {
      wantsSeat: false,
      program: true,
      get blocking() {
        return console.spec.block;
      },
      get passive() {
        return !wantsLine();
      },
    });
    if (typeof attachment === 'string') {
      this.#report('leads nowhere: the console takes no logins');
      return undefined;
    }
    this.#stopWatchingBacklog = console.stream.tap(() => {
      if (!pty.isOpen && attachment.backlog > BLOCKING_BACKLOG)
        this.#report('is not open, and "block" holds the console up until it is: see "noblock"');
    });
    return attachment;
  }

  #detach(): void {
    this.#stopWatchingBacklog?.();
    this.#attachment?.detach();
    this.#attachment = undefined;
    this.pty.setPaused(false);
  }

  async #evicted({ cause }: Eviction): Promise<void> {
    this.#detach();
    if (cause !== 'admin') return this.close();
    await this.pty.hangUp();
    this.#settle();
  }

  #programChanged(): void {
    const { console } = this;
    const { isOpen, path } = this.pty;
    console.journal.detail(`${path} ${isOpen ? 'opened' : 'closed'}`);
    this.#reported.clear();
    this.#settle();
    if (this.#waits) return;
    const { onDemand, reinitOnConnect } = console.spec;
    // Someone who has just opened the link should not have to sit out the back-off.
    if (isOpen && (onDemand || reinitOnConnect || console.supervisor.isRetrying)) void console.open();
    else if (onDemand) console.bringUp();
  }

  #type(bytes: Buffer): void {
    const attachment = this.#attachment;
    if (!attachment) return;
    if (!attachment.isWriter) this.#report('is not the writer: its input is dropped');
    if (this.#waits && !this.#dialling) {
      void this.console.open();
      this.#setDialling(true);
    }
    if (!attachment.write(bytes)) this.pty.setPaused(true);
  }

  #setDialling(dialling: boolean): void {
    this.#dialling = dialling;
    this.site.consoles[dialling ? 'on' : 'off']('status', this.#waitAgain);
  }

  /** A line that drops is dialled again only while there is something to send. */
  readonly #waitAgain = (changed: Console): void => {
    if (changed !== this.console || changed.status !== 'down' || !changed.input.isEmpty) return;
    this.#setDialling(false);
    if (!this.#waits) return;
    this.#settle();
    changed.bringUp();
  };

  readonly #reconfigured = (): void => {
    const wasBlocked = this.#blocked;
    this.#blocked = this.console.spec.block;
    if (wasBlocked === this.#blocked || !this.site.consoles.all.includes(this.console)) return;
    this.pty.reset();
    this.#settle();
    this.#attachment?.resume();
  };

  /** Once for each program. */
  #report(text: string): void {
    if (!this.#reported.has(text)) this.console.journal.info(`${this.pty.path} ${text}`);
    this.#reported.add(text);
  }
}
