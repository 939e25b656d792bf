// Lets `echo > NAME` through while `cat NAME` waits on the same mount. Linux 6.12 holds a file's
// lock during a read, and the shell's truncation, which follows its open, needs that lock. The
// notice of that open ends the read, but cat may be back before the shell has asked for the lock.
// So until the writer is heard from, the reader gets a byte at a time, and each is another chance.

const FIRST_WAIT_MS = 5;
// Seven chances, which the shortest notice has the bytes for.
const LAST_WAIT_MS = 640;

export class Trickle {
  /** How many bytes the reader may be given now. */
  allowance = Infinity;
  readonly #writers = new Set<() => void>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly onAllowance: () => void) {}

  /** Until the result is called, by every writer who has started it. */
  start(): () => void {
    const end = (): void => {
      if (this.#writers.delete(end) && this.#writers.size === 0) this.stop();
    };
    this.#writers.add(end);
    this.allowance = 0;
    this.#dripIn(FIRST_WAIT_MS);
    return end;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#writers.clear();
    this.allowance = Infinity;
    this.onAllowance();
  }

  #dripIn(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (ms >= LAST_WAIT_MS) return this.stop();
      this.allowance = 1;
      this.#dripIn(ms * 2);
      this.onAllowance();
    }, ms);
  }
}
