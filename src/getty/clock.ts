// Waiting and time limits, on a clock that tests can replace.

export interface Clock {
  /** Returns what cancels it. */
  after(ms: number, action: () => void): () => void;
}

export const SYSTEM_CLOCK: Clock = {
  after(ms, action) {
    const timer = setTimeout(action, ms);
    return () => clearTimeout(timer);
  },
};

export function sleep(clock: Clock, ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = (): void => {
      cancel();
      reject(signal.reason);
    };
    const cancel = clock.after(ms, () => {
      signal.removeEventListener('abort', abort);
      resolve();
    });
    signal.addEventListener('abort', abort, { once: true });
  });
}

export const CUT_SHORT = Symbol('cut short');

// Made once: an idle line waits in here, and an error of its own would keep a stack alive.
const CUT_SHORT_REASON = new Error('cut short');

/** The work's result, or `CUT_SHORT` once it has been aborted because `event` has. */
export async function unless<T>(
  event: AbortSignal,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T | typeof CUT_SHORT> {
  signal.throwIfAborted();
  if (event.aborted) return CUT_SHORT;
  const inner = new AbortController();
  const follow = (): void => inner.abort(signal.reason);
  const cut = (): void => inner.abort(CUT_SHORT_REASON);
  signal.addEventListener('abort', follow, { once: true });
  event.addEventListener('abort', cut, { once: true });
  try {
    return await work(inner.signal);
  } catch (error) {
    if (event.aborted && inner.signal.reason === CUT_SHORT_REASON) return CUT_SHORT;
    throw error;
  } finally {
    signal.removeEventListener('abort', follow);
    event.removeEventListener('abort', cut);
  }
}

export const TIME_UP = Symbol('time up');

/** The work's result, or `TIME_UP` once it has been aborted for taking `ms`. 0 is no limit. */
export async function limited<T>(
  clock: Clock,
  ms: number,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T | typeof TIME_UP> {
  signal.throwIfAborted();
  if (ms === 0) return work(signal);
  const late = new AbortController();
  const cancel = clock.after(ms, () => late.abort());
  try {
    const result = await unless(late.signal, signal, work);
    return result === CUT_SHORT ? TIME_UP : result;
  } finally {
    cancel();
  }
}
