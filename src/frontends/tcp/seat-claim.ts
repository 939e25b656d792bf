// How an endpoint's client gets the seat. It cannot ask, so its first write or change to the port does.
import type { Socket } from 'node:net';
import type { Attachment } from '../../mux/attachment';
import { within } from '../../os/pacing';
import { tellWriterOfUnheard } from '../unheard-input';

// Scripts call again as soon as they have hung up, which can be before we have read that they did.
const SEAT_GRACE_MS = 1000;

export class SeatClaim {
  #hasClaimed = false;
  #onSeat: (() => void) | undefined;

  constructor(
    private readonly attachment: Attachment,
    private readonly socket: Socket,
    private readonly report: (text: string) => void,
  ) {}

  /** A promise if it is worth waiting a moment for the seat. Without it, the client stays in the queue. */
  claim(): Promise<void> | undefined {
    const { attachment } = this;
    if (attachment.isWriter) return undefined;
    const isFirstClaim = !this.#hasClaimed;
    this.#hasClaimed = true;
    if (isFirstClaim && attachment.takeSeat().outcome === 'occupied') return this.#awaitSeat();
    if (!attachment.isWriter) this.#reportUnheard();
    return undefined;
  }

  /** Its turn in the queue has come. */
  seated(): void {
    this.#onSeat?.();
  }

  async #awaitSeat(): Promise<void> {
    const seated = new Promise<void>((resolve) => (this.#onSeat = resolve));
    // It may have gone already, and a failed write would end its wait.
    this.socket.cork();
    await within(SEAT_GRACE_MS, seated, undefined);
    setImmediate(() => this.socket.uncork());
    if (!this.attachment.isWriter) this.#reportUnheard();
  }

  #reportUnheard(): void {
    if (this.attachment.right === 'watch')
      return this.report('is on a read-only endpoint: its input is dropped');
    this.report('is not the writer: its input is dropped');
    tellWriterOfUnheard(this.attachment);
  }
}
