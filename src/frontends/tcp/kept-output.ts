// Keeps a console's output for the client that calls next.
import type { Console } from '../../mux/console';
import type { Reader } from '../../mux/reader';
import { Once } from '../../os/once';

const MAX_KEPT = 256 * 1024;

/** A client that has stopped sending, and may or may not be there still. */
export interface Lingerer {
  /** How many of the newest bytes of output its host has not confirmed. */
  readonly unconfirmed: number;
}

/** A pty or a socket makes its sender wait. A wire would lose the bytes, for the log too. */
const canWait = ({ line }: Console): boolean => line?.port?.modemLines() === undefined;

export class KeptOutput {
  readonly #reader: Reader;
  readonly #overflows = new Once();
  #releaseLine: (() => void) | undefined;

  constructor(
    private readonly console: Console,
    private readonly lingerers: ReadonlySet<Lingerer>,
    from?: number,
  ) {
    this.#reader = console.stream.read({ from, firm: true, wake: () => this.#outputCame() });
  }

  /** Where the client starts. */
  get position(): number {
    this.forgetDelivered();
    return this.#reader.position;
  }

  /** What has reached a lingerer is not for the next client. */
  forgetDelivered(): void {
    for (const { unconfirmed } of this.lingerers) this.#reader.keepNewest(unconfirmed);
  }

  close(): void {
    this.#reader.close();
    this.#releaseLine?.();
    this.#releaseLine = undefined;
  }

  #outputCame(): void {
    const { console } = this;
    this.#reader.wakeAfter();
    this.forgetDelivered();
    if (this.#reader.backlog <= MAX_KEPT) return;
    if (this.lingerers.size > 0) return this.#reader.keepNewest(MAX_KEPT);
    const waits = canWait(console);
    if (waits) this.#releaseLine ??= console.supervisor.hold();
    else this.#reader.keepNewest(MAX_KEPT);
    if (!this.#overflows.isNew()) return;
    console.journal.info(
      waits
        ? 'has no client, and "block" holds the console up until one calls: see "noblock"'
        : `has no client, and a wire cannot wait: the next gets the last ${MAX_KEPT >> 10} KiB`,
    );
  }
}
