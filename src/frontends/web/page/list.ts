// The live list of consoles, with its search and filters.
import type { ConsoleSummary, ListMessage } from '../messages';
import { byId, onClick, part, setText } from './dom';
import { Hits } from './history/hits';
import type { RowSearch } from './history/rows';
import { RedialingSocket } from './redialing-socket';
import { RecentAlerts } from './list-alerts';
import { ListOrder } from './list-order';
import { keepPlace, lastPlace } from './list-place';
import { ListRow } from './list-row';
import { ROOT, withQuery } from './paths';

const AGE_REFRESH_MS = 10_000;

const FILTERS = new Map<string, (summary: ConsoleSummary) => boolean>([
  ['all', () => true],
  ['down', ({ state, idle }) => state === 'down' && !idle],
  ['busy', ({ viewers }) => viewers.length > 0],
]);

class List {
  readonly #search = byId('search', HTMLInputElement);
  readonly #hits = new Hits(part('list-hits'), { context: 1 });
  readonly #alerts = new RecentAlerts(() => this.#sift());
  readonly #order: ListOrder;
  /** In the config's order. */
  #rows = new Map<string, ListRow>();
  #sorted: readonly ListRow[] = [];
  #shown: readonly ListRow[] = [];
  #filter = 'all';
  /** Ages go by the server's clock, since the two may disagree. */
  #clockOffset = 0;
  #hasArrived = false;

  constructor() {
    const query = new URLSearchParams(location.search);
    this.#order = new ListOrder(query.get('sort') ?? '', () => {
      this.#sort();
      this.#choose(this.#filter);
    });
    this.#search.value = query.get('q') ?? '';
    this.#search.addEventListener('input', () => {
      this.#choose(this.#filter);
      this.#hits.searchSoon(this.#sought);
    });
    for (const filter of FILTERS.keys()) {
      if (query.get('show') === filter) this.#filter = filter;
      onClick(part(`show-${filter}`), () => this.#choose(filter));
    }
    addEventListener('keydown', (event) => this.#press(event));
    history.scrollRestoration = 'manual';
    addEventListener('pagehide', () => this.#keepPlace());
    setInterval(() => {
      for (const row of this.#rows.values()) row.showAge(Date.now() + this.#clockOffset);
      this.#sift();
    }, AGE_REFRESH_MS);
  }

  take({ type, now, consoles }: ListMessage): void {
    this.#clockOffset = now - Date.now();
    if (type === 'all') {
      const known = this.#rows;
      this.#rows = new Map(
        consoles.map((one) => [one.name, known.get(one.name) ?? new ListRow(one)]),
      );
    }
    for (const summary of consoles) this.#rows.get(summary.name)?.update(summary, now);
    // A row must not move away from under the pointer.
    if (type === 'all' || !part('rows').matches(':hover')) this.#sort();
    this.#sift();
    if (!this.#hasArrived) void this.#arrive();
  }

  get #sought(): RowSearch {
    return { words: this.#search.value.trim(), isRegex: false };
  }

  get #links(): HTMLAnchorElement[] {
    return [...this.#shown.map(({ link }) => link), ...this.#hits.links];
  }

  async #arrive(): Promise<void> {
    this.#hasArrived = true;
    const place = lastPlace();
    await this.#hits.search(this.#sought);
    if (place?.search !== location.search) return;
    this.#links.find(({ href }) => href === place.focused)?.focus({ preventScroll: true });
    scrollTo(0, place.scrollY);
  }

  #keepPlace(): void {
    const focused = this.#links.find((link) => link === document.activeElement)?.href;
    if (this.#hasArrived) keepPlace({ search: location.search, scrollY, focused });
  }

  /** The choice goes into the URL, so that Back and bookmarks keep it. */
  #choose(filter: string): void {
    this.#filter = filter;
    this.#sift();
    const show = filter === 'all' ? undefined : filter;
    const query = { q: this.#search.value, show, sort: this.#order.value };
    history.replaceState(null, '', withQuery(ROOT, query));
  }

  #sort(): void {
    const [before, sorted] = [this.#sorted, this.#order.sorted(this.#rows.values())];
    if (sorted.length === before.length && sorted.every((row, at) => row === before[at])) return;
    this.#sorted = sorted;
    const focused = document.activeElement;
    const fragment = new DocumentFragment();
    for (const { element } of sorted) fragment.append(element);
    part('rows').replaceChildren(fragment);
    if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  }

  #sift(): void {
    const words = this.#search.value.toLowerCase().split(/\s+/);
    const rows = this.#sorted;
    const found = rows.filter((row) => words.every((word) => row.words.includes(word)));
    for (const [filter, passes] of FILTERS) {
      const passing = found.filter(({ summary }) => passes(summary));
      const button = part(`show-${filter}`);
      button.ariaPressed = String(filter === this.#filter);
      if (button.lastElementChild)
        setText(button.lastElementChild, passing.length.toLocaleString());
      if (filter === this.#filter) this.#shown = passing;
    }
    const shown = new Set(this.#shown);
    for (const row of rows)
      if (row.element.hidden === shown.has(row)) row.element.hidden = !shown.has(row);
    const none =
      rows.length > 0 ? 'No console matches.' : 'There are no consoles that you may use.';
    setText(part('list-empty'), shown.size > 0 ? '' : none);
    this.#alerts.show(
      this.#shown.map(({ summary }) => summary),
      Date.now() + this.#clockOffset,
    );
  }

  #press(event: KeyboardEvent): void {
    if (part('app').hidden || event.ctrlKey || event.metaKey || event.altKey) return;
    const searching = event.target === this.#search;
    const links = this.#links;
    const at = links.findIndex((link) => link === event.target);
    if (event.key === '/' && !searching) this.#search.focus();
    else if (event.key === 'ArrowDown' && (searching || at >= 0)) links[at + 1]?.focus();
    else if (event.key === 'ArrowUp' && at >= 0) (links[at - 1] ?? this.#search).focus();
    else if (event.key === 'Enter' && searching) (this.#bestMatch()?.link ?? links[0])?.click();
    else return;
    event.preventDefault();
  }

  #bestMatch(): ListRow | undefined {
    const wanted = this.#search.value.trim().toLowerCase();
    return this.#shown.find(({ words }) => words.startsWith(`${wanted}\n`)) ?? this.#shown[0];
  }
}

export function showList(): void {
  document.title = 'Consoles · gettyplex';
  part('list').hidden = false;
  const list = new List();
  new RedialingSocket<ListMessage>({
    path: '/consoles',
    message: (message) => list.take(message),
  });
}
