// Gathers the rounds' figures and prints medians, spread and ratios as a Markdown table.

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const figure = (value) => (value >= 100 ? value.toFixed(0) : value.toPrecision(value >= 1 ? 3 : 2));

export class Report {
  #rows = new Map();

  add(work, contender, value) {
    const row = this.#rows.get(work) ?? new Map();
    this.#rows.set(work, row.set(contender, [...(row.get(contender) ?? []), value]));
  }

  /** The first contender of each row is ours; each other one gets the ratio ours / theirs. */
  print() {
    console.log('| Work | Program | Median | Range | Rounds | gettyplex ÷ this |');
    console.log('| --- | --- | --: | --: | --: | --: |');
    for (const [work, row] of this.#rows) {
      const [ours] = row.values();
      for (const [contender, values] of row) {
        const range = `${figure(Math.min(...values))} to ${figure(Math.max(...values))}`;
        const ratio =
          values === ours || median(values) === 0 ? '' : figure(median(ours) / median(values));
        console.log(
          `| ${values === ours ? work : ''} | ${contender} | ${figure(median(values))} | ${range} | ${values.length} | ${ratio} |`,
        );
      }
    }
  }
}
