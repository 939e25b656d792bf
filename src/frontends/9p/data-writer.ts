// The writing half of an open console: types what is written, or says why it cannot.
import { who } from '../../access/caller';
import type { Attachment } from '../../mux/attachment';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import { NO_BYTES } from '../../mux/ring';
import type { Failure } from '../../wire/9p/messages';
import type { PendingRequest } from './pending-request';

export class DataWriter {
  /** Oldest first. */
  readonly #writes = new Map<PendingRequest, Buffer>();
  /** How every write is answered, once the console has ended the attachment. */
  #ending: Failure | undefined;

  /** `report` hears the details that a 9P error has no room for. */
  constructor(
    private readonly attachment: Attachment<Console>,
    private readonly consoles: Consoles,
    private readonly report: (text: string) => void,
  ) {}

  write(data: Buffer, pending: PendingRequest): void {
    pending.waitIn(this.#writes, data);
    this.typeWaiting();
  }

  /** The console drops what it cannot deliver, so each cause is found out before a write is answered. */
  typeWaiting(): void {
    for (const [pending, data] of this.#writes) {
      this.#stopWaiting();
      const failure = this.#ending ?? this.#checkLine() ?? this.#takeSeat();
      if (failure) {
        pending.fail(failure);
      } else if (this.#hasRoom()) {
        pending.answer({ type: 'written', count: data.length });
        this.attachment.write(data);
      } else {
        this.consoles.on('status', this.#statusChanged);
        return;
      }
    }
  }

  end(ending: Failure): void {
    this.#ending = ending;
    this.typeWaiting();
  }

  close(): void {
    this.#stopWaiting();
  }

  #checkLine(): Failure | undefined {
    const { name, status, downReason } = this.attachment.console;
    if (status !== 'down') return undefined;
    this.report(`cannot write ${name}, which is down: ${downReason}`);
    return 'io';
  }

  /** A write that finds the seat taken fails, and does not queue for it. */
  #takeSeat(): Failure | undefined {
    const { attachment } = this;
    const seat = attachment.takeSeat();
    if (seat.outcome === 'denied') return 'denied';
    if (seat.outcome !== 'occupied') return undefined;
    attachment.releaseSeat();
    this.report(`cannot write ${attachment.console.name} while ${who(seat.other)} is its writer`);
    return 'busy';
  }

  /** An empty write asks for room, which keeps a run of opens from each adding to a full queue. */
  #hasRoom(): boolean {
    const { status, input } = this.attachment.console;
    return status === 'up' && (input.isEmpty || this.attachment.write(NO_BYTES));
  }

  #stopWaiting(): void {
    this.consoles.off('status', this.#statusChanged);
  }

  readonly #statusChanged = (console: Console): void => {
    if (console === this.attachment.console) this.typeWaiting();
  };
}
