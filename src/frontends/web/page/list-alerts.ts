// The newest alerts of all consoles, above the list. Each leads to its moment in the history.
import type { AlertInfo, ConsoleSummary } from '../messages';
import { make, onClick, part, setText } from './dom';
import { historyPath, urlOf, withQuery } from './paths';
import { ago, dayAndTime } from './words';

const SHOWN = { few: 3, most: 50 };
const RECENT_MS = 24 * 3_600_000;

export const isRecent = ({ time, active }: AlertInfo, now: number): boolean =>
  active || now - Date.parse(time) < RECENT_MS;

export class RecentAlerts {
  #isExpanded = false;
  #shown = '';

  constructor(redraw: () => void) {
    onClick(part('alerts-more'), () => {
      this.#isExpanded = !this.#isExpanded;
      redraw();
    });
  }

  show(consoles: readonly ConsoleSummary[], now: number): void {
    const all = consoles
      .flatMap(({ name, alerts }) =>
        alerts.filter((alert) => isRecent(alert, now)).map((alert) => ({ name, ...alert })),
      )
      .sort((a, b) => Date.parse(b.time) - Date.parse(a.time));
    part('alerts').hidden = all.length === 0;
    part('alerts-more').hidden = all.length <= SHOWN.few;
    const more = `Show ${Math.min(all.length, SHOWN.most) - SHOWN.few} more`;
    setText(part('alerts-more'), this.#isExpanded ? 'Show fewer' : more);
    const alerts = all
      .slice(0, this.#isExpanded ? SHOWN.most : SHOWN.few)
      .map((alert) => ({ ...alert, age: ago(now - Date.parse(alert.time)) }));
    // Only on a change, because a link would lose its focus.
    if (this.#shown === JSON.stringify(alerts)) return;
    this.#shown = JSON.stringify(alerts);
    const links = alerts.map(({ name, text, line, time, age, active }) => {
      const link = make(
        'a',
        '',
        make('b', '', name),
        make('span', '', make('span', 'tag', text)),
        make('code', 'muted', active ? 'still so' : line),
        Object.assign(make('time', 'muted', age), { title: dayAndTime(time) }),
      );
      return Object.assign(link, { href: urlOf(withQuery(historyPath(name), { time })) });
    });
    part('alert-links').replaceChildren(...links);
  }
}
