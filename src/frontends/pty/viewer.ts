// A pty behind a link, while it is attached to its console: carries the bytes both ways.
import type { Caller } from '../../access/caller';
import { BLOCKING_BACKLOG, type Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Eviction, Viewer, ViewerPlace } from '../../mux/viewer';
import { tellWriterOfUnheard } from '../unheard-input';
import type { LinkedPty } from './linked-pty';

export interface PtyViewerOwner {
  readonly pty: LinkedPty;
  readonly caller: Caller;
  /** Output has somewhere to go. */
  takesOutput(): boolean;
  /** An on-demand line is to be open. */
  needsLine(): boolean;
  report(text: string): void;
  evicted(eviction: Eviction): void;
}

export class PtyViewer {
  readonly #untap: () => void;

  private constructor(
    readonly attachment: Attachment,
    private readonly owner: PtyViewerOwner,
  ) {
    this.#untap = attachment.console.stream.tap(() => {
      if (!owner.pty.isOpen && attachment.backlog > BLOCKING_BACKLOG)
        owner.report('is not open, and "block" holds the console up until it is: see "noblock"');
    });
  }

  /** Undefined if the console does not let it in. */
  static attach(
    console: Console,
    owner: PtyViewerOwner,
    resumes?: ViewerPlace,
  ): PtyViewer | undefined {
    const { pty, caller } = owner;
    const viewer: Viewer = {
      caller,
      send: (bytes) => !owner.takesOutput() || pty.write(bytes),
      notify: ({ type }) => {
        if (type === 'dropped') owner.report('is read too slowly, and misses output');
        return true;
      },
      ready: () => pty.setPaused(false),
      evicted: (eviction) => owner.evicted(eviction),
    };
    const attachment = console.attach(viewer, {
      wantsSeat: false,
      resumes,
      program: true,
      // These two change while it is attached.
      get blocking() {
        return console.spec.block;
      },
      get passive() {
        return !owner.needsLine();
      },
    });
    if (typeof attachment !== 'string') return new PtyViewer(attachment, owner);
    owner.report('leads nowhere: the console takes no logins');
    return undefined;
  }

  /** A program cannot ask for the seat, so each of its writes does. */
  claimSeat(): void {
    const { attachment } = this;
    if (!attachment.isWriter) attachment.takeSeat();
    if (attachment.isWriter) return;
    this.owner.report('is not the writer: its input is dropped');
    tellWriterOfUnheard(attachment);
  }

  type(bytes: Buffer): void {
    if (!this.attachment.write(bytes)) this.owner.pty.setPaused(true);
  }

  detach(): void {
    this.#untap();
    this.attachment.detach();
  }
}
