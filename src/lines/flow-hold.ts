// Notices that flow control has stopped a port's output. The kernel does not tell of an XOFF that
// it has obeyed, so this watches whether what was written leaves.

// An adapter takes this much at once, and seems to stand still until it has sent it.
const LARGEST_FIFO_BITS = 512 * 10;
const LEAST_LOOK_MS = 300;

export interface Transmitter {
  /** Bytes that were written and have not left. */
  unsent(): number;
  /** Undefined without flow control. */
  readonly guardedSpeed: number | undefined;
}

export class FlowHold {
  isHeld = false;
  #written = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly transmitter: Transmitter,
    private readonly onChange: () => void,
  ) {}

  /** To be called after each write. */
  wrote(count: number): void {
    this.#written += count;
    if (!this.#timer) this.#look();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #look(sentBefore?: number): void {
    this.#timer = undefined;
    const baud = this.transmitter.guardedSpeed;
    const unsent = baud ? this.transmitter.unsent() : 0;
    const sent = this.#written - unsent;
    if (baud && unsent > 0) {
      const ms = Math.max(LEAST_LOOK_MS, (1000 * LARGEST_FIFO_BITS) / baud);
      this.#timer = setTimeout(() => this.#look(sent), ms);
    }
    const wasHeld = this.isHeld;
    this.isHeld = unsent > 0 && sent === sentBefore;
    if (this.isHeld !== wasHeld) this.onChange();
  }
}
