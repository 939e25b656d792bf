// A window on a console's history that moves as it is scrolled, and follows new output at its end.
import type { HistoryPage, JsonEntry } from '../../../../config/history';
import { part, setText, showText } from '../dom';
import { withQuery } from '../paths';
import { call, sentence } from '../requests';
import { cursorOf, rowOf, type RowSearch } from './rows';

const PAGE_LINES = 300;
const MOST_ROWS = 3000;
const NEAR_PIXELS = 1200;
const FOLLOW_MS = 1500;

/** With neither, the end. */
export interface Moment {
  readonly at?: string;
  readonly time?: string;
}

interface Row {
  readonly entry: JsonEntry;
  readonly element: HTMLElement;
}

type Query = Readonly<Record<string, string | number>>;

const DAYS = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });

const dayOf = ({ time }: JsonEntry): string => (time === null ? '' : DAYS.format(new Date(time)));

export class Timeline {
  sought: RowSearch | undefined;
  readonly #scroller = part('timeline');
  #rows: readonly Row[] = [];
  #previous: string | null = null;
  #hasMore = false;
  /** Counts the jumps, so that a reply to a request from before one is ignored. */
  #jumps = 0;
  #isLoading = true;

  constructor(
    private readonly path: string,
    onLink: (href: string) => void,
  ) {
    this.#scroller.addEventListener('scroll', () => {
      this.#showDay();
      void this.#extend(false);
    });
    setInterval(() => document.hidden || void this.#extend(true), FOLLOW_MS);
    this.#scroller.addEventListener('click', (event) => {
      const { target } = event;
      if (!(target instanceof HTMLAnchorElement) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.#mark(this.#rows.find(({ element }) => element === target.parentElement));
      onLink(target.href);
    });
  }

  /** The entries that are on the screen. */
  get inView(): JsonEntry[] {
    const { scrollTop, clientHeight } = this.#scroller;
    const isSeen = ({ element: { offsetTop, offsetHeight } }: Row): boolean =>
      offsetTop + offsetHeight > scrollTop && offsetTop < scrollTop + clientHeight;
    return this.#rows.filter(isSeen).map(({ entry }) => entry);
  }

  async goTo({ at, time }: Moment): Promise<void> {
    const jump = ++this.#jumps;
    this.#isLoading = true;
    const hasTime = (entry: JsonEntry): boolean => entry.time === time;
    let later = at === undefined ? undefined : await this.#fetch({ from: at });
    if (time !== undefined && !later?.entries.some(hasTime)) {
      const [found] = (await this.#fetch({ since: time }))?.entries ?? [];
      later = found && (await this.#fetch({ from: cursorOf(found) }));
    }
    const first = later?.entries[0];
    const earlier = await this.#fetch({
      lines: PAGE_LINES,
      ...(first && { before: cursorOf(first) }),
    });
    if (jump !== this.#jumps) return;
    const rows = this.#make([...(earlier?.entries ?? []), ...(later?.entries ?? [])]);
    this.#previous = earlier?.previous ?? null;
    this.#hasMore = later?.more ?? false;
    this.#show(rows);
    const here = rows.filter(({ entry }) => entry.position === first?.position);
    const target =
      here.filter(({ entry }) => hasTime(entry)).at(-1) ??
      here.find(({ entry }) => time !== undefined && (entry.time ?? '') >= time) ??
      here.at(-1);
    this.#mark(target);
    if (target) target.element.scrollIntoView({ block: 'center' });
    else this.#scroller.scrollTop = this.#scroller.scrollHeight;
    this.#isLoading = false;
    void this.#extend(false);
  }

  async #fetch(query: Query): Promise<HistoryPage | undefined> {
    const limit = 'lines' in query ? undefined : PAGE_LINES;
    const answer = await call<HistoryPage>('GET', withQuery(this.path, { ...query, limit }));
    const remarks = answer.ok ? answer.value.notes.map(sentence) : [answer.error];
    showText(part('history-notes'), remarks.join(' '));
    return answer.ok ? answer.value : undefined;
  }

  #make(entries: readonly JsonEntry[]): Row[] {
    return entries.map((entry) => ({ entry, element: rowOf(entry, this.sought) }));
  }

  #mark(row: Row | undefined): void {
    for (const { element } of this.#rows)
      element.ariaCurrent = element === row?.element ? 'true' : null;
  }

  async #extend(isDue: boolean): Promise<void> {
    if (this.#isLoading) return;
    const { scrollTop, scrollHeight, clientHeight } = this.#scroller;
    const below = scrollHeight - scrollTop - clientHeight;
    const jump = this.#jumps;
    const before = scrollTop < NEAR_PIXELS ? this.#previous : null;
    if (before === null && !(below < NEAR_PIXELS && (this.#hasMore || isDue))) return;
    this.#isLoading = true;
    // The last line is asked for again, since it may not have ended.
    const last = this.#rows.at(-1)?.entry;
    const onward: Query = last ? { from: cursorOf(last) } : { lines: PAGE_LINES };
    const page = await this.#fetch(before === null ? onward : { before, lines: PAGE_LINES });
    if (jump !== this.#jumps) return;
    this.#isLoading = false;
    if (!page) return;
    const hasGrown = before === null ? this.#append(page, last?.position) : this.#prepend(page);
    if (hasGrown) void this.#extend(false);
  }

  #prepend({ entries, previous }: HistoryPage): boolean {
    const rows = [...this.#make(entries), ...this.#rows];
    this.#previous = previous;
    this.#hasMore ||= rows.length > MOST_ROWS;
    this.#show(rows.slice(0, MOST_ROWS));
    return entries.length > 0;
  }

  #append({ entries, more, previous }: HistoryPage, from: number | undefined): boolean {
    const { scrollTop, scrollHeight, clientHeight } = this.#scroller;
    const isFollowing = !this.#hasMore && scrollHeight - scrollTop - clientHeight < 2;
    const kept = this.#rows.filter(({ entry }) => entry.position < (from ?? 0));
    const again = this.#rows.slice(kept.length);
    const added = this.#make(entries).map((row, index) => {
      const known = again[index];
      return known && JSON.stringify(known.entry) === JSON.stringify(row.entry) ? known : row;
    });
    if (entries.length < again.length) return false;
    const rows = [...kept, ...added];
    this.#hasMore = more;
    if (from === undefined) this.#previous = previous;
    const excess = rows[rows.length - MOST_ROWS]?.entry;
    if (excess) this.#previous = cursorOf(excess);
    this.#show(rows.filter(({ entry }) => entry.position >= (excess?.position ?? 0)));
    // A flood is not paged through: following means seeing its end.
    if (isFollowing && more) void this.goTo({});
    else if (isFollowing) this.#scroller.scrollTop = this.#scroller.scrollHeight;
    return added.length > again.length;
  }

  /** Rows that stay are not touched, and keep their place on the screen and their selection. */
  #show(rows: readonly Row[]): void {
    const wanted = new Set(rows);
    const anchor = this.#rows.find((row) => wanted.has(row))?.element;
    const distance = (anchor?.offsetTop ?? 0) - this.#scroller.scrollTop;
    for (const row of this.#rows) if (!wanted.has(row)) row.element.remove();
    this.#rows = rows;
    let day = '';
    let last: HTMLElement | undefined;
    for (const { entry, element } of rows) {
      if (!element.isConnected) {
        if (last) last.after(element);
        else part('entries').prepend(element);
      }
      last = element;
      const own = dayOf(entry) || day;
      if (own === day) delete element.dataset.day;
      else element.dataset.day = day = own;
    }
    const start = rows.length > 0 ? 'The history begins here.' : 'Nothing has been recorded yet.';
    setText(part('timeline-start'), this.#previous === null ? start : 'Loading earlier output…');
    if (anchor) this.#scroller.scrollTop = anchor.offsetTop - distance;
    this.#showDay();
  }

  /** The day's heading is usually far above. */
  #showDay(): void {
    const [first] = this.#scroller.scrollTop > 0 ? this.inView : [];
    showText(part('timeline-day'), first ? dayOf(first) : '');
  }
}
