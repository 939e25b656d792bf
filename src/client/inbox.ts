// A queue that is filled by a stream and emptied by awaiting, and that holds the stream up when full.

// A few reads: enough that the stream seldom pauses.
const MAX_WAITING_ITEMS = 16;

interface Flow {
  pause(): void;
  resume(): void;
}

/** For one reader at a time. */
export class Inbox<Item> {
  readonly #flow: Flow;
  readonly #items: Item[] = [];
  #ended = false;
  #wake: (() => void) | undefined;

  constructor(flow: Flow) {
    this.#flow = flow;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  add(item: Item): void {
    if (this.#items.push(item) >= MAX_WAITING_ITEMS) this.#flow.pause();
    this.#wake?.();
  }

  /** Makes it the next to be taken. */
  putBack(item: Item): void {
    this.#items.unshift(item);
    this.#wake?.();
  }

  takeAll(): Item[] {
    return this.#items.splice(0);
  }

  end(): void {
    this.#ended = true;
    this.#wake?.();
  }

  /** Undefined at the end, and once `signal` is aborted. */
  async take(signal?: AbortSignal): Promise<Item | undefined> {
    while (this.isEmpty && !this.#ended && !signal?.aborted) {
      this.#flow.resume();
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          signal?.removeEventListener('abort', wake);
          if (this.#wake === wake) this.#wake = undefined;
          resolve();
        };
        this.#wake = wake;
        signal?.addEventListener('abort', wake);
      });
    }
    return signal?.aborted ? undefined : this.#items.shift();
  }
}
