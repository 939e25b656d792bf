// A console's history page: its lines, a search of them, going to a time, replay and download.
import { parseTime } from '../../../../config/time-text';
import type { ConsoleDetail } from '../../messages';
import { byId, make, onClick, part, setText } from '../dom';
import { placeUnder } from '../menus';
import { consolePath, historyPath, urlOf, withQuery } from '../paths';
import { notify } from '../prompts';
import { sentence } from '../requests';
import { dayAndTime } from '../words';
import { Hits } from './hits';
import type { Player } from './player';
import { cursorOf, type RowSearch } from './rows';
import { Timeline, type Moment } from './timeline';

const DOWNLOADS = { text: 'txt', raw: 'log', cast: 'cast' };
const CONTEXT_LINES = 2;

/** In ISO 8601; empty for an empty field. Undefined once the user has been told what is wrong. */
function timeIn(field: HTMLInputElement): string | undefined {
  try {
    return field.value.trim() && new Date(parseTime(field.value)).toISOString();
  } catch (error) {
    field.setCustomValidity(sentence(error instanceof Error ? error.message : String(error)));
    field.reportValidity();
    field.addEventListener('input', () => field.setCustomValidity(''), { once: true });
    return undefined;
  }
}

function onSubmit(id: string, action: () => unknown): void {
  part(id).addEventListener('submit', (event) => {
    event.preventDefault();
    action();
  });
}

class HistoryView {
  readonly #path: string;
  readonly #timeline: Timeline;
  readonly #hits: Hits;
  readonly #search = byId('history-search', HTMLInputElement);
  readonly #since = byId('range-since', HTMLInputElement);
  readonly #until = byId('range-until', HTMLInputElement);
  #player: Promise<Player> | undefined;

  constructor(private readonly name: string) {
    this.#path = historyPath(name);
    this.#timeline = new Timeline(this.#path, (href) => void this.#share(href));
    this.#hits = new Hits(part('history-hits'), { console: name, context: CONTEXT_LINES });
    this.#setUpSearch();
    this.#setUpRange();
    onSubmit('go-to', () => {
      const time = timeIn(byId('go-to-time', HTMLInputElement));
      if (time !== undefined) this.#visit(this.#linkWith({ time }));
    });
    onClick(part('latest'), () => this.#visit(this.#linkWith({})));
    onClick(part('replay'), () => {
      const [first] = this.#timeline.inView;
      return this.#replay({ from: first && cursorOf(first) });
    });
    addEventListener('popstate', () => this.#showLocation());
    history.replaceState(null, '', urlOf(this.#path) + location.search);
    this.#showLocation();
    part('timeline').focus();
  }

  get #sought(): RowSearch {
    return { words: this.#search.value, isRegex: part('history-regex').ariaPressed === 'true' };
  }

  #linkWith(moment: Moment): string {
    const { words: q, isRegex } = this.#sought;
    return urlOf(withQuery(this.#path, { ...moment, q, regex: isRegex ? 'true' : undefined }));
  }

  /** All that is shown is in the URL, so that Back works and any view can be passed on. */
  #visit(href: string): void {
    history.pushState(null, '', href);
    this.#showLocation();
  }

  #showLocation(): void {
    const query = new URLSearchParams(location.search);
    const known = JSON.stringify(this.#sought);
    this.#search.value = query.get('q') ?? '';
    part('history-regex').ariaPressed = String(query.has('regex'));
    if (JSON.stringify(this.#sought) !== known) void this.#hits.search(this.#sought);
    this.#timeline.sought = this.#sought;
    const { at, time } = Object.fromEntries(query);
    void this.#timeline.goTo({ at, time });
  }

  #setUpSearch(): void {
    const search = (): void => {
      const { at, time } = Object.fromEntries(new URLSearchParams(location.search));
      history.replaceState(null, '', this.#linkWith({ at, time }));
      this.#hits.searchSoon(this.#sought);
    };
    this.#search.addEventListener('input', search);
    onClick(part('history-regex'), () => {
      part('history-regex').ariaPressed = String(!this.#sought.isRegex);
      search();
    });
    // Enter walks back through the hits.
    onSubmit('history-find', async () => {
      const at = this.#hits.links.findIndex(({ ariaCurrent }) => ariaCurrent);
      if (at < 0) await this.#hits.search(this.#sought);
      this.#hits.links[at + 1]?.click();
    });
    part('history-hits').addEventListener('click', (event) => {
      const link = event.target instanceof Element && event.target.closest('a');
      if (!link || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      for (const other of this.#hits.links) other.ariaCurrent = other === link ? 'true' : null;
      link.scrollIntoView({ block: 'nearest' });
      this.#visit(link.href);
    });
    addEventListener('keydown', (event) => {
      if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      this.#search.select();
    });
  }

  #setUpRange(): void {
    placeUnder(part('range'), part('range-open'));
    part('range').addEventListener('beforetoggle', () => {
      if (part('range').matches(':popover-open')) return;
      const times = this.#timeline.inView.flatMap(({ time }) => (time ? Date.parse(time) : []));
      const [first, last] = [times[0], times.at(-1)];
      this.#since.value = first === undefined ? '' : dayAndTime(first);
      this.#until.value = last === undefined ? '' : dayAndTime(last + 1000);
    });
    const withRange = (
      id: string,
      use: (range: { since: string; until: string }) => unknown,
    ): void =>
      onClick(part(id), () => {
        const since = timeIn(this.#since);
        const until = since === undefined ? undefined : timeIn(this.#until);
        if (since === undefined || until === undefined) return;
        part('range').hidePopover();
        use({ since, until });
      });
    withRange('range-replay', (range) => this.#replay(range));
    for (const [format, extension] of Object.entries(DOWNLOADS)) {
      withRange(`range-${format}`, (range) => {
        const href = urlOf(withQuery(`/api${this.#path}`, { ...range, format }));
        Object.assign(make('a'), { href, download: `${this.name}.${extension}` }).click();
      });
    }
  }

  async #replay(range: { from?: string; since?: string; until?: string }): Promise<void> {
    this.#player ??= import('./player').then(({ Player }) => new Player());
    await (await this.#player).play(withQuery(this.#path, { ...range, format: 'cast' }));
  }

  async #share(href: string): Promise<void> {
    history.replaceState(null, '', href);
    try {
      await navigator.clipboard.writeText(href);
      notify('The link to this moment is copied.');
    } catch {
      notify('The link to this moment is in the address bar.');
    }
  }
}

export function showHistory({ name }: ConsoleDetail): void {
  document.title = `${name}: history · gettyplex`;
  setText(part('history-name'), name);
  setText(part('player-title'), `Replay of ${name}`);
  byId('to-live', HTMLAnchorElement).href = urlOf(consolePath(name));
  part('history').hidden = false;
  new HistoryView(name);
}
