// Merges runs that are each in order into one, drawing from each only as it is needed.

/** Among equals, the earlier run comes first. */
export function* merge<T>(
  runs: readonly Iterator<T>[],
  keyOf: (item: T) => number,
): Generator<T | 'busy'> {
  /** The next to come is last. */
  const heads: { readonly item: T; readonly key: number; readonly run: number }[] = [];
  const draw = (run: number): void => {
    const next = runs[run]?.next();
    if (!next || next.done) return;
    const key = keyOf(next.value);
    let [low, high] = [0, heads.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const other = heads[middle];
      if (other && (other.key > key || (other.key === key && other.run > run))) low = middle + 1;
      else high = middle;
    }
    heads.splice(low, 0, { item: next.value, key, run });
  };
  for (const run of runs.keys()) {
    draw(run);
    yield 'busy';
  }
  for (let head; (head = heads.pop()); draw(head.run)) yield head.item;
}
