// How a console's state and its viewers are shown, in the list and on its own page.
import type { ConsoleSummary, ViewerInfo } from '../messages';
import { make, setText } from './dom';

const STATES = { up: 'Up', down: 'Down', idle: 'Idle', init: 'Starting' };
const ROLES = ['typing', 'waiting', 'watching'];

export function showState(element: HTMLElement, summary: ConsoleSummary): void {
  const state = summary.idle ? 'idle' : summary.state;
  element.className = `state ${state}`;
  setText(element, STATES[state]);
}

export function inFull({ user, host, role }: ViewerInfo): string {
  return `${user}@${host} is ${role}`;
}

/** Whoever types comes first; those past `most` are counted. */
export function viewerBadges(
  tag: 'li' | 'span',
  viewers: readonly ViewerInfo[],
  most: number,
  you?: ViewerInfo,
): HTMLElement[] {
  const sorted = [...viewers].sort((a, b) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role));
  const badges: HTMLElement[] = sorted.slice(0, most).map((viewer) => {
    const name = viewer === you ? 'you' : viewer.user;
    const badge = make(tag, `person ${viewer.role}`, name, make('small', '', ` ${viewer.role}`));
    return Object.assign(badge, { title: inFull(viewer) });
  });
  const rest = sorted.slice(most);
  if (rest.length === 0) return badges;
  const count = make(tag, 'person more', `+${rest.length}`);
  return [...badges, Object.assign(count, { title: rest.map(inFull).join('\n') })];
}
