// What each user's jobs have lately typed, so that a later request or run can pass over its echo.
import type { Console } from '../mux/console';

export interface Typed {
  readonly user: string;
  /** Where the output stood. */
  readonly position: number;
  readonly bytes: Buffer;
}

// It may hold a password, so it stays no longer than a job needs, and never leaves the server.
const KEPT = { inputs: 16, bytes: 16 * 1024, ms: 600_000 };
/** Each with the timer that ends it. */
const inputs = new WeakMap<Console, Map<Typed, NodeJS.Timeout>>();

export function rememberInput(console: Console, { user, position, bytes }: Typed): void {
  const kept = inputs.get(console) ?? new Map<Typed, NodeJS.Timeout>();
  const forget = (old: Typed): void => {
    clearTimeout(kept.get(old));
    kept.delete(old);
  };
  const typed = { user, position, bytes: Buffer.from(bytes.subarray(-KEPT.bytes)) };
  inputs.set(console, kept.set(typed, setTimeout(forget, KEPT.ms, typed).unref()));
  recentInput(console, user).slice(0, -KEPT.inputs).forEach(forget);
}

/** Oldest first. */
export function recentInput(console: Console, user: string): Typed[] {
  return [...(inputs.get(console)?.keys() ?? [])].filter((typed) => typed.user === user);
}
