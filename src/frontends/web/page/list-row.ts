// One console's row in the list. It touches only what has changed.
import type { ConsoleSummary } from '../messages';
import { showState, viewerBadges } from './badges';
import { make, setText } from './dom';
import { isRecent } from './list-alerts';
import { consolePath, urlOf } from './paths';
import { ago } from './words';

function cell(className: string, ...children: readonly Node[]): HTMLElement {
  return Object.assign(make('span', className, ...children), { role: 'cell' });
}

export class ListRow {
  readonly link = make('a');
  readonly element: HTMLElement;
  /** All that a search looks in, in lower case. */
  words = '';
  readonly #aliases = make('small', 'muted');
  readonly #state = make('span');
  readonly #line = cell('line');
  readonly #alert = cell('alert');
  readonly #people = cell('people');
  readonly #activity = cell('activity');
  #viewers = '[]';

  constructor(public summary: ConsoleSummary) {
    this.link.href = urlOf(consolePath(summary.name));
    this.link.append(summary.name);
    const cells = [cell('name', this.link, this.#aliases), cell('status', this.#state)];
    this.element = make(
      'div',
      'row',
      ...cells,
      this.#line,
      this.#alert,
      this.#people,
      this.#activity,
    );
    this.element.role = 'row';
  }

  update(summary: ConsoleSummary, now: number): void {
    const { name, aliases, viewers, lastLine, alerts } = (this.summary = summary);
    const reason = summary.idle ? null : summary.reason;
    const users = viewers.map(({ user }) => user);
    const alerted = alerts.map(({ text }) => text);
    this.words = [name, ...aliases, reason, ...users, lastLine, ...alerted]
      .join('\n')
      .toLowerCase();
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
    const { lastActivity, alerts } = this.summary;
    const alert = alerts.find((one) => isRecent(one, now))?.text ?? '';
    if (this.#alert.textContent !== alert)
      this.#alert.replaceChildren(alert && make('span', 'tag', alert));
    setText(this.#activity, lastActivity ? ago(now - Date.parse(lastActivity)) : '');
  }
}
