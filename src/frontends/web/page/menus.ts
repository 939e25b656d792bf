// The toolbar's menus. The browser opens and dismisses them; this places them and adds arrow keys.
import { make, onClick, part } from './dom';

const MARGIN = 8;

export interface MenuItem {
  readonly label: string;
  readonly hint: string;
  choose(): unknown;
}

export function placeUnder(popover: HTMLElement, opener: HTMLElement): void {
  popover.addEventListener('beforetoggle', () => {
    const { bottom, right } = opener.getBoundingClientRect();
    const width = parseFloat(getComputedStyle(popover).width);
    popover.style.top = `${bottom + MARGIN / 2}px`;
    popover.style.left = `${Math.max(MARGIN, right - width)}px`;
  });
}

export function setUpMenu(id: string): void {
  const [menu, opener] = [part(id), part(`${id}-open`)];
  const items = (): HTMLElement[] => [
    ...menu.querySelectorAll<HTMLElement>(':scope > :not([hidden])'),
  ];
  placeUnder(menu, opener);
  menu.addEventListener('toggle', () => menu.matches(':popover-open') && items()[0]?.focus());
  // While capturing, so that the focus is back on the toolbar before an item moves it on.
  menu.addEventListener('click', () => menu.hidePopover(), true);
  menu.addEventListener('keydown', (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const all = items();
    all.at((all.findIndex((item) => item === event.target) + step) % all.length)?.focus();
  });
}

/** A menu with nothing in it loses its button. */
export function fillMenu(id: string, items: readonly MenuItem[]): void {
  const buttons = items.map(({ label, hint, choose }) => {
    const button = make('button', '', label, ' ', make('code', 'muted', hint));
    onClick(button, choose);
    return button;
  });
  part(id).replaceChildren(...buttons);
  part(`${id}-open`).hidden = items.length === 0;
}
