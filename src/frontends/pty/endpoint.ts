// A link through which programs such as tip, cu and picocom reach a console as if it were a port.
// This decides when it is attached, and when its line is opened.
import type { Caller } from '../../access/caller';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Eviction, ViewerPlace } from '../../mux/viewer';
import { Once } from '../../os/once';
import { enrolLeaver, Parcels } from '../../os/parcels';
import type { OpenEndpoint } from '../endpoints';
import type { Site } from '../site';
import { DialOnWrite } from './dial-on-write';
import { LinkedPty } from './linked-pty';
import type { OwnedLink } from './owned-link';
import { PtyViewer, type PtyViewerOwner } from './viewer';

const VIEWERS = new Parcels<{ place: ViewerPlace; isDialled: boolean }>('link viewer');

export class PtyEndpoint implements OpenEndpoint {
  readonly pty: LinkedPty;
  readonly #dialler: DialOnWrite;
  readonly #reported = new Once();
  #viewer: PtyViewer | undefined;
  /** comservd's `block`, as of the last change: output waits for a program instead of being lost. */
  #blocks: boolean;
  #closed = false;
  readonly #withdraw: () => void;

  constructor(
    private readonly site: Site,
    private readonly console: Console,
    private readonly caller: Caller,
    link: OwnedLink,
    lost: (error: unknown) => void,
  ) {
    this.#blocks = console.spec.block;
    this.pty = new LinkedPty(link, {
      isPrivate: false,
      keepsOutput: () => console.spec.block,
      changed: () => this.#programCameOrWent(),
      data: (bytes) => this.#type(bytes),
      drain: () => this.#attachment?.resume(),
      lost: (error) => {
        void this.close();
        lost(error);
      },
    });
    this.#dialler = new DialOnWrite(console, site.consoles, this.pty.path, () => {
      this.#attachOrDetach();
      console.openOrClose();
    });
    site.consoles.on('set', this.#followBlock);
    const key = `${console.name} ${link.path}`;
    const resumed = VIEWERS.take(key);
    if (resumed?.isDialled) this.#dialler.dial();
    if (resumed) this.#attach(resumed.place);
    this.#attachOrDetach();
    this.#withdraw = enrolLeaver({
      pack: () => {
        const [place, { isDialled }] = [this.#attachment?.place, this.#dialler];
        return place ? [VIEWERS.pack(key, { place, isDialled })] : [];
      },
    });
  }

  status(): string {
    const waiting = (this.#attachment?.backlog ?? 0) + this.pty.unsent;
    const state = this.pty.isOpen ? 'open' : 'not open';
    return `${this.pty.target}, ${state}; bytes waiting: ${waiting}`;
  }

  close(): Promise<void> {
    this.#closed = true;
    this.#withdraw();
    this.site.consoles.off('set', this.#followBlock);
    this.#dialler.stop();
    this.#detach();
    return this.pty.close();
  }

  get #attachment(): Attachment | undefined {
    return this.#viewer?.attachment;
  }

  /** Output has somewhere to go: to a program now, or with `block` to the next one. */
  get #takesOutput(): boolean {
    return this.pty.isOpen || this.console.spec.block;
  }

  #type(bytes: Buffer): void {
    const viewer = this.#viewer;
    if (!viewer) return;
    viewer.claimSeat();
    this.#dialler.dial();
    viewer.type(bytes);
  }

  #programCameOrWent(): void {
    const { console } = this;
    const { isOpen, path } = this.pty;
    console.journal.detail(`${path} ${isOpen ? 'opened' : 'closed'}`);
    this.#reported.forget();
    this.#attachOrDetach();
    if (this.#dialler.isOn) return;
    const { onDemand, reinitOnConnect } = console.spec;
    // Someone who has just opened the link should not have to sit out the back-off.
    if (isOpen && (onDemand || reinitOnConnect || console.supervisor.isRetrying))
      void console.open();
    else if (onDemand) console.openOrClose();
  }

  /** The link is attached while it takes output or has dialled the line, and else detached. */
  #attachOrDetach(): void {
    if (this.#closed) return;
    if (!this.#takesOutput) this.#attachment?.discardBacklog();
    if (!this.#takesOutput && !this.#dialler.isDialled) return this.#detach();
    const attachment = this.#attachment ?? this.#attach();
    if (!attachment) return;
    attachment.suspended = !this.pty.isOpen;
    if (!this.pty.isOpen) attachment.releaseSeat();
  }

  #attach(resumes?: ViewerPlace): Attachment | undefined {
    const owner: PtyViewerOwner = {
      pty: this.pty,
      caller: this.caller,
      takesOutput: () => this.#takesOutput,
      needsLine: () => (this.#dialler.isOn ? this.#dialler.isDialled : this.pty.isOpen),
      report: (text) => this.#report(text),
      evicted: (eviction) => void this.#evicted(eviction),
    };
    this.#viewer = PtyViewer.attach(this.console, owner, resumes);
    return this.#attachment;
  }

  #detach(): void {
    this.#viewer?.detach();
    this.#viewer = undefined;
    this.pty.setPaused(false);
  }

  /** An admin throws out the program, and the link stays for the next. */
  async #evicted({ cause }: Eviction): Promise<void> {
    this.#detach();
    if (cause !== 'admin') return this.close();
    await this.pty.hangUp();
    this.#attachOrDetach();
  }

  readonly #followBlock = (): void => {
    const { block } = this.console.spec;
    if (block === this.#blocks || !this.site.consoles.all.includes(this.console)) return;
    this.#blocks = block;
    this.pty.reset();
    this.#attachOrDetach();
    this.#attachment?.resume();
  };

  /** Once for each program. */
  #report(text: string): void {
    if (this.#reported.isNew(text)) this.console.journal.info(`${this.pty.path} ${text}`);
  }
}
