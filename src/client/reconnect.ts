// Waits for a server that has gone, while the user keeps a way out.
import { setTimeout as sleep } from 'node:timers/promises';
import { ClientError } from './failure';
import type { Keyboard } from './keyboard';

// A server that restarts is back in a second; one that is away for the night should not be pestered.
const PAUSE_MS = { first: 100, longest: 2000 };
const [INTERRUPT, LEAVE] = [0x03, 0x2e];
// What a server at its limit of connections says. Any other refusal is final.
const PASSING_REFUSAL = /too many|try again/;
const CUT_SHORT =
  /socket disconnected|connection reset|ECONNRESET|broken pipe|EPIPE|unexpected eof|no answer in time/i;

export type Return<T> =
  | { readonly outcome: 'back'; readonly value: T; readonly droppedKeys: number }
  /** `left` is by the escape; `interrupted` by Ctrl-C, or by the end of the terminal. */
  | { readonly outcome: 'left' | 'interrupted' };

export function nextPause(lastMs?: number): number {
  return lastMs === undefined ? PAUSE_MS.first : Math.min(PAUSE_MS.longest, lastMs * 1.5);
}

export function isPassing(error: unknown): boolean {
  if (!(error instanceof ClientError)) return false;
  // A handshake that is cut short says nothing against the server's certificate.
  if (error.reason === 'encryption') return CUT_SHORT.test(error.message);
  return error.reason === 'unreachable' || PASSING_REFUSAL.test(error.message);
}

/** Keys typed meanwhile are dropped: nobody can see what they would do to the console. */
export async function untilBack<T>(
  attempt: () => Promise<T>,
  keyboard: Keyboard,
  escape: Buffer,
): Promise<Return<T>> {
  const leaving = Buffer.concat([escape, Buffer.of(LEAVE)]);
  let [typed, droppedKeys] = [Buffer.alloc(0), 0];
  async function watchKeys(signal: AbortSignal): Promise<Return<T> | undefined> {
    for (let keys; (keys = await keyboard.read(signal));) {
      droppedKeys += keys.length;
      typed = Buffer.concat([typed.subarray(-escape.length), keys]);
      if (typed.includes(leaving)) return { outcome: 'left' };
      if (keys.includes(INTERRUPT)) break;
    }
    return signal.aborted ? undefined : { outcome: 'interrupted' };
  }
  async function tryAfter(pauseMs: number, signal: AbortSignal): Promise<Return<T> | undefined> {
    await sleep(pauseMs, undefined, { signal });
    return attempt().then(
      (value) => ({ outcome: 'back', value, droppedKeys }),
      (error: unknown) => (isPassing(error) ? undefined : Promise.reject(error)),
    );
  }

  for (let pauseMs = nextPause(); ; pauseMs = nextPause(pauseMs)) {
    // Begun anew for each attempt, because a prompt for a password takes the keyboard over.
    const over = new AbortController();
    const result = await Promise.race([
      watchKeys(over.signal),
      tryAfter(pauseMs, over.signal),
    ]).finally(() => over.abort());
    if (result) return result;
  }
}
