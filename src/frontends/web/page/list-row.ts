// One console's row in the list. It touches only what has changed.
import type { ConsoleSummary } from '../messages';
import { showState, viewerBadges } from './badges';
import { make, setText } from './dom';
import { consolePath } from './requests';

const UNITS = [
  { name: 'd', ms: 86_400_000 },
  { name: 'h', ms: 3_600_000 },
  { name: 'min', ms: 60_000 },
];

function ago(ms: number): string {
  const unit = UNITS.find((candidate) => ms >= candidate.ms);
  return unit ? `${Math.floor(ms / unit.ms)} ${unit.name} ago` : 'just now';
}

function cell(className: string, ...children: readonly Node[]): HTMLElement {
  return Object.assign(make('span', className, ...children), { role: 'cell' });
}

export class Row {
  readonly link = make('a');
  readonly element: HTMLElement;
  /** All that a search looks in, in lower case. */
  words = '';
  readonly #aliases = make('small', 'muted');
  readonly #state = make('span');
  readonly #line = cell('line');
  readonly #people = cell('people');
  readonly #activity = cell('activity');
  #viewers = '[]';

  constructor(public summary: ConsoleSummary) {
    this.link.href = consolePath(summary.name);
    this.link.append(summary.name);
    const cells = [cell('name', this.link, this.#aliases), cell('status', this.#state)];
    this.element = make('div', 'row', ...cells, this.#line, this.#people, this.#activity);
    this.element.role = 'row';
  }

  update(summary: ConsoleSummary, now: number): void {
    const { name, aliases, viewers, lastLine } = (this.summary = summary);
    const reason = summary.idle ? null : summary.reason;
    const users = viewers.map(({ user }) => user);
    this.words = [name, ...aliases, reason, ...users, lastLine].join('\n').toLowerCase();
    this.link.title = [name, ...aliases].join(', ');
    setText(this.#aliases, aliases.map((alias) => ` ${alias}`).join(','));
    showState(this.#state, summary);
    setText(this.#line, reason ?? lastLine);
    this.#line.classList.toggle('reason', reason !== null);
    const listed = JSON.stringify(viewers);
    if (listed !== this.#viewers) this.#people.replaceChildren(...viewerBadges('span', viewers, 2));
    this.#viewers = listed;
    this.showAge(now);
  }

  showAge(now: number): void {
    const { lastActivity } = this.summary;
    setText(this.#activity, lastActivity ? ago(now - Date.parse(lastActivity)) : '');
  }
}
