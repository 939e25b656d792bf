// The orders that the list can be put in, and the column headings and the field that choose one.
import type { ConsoleSummary } from '../messages';
import { byId, onClick, part } from './dom';

type Compare = (a: ConsoleSummary, b: ConsoleSummary) => number;

const names = new Intl.Collator(undefined, { numeric: true });
const mostFirst =
  (amount: (summary: ConsoleSummary) => number): Compare =>
  (a, b) =>
    amount(b) - amount(a);

/** Each puts first what needs a look. */
const ORDERS = new Map<string, Compare>([
  ['name', (a, b) => names.compare(a.name, b.name)],
  ['state', mostFirst(({ state, idle }) => (idle ? -1 : ['up', 'init', 'down'].indexOf(state)))],
  ['alert', mostFirst(({ alerts }) => Date.parse(alerts[0]?.time ?? '') || 0)],
  ['attached', mostFirst(({ viewers }) => viewers.length)],
  ['activity', mostFirst(({ lastActivity }) => Date.parse(lastActivity ?? '') || 0)],
]);

export class ListOrder {
  readonly #field = byId('sort', HTMLSelectElement);

  /** `value` is an order's name, after a `-` for its reverse. Any other is the config's order. */
  constructor(
    public value: string,
    changed: () => void,
  ) {
    const choose = (value: string): void => {
      this.value = value;
      this.#show();
      changed();
    };
    for (const name of ORDERS.keys()) {
      const following = new Map([
        [name, `-${name}`],
        [`-${name}`, ''],
      ]);
      onClick(part(`sort-${name}`), () => choose(following.get(this.value) ?? name));
    }
    this.#field.addEventListener('change', () => choose(this.#field.value));
    this.#show();
  }

  sorted<Row extends { readonly summary: ConsoleSummary }>(rows: Iterable<Row>): Row[] {
    const compare = ORDERS.get(this.value.replace(/^-/, ''));
    const sign = this.value.startsWith('-') ? -1 : 1;
    return [...rows].sort((a, b) => sign * (compare?.(a.summary, b.summary) ?? 0));
  }

  #show(): void {
    const chosen = this.value.replace(/^-/, '');
    this.#field.value = ORDERS.has(chosen) ? chosen : '';
    const direction = (chosen === 'name') === (chosen === this.value) ? 'ascending' : 'descending';
    for (const name of ORDERS.keys()) {
      const heading = part(`sort-${name}`).parentElement;
      if (heading) heading.ariaSort = name === chosen ? direction : null;
    }
  }
}
