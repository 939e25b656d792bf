// The results of a search of the history, newest first, each with the lines around it.
import type { JsonLine, SearchHit, SearchPage } from '../../../../config/history';
import { make, onClick, setText } from '../dom';
import { withQuery } from '../paths';
import { call, sentence } from '../requests';
import { count, dayAndTime } from '../words';
import { highlighted, linkTo, type RowSearch } from './rows';

const HITS_AT_ONCE = 30;
// A search may read the whole store, so it waits for a pause in the typing.
const TYPING_PAUSE_MS = 300;

export interface HitsOptions {
  /** Without it, all that the user may read are searched, and each hit names its console. */
  readonly console?: string;
  readonly context: number;
}

export class Hits {
  readonly #status = Object.assign(make('p', 'muted'), { role: 'status' });
  readonly #list = make('div');
  readonly #more = Object.assign(make('button', '', 'Search further back'), { hidden: true });
  #sought: RowSearch = { words: '', isRegex: false };
  #next: string | undefined;
  #stop = new AbortController();
  #timer: number | undefined;

  constructor(
    private readonly section: HTMLElement,
    private readonly options: HitsOptions,
  ) {
    section.append(this.#status, this.#list, this.#more);
    onClick(this.#more, () => this.#searchOn());
  }

  get links(): HTMLAnchorElement[] {
    return [...this.#list.querySelectorAll('a')];
  }

  searchSoon(sought: RowSearch): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.search(sought), sought.words ? TYPING_PAUSE_MS : 0);
  }

  /** Resolves once the first hits are shown. */
  async search(sought: RowSearch): Promise<void> {
    clearTimeout(this.#timer);
    this.#stop.abort();
    this.#stop = new AbortController();
    this.#sought = sought;
    this.#next = undefined;
    this.#list.replaceChildren();
    this.section.hidden = sought.words === '';
    if (sought.words !== '') await this.#searchOn();
  }

  async #searchOn(): Promise<void> {
    const { signal } = this.#stop;
    const { words: q, isRegex } = this.#sought;
    const { console, context } = this.options;
    // A comma would part two names.
    const consoles = console?.replaceAll(',', '?');
    const wanted = this.#list.childElementCount + HITS_AT_ONCE;
    const notes = new Set<string>();
    this.#more.hidden = true;
    setText(this.#status, 'Searching…');
    do {
      const limit = wanted - this.#list.childElementCount;
      const query = { q, fixed: String(!isRegex), consoles, context, limit, next: this.#next };
      const answer = await call<SearchPage>('GET', withQuery('/search', query), { signal });
      if (signal.aborted) return;
      if (!answer.ok) return setText(this.#status, answer.error);
      this.#list.append(...answer.value.hits.map((hit) => this.#show(hit)));
      for (const note of answer.value.notes) notes.add(sentence(note));
      this.#next = answer.value.next ?? undefined;
    } while (this.#next !== undefined && this.#list.childElementCount < wanted);
    const found = this.#list.childElementCount;
    const total = found > 0 ? `${count(found, 'line')} found` : 'Nothing found';
    this.#more.hidden = this.#next === undefined;
    setText(this.#status, [`${total}${this.#more.hidden ? '' : ' so far'}.`, ...notes].join(' '));
  }

  #show(hit: SearchHit): HTMLElement {
    const around = ({ text }: JsonLine): HTMLElement => make('span', 'around', text);
    const name = this.options.console === undefined ? [make('b', '', hit.console), ' '] : [];
    const link = make(
      'a',
      'hit',
      make(
        'span',
        'where',
        ...name,
        make('time', '', hit.time === null ? '' : dayAndTime(hit.time)),
      ),
      ...hit.before.map(around),
      make('span', 'found', ...highlighted(hit.text, this.#sought)),
      ...hit.after.map(around),
    );
    return Object.assign(link, { href: linkTo(hit, this.#sought) });
  }
}
