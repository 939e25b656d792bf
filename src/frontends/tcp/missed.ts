// Keeps a console's output for a client that is not attached yet.
import type { Console } from '../../mux/console';
import { ByteQueue } from '../../os/byte-queue';

const MAX_MISSED = 256 * 1024;

/** A client that has stopped sending, and may or may not be there still. */
export interface Lingerer {
  /** How many of the newest bytes of output its host has not confirmed. */
  readonly unconfirmed: number;
}

/** A pty or a socket makes its sender wait. A wire would lose the bytes, for the log too. */
const canWait = ({ link }: Console): boolean => link.line?.port?.modemLines() === undefined;

export class Missed {
  readonly #bytes = new ByteQueue();
  readonly #untap: () => void;
  #releaseLine: (() => void) | undefined;
  #hasOverflowed = false;

  constructor(
    private readonly console: Console,
    private readonly lingerers: ReadonlySet<Lingerer> = new Set(),
  ) {
    this.#untap = console.stream.tap((bytes) => {
      this.#bytes.push(bytes);
      this.forgetDelivered();
      if (this.#bytes.length > MAX_MISSED) this.#overflow();
    });
  }

  /** What has reached a lingerer is not for the next client. */
  forgetDelivered(): void {
    for (const { unconfirmed } of this.lingerers) this.#keepNewest(unconfirmed);
  }

  /** Stops keeping. */
  take(): ByteQueue {
    this.forgetDelivered();
    this.#untap();
    this.#releaseLine?.();
    this.#releaseLine = undefined;
    return this.#bytes;
  }

  #keepNewest(count: number): void {
    if (this.#bytes.length > count) this.#bytes.drop(this.#bytes.length - count);
  }

  #overflow(): void {
    const { console } = this;
    if (!console.spec.block || this.lingerers.size > 0) return this.#keepNewest(MAX_MISSED);
    const waits = canWait(console);
    if (waits) this.#releaseLine ??= console.link.hold();
    else this.#keepNewest(MAX_MISSED);
    if (this.#hasOverflowed) return;
    this.#hasOverflowed = true;
    console.journal.info(
      waits
        ? 'has no client, and "block" holds the console up until one calls: see "noblock"'
        : `has no client, and a wire cannot wait: the next gets the last ${MAX_MISSED >> 10} KiB`,
    );
  }
}
