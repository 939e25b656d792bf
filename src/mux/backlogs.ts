// The one limit on what all streams together hold for readers that are behind.

export const MAX_OF_ALL_BACKLOGS = 64 * 1024 * 1024;
// Cutting well below the limit keeps a flood from looking at every stream for every read.
const LEFT_AFTER_CUTTING = 3 / 4;
const CUTS = { first: 1024 * 1024, last: 16 * 1024 };
const SWEEP_MS = 1000;

interface Shrinkable {
  /** Gives back the memory that it does not need, once its readers are at most so far behind. */
  shrink(backlog: number): void;
}

const holders = new Map<Shrinkable, number>();
let total = 0;
let sweeper: NodeJS.Timeout | undefined;

function shrinkAll(backlog: number): void {
  for (const holder of holders.keys()) holder.shrink(backlog);
}

/** Says how much a stream holds beyond its everyday needs. It is then asked to shrink now and then. */
export function reportHeld(holder: Shrinkable, bytes: number): void {
  total += bytes - (holders.get(holder) ?? 0);
  if (bytes > 0) holders.set(holder, bytes);
  else holders.delete(holder);
  if (holders.size > 0) {
    sweeper ??= setInterval(shrinkAll, SWEEP_MS, Infinity).unref();
  } else {
    clearInterval(sweeper);
    sweeper = undefined;
  }
}

/** Those who are furthest behind lose first. */
export function enforceLimit(): void {
  if (total <= MAX_OF_ALL_BACKLOGS) return;
  const target = MAX_OF_ALL_BACKLOGS * LEFT_AFTER_CUTTING;
  for (let cut = CUTS.first; total > target && cut >= CUTS.last; cut /= 2) shrinkAll(cut);
}
