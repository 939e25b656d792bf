// The live list of consoles, with its search and filters.
import type { ConsoleSummary, ListMessage } from '../messages';
import { byId, onClick, part, setText } from './dom';
import { Link } from './link';
import { Row } from './list-row';

const AGE_REFRESH_MS = 10_000;

const FILTERS = new Map<string, (summary: ConsoleSummary) => boolean>([
  ['all', () => true],
  ['down', ({ state, idle }) => state === 'down' && !idle],
  ['busy', ({ viewers }) => viewers.length > 0],
]);

class List {
  readonly #search = byId('search', HTMLInputElement);
  #rows = new Map<string, Row>();
  #shown: readonly Row[] = [];
  #filter = 'all';
  /** Ages go by the server's clock, since the two may disagree. */
  #clockOffset = 0;

  constructor() {
    const query = new URLSearchParams(location.search);
    this.#search.value = query.get('q') ?? '';
    this.#search.addEventListener('input', () => this.#choose(this.#filter));
    for (const filter of FILTERS.keys()) {
      if (query.get('show') === filter) this.#filter = filter;
      onClick(part(`show-${filter}`), () => this.#choose(filter));
    }
    addEventListener('keydown', (event) => this.#press(event));
    setInterval(() => {
      for (const row of this.#rows.values()) row.showAge(Date.now() + this.#clockOffset);
    }, AGE_REFRESH_MS);
  }

  take({ type, now, consoles }: ListMessage): void {
    this.#clockOffset = now - Date.now();
    if (type === 'all') {
      const known = this.#rows;
      this.#rows = new Map(consoles.map((one) => [one.name, known.get(one.name) ?? new Row(one)]));
      const focused = document.activeElement;
      const fragment = new DocumentFragment();
      for (const { element } of this.#rows.values()) fragment.append(element);
      part('rows').replaceChildren(fragment);
      if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
    }
    for (const summary of consoles) this.#rows.get(summary.name)?.update(summary, now);
    this.#sift();
  }

  /** The choice goes into the URL, so that Back and bookmarks keep it. */
  #choose(filter: string): void {
    this.#filter = filter;
    this.#sift();
    const url = new URL('/', location.href);
    if (this.#search.value) url.searchParams.set('q', this.#search.value);
    if (filter !== 'all') url.searchParams.set('show', filter);
    history.replaceState(null, '', url);
  }

  #sift(): void {
    const words = this.#search.value.toLowerCase().split(/\s+/);
    const rows = [...this.#rows.values()];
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
  }

  #press(event: KeyboardEvent): void {
    if (part('app').hidden || event.ctrlKey || event.metaKey || event.altKey) return;
    const searching = event.target === this.#search;
    const at = this.#shown.findIndex(({ link }) => link === event.target);
    if (event.key === '/' && !searching) this.#search.focus();
    else if (event.key === 'ArrowDown' && (searching || at >= 0)) this.#shown[at + 1]?.link.focus();
    else if (event.key === 'ArrowUp' && at >= 0)
      (this.#shown[at - 1]?.link ?? this.#search).focus();
    else if (event.key === 'Enter' && searching) this.#bestMatch()?.link.click();
    else return;
    event.preventDefault();
  }

  #bestMatch(): Row | undefined {
    const wanted = this.#search.value.trim().toLowerCase();
    return this.#shown.find(({ words }) => words.startsWith(`${wanted}\n`)) ?? this.#shown[0];
  }
}

export function showList(): void {
  document.title = 'Consoles · gettyplex';
  part('list').hidden = false;
  const list = new List();
  new Link<ListMessage>({
    path: '/consoles',
    message: (message) => list.take(message),
  });
}
