// Does work that grows with the number of consoles a few milliseconds at a time.
import { setImmediate as nextTurn } from 'node:timers/promises';

// The echo of a keystroke takes a few turns of the event loop.
const SLICE_MS = 5;
// A step may start work that goes on after it, such as an opening, which the clock does not show.
const MOST_STEPS = 100;

/** The first slice runs before this returns, so little work is done in one go. */
export async function inSlices<Result>(steps: Iterator<unknown, Result>): Promise<Result> {
  for (;;) {
    const end = performance.now() + SLICE_MS;
    for (let count = 0; count < MOST_STEPS && performance.now() < end; count++) {
      const step = steps.next();
      if (step.done) return step.value;
    }
    await nextTurn();
  }
}

export async function mapInSlices<Item, Result>(
  items: Iterable<Item>,
  map: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  function* steps(): Generator<unknown> {
    for (const item of items) yield results.push(map(item));
  }
  await inSlices(steps());
  return results;
}
