// Pacing for work that fails or blocks: back-off, deadlines, and a cap on how much runs at once.

/** Node fires a timer that is longer than this at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Delays that double from `firstMs` up to `longestMs`. */
export class Backoff {
  #failures = 0;

  constructor(
    private readonly firstMs: number,
    private readonly longestMs: number,
  ) {}

  next(): number {
    return Math.min(this.longestMs, this.firstMs * 2 ** this.#failures++);
  }

  reset(): void {
    this.#failures = 0;
  }
}

/** The work's result, or `fallback` once `ms` have passed. The work itself goes on. */
export async function within<T, F>(ms: number, work: Promise<T>, fallback: F): Promise<T | F> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<F>((resolve) => (timer = setTimeout(resolve, ms, fallback)));
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Runs jobs in order of arrival, at most `width` at once, so that hung ones cannot take every pool thread. */
export class Lane {
  #running = 0;
  readonly #waiting = new Set<() => void>();

  constructor(private readonly width: number) {}

  get waiting(): number {
    return this.#waiting.size;
  }

  async run<T>(job: () => Promise<T>): Promise<T> {
    if (this.#running < this.width) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.add(resolve));
    try {
      return await job();
    } finally {
      const [next] = this.#waiting;
      if (next) {
        this.#waiting.delete(next);
        next();
      } else {
        this.#running--;
      }
    }
  }
}
