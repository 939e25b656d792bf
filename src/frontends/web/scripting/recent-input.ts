// What each user has lately typed by HTTP, so that a later request can pass over its echo.
import type { Console } from '../../../mux/console';

export interface Typed {
  readonly user: string;
  /** Where the output stood. */
  readonly position: number;
  readonly bytes: Buffer;
}

// It may hold a password, so it stays no longer than a job needs.
const KEPT = { inputs: 16, bytes: 16 * 1024, ms: 600_000 };
const inputs = new WeakMap<Console, Set<Typed>>();

export function rememberInput(console: Console, { user, position, bytes }: Typed): void {
  const kept = inputs.get(console) ?? new Set();
  const typed = { user, position, bytes: Buffer.from(bytes.subarray(-KEPT.bytes)) };
  inputs.set(console, kept.add(typed));
  for (const old of [...kept].slice(0, -KEPT.inputs)) kept.delete(old);
  setTimeout(() => kept.delete(typed), KEPT.ms).unref();
}

/** Oldest first. */
export function recentInput(console: Console, user: string): Typed[] {
  return [...(inputs.get(console) ?? [])].filter((typed) => typed.user === user);
}
