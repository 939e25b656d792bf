// Keeps a console's latest output for a client that is not attached yet.
import type { Console } from '../../mux/console';
import { ByteQueue } from '../../os/byte-queue';

// Past this the oldest goes. Holding up a serial port instead would lose the newest, for the log too.
const MAX_MISSED = 256 * 1024;

export class Missed {
  readonly #bytes = new ByteQueue();
  readonly #stop: () => void;

  constructor(console: Console) {
    this.#stop = console.tap((bytes) => {
      this.#bytes.push(bytes);
      if (this.#bytes.length > MAX_MISSED) this.#bytes.drop(this.#bytes.length - MAX_MISSED);
    });
  }

  /** Stops keeping. */
  take(): ByteQueue {
    this.#stop();
    return this.#bytes;
  }
}
