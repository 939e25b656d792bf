// For phones: the keys that their keyboards lack, and scrolling by finger.
import { make, onClick, part } from './dom';
import type { Screen } from './screen';

const ARROWS = [
  ['←', 'Left', 'D'],
  ['↓', 'Down', 'B'],
  ['↑', 'Up', 'A'],
  ['→', 'Right', 'C'],
] as const;

export function addTouchKeys(screen: Screen): void {
  const { terminal } = screen;
  const addKey = (label: string, name: string, press: () => void): HTMLElement => {
    const key = Object.assign(make('button', '', label), { ariaLabel: name });
    // Taking the focus would put the phone's keyboard away.
    key.addEventListener('pointerdown', (event) => event.preventDefault());
    onClick(key, press);
    part('keys').append(key);
    return key;
  };

  addKey('Esc', 'Escape', () => terminal.input('\x1b'));
  addKey('Tab', 'Tab', () => terminal.input('\t'));
  const control = addKey('Ctrl', 'Control, for the next key', () => {
    control.ariaPressed = String(control.ariaPressed !== 'true');
    terminal.focus();
  });
  control.ariaPressed = 'false';
  screen.filter = (text): string => {
    if (control.ariaPressed !== 'true' || text.length !== 1) return text;
    control.ariaPressed = 'false';
    return /[ @-_a-z]/.test(text) ? String.fromCharCode(text.charCodeAt(0) & 0x1f) : text;
  };
  addKey('^C', 'Control C', () => terminal.input('\x03'));
  for (const [label, name, final] of ARROWS) {
    addKey(label, name, () =>
      terminal.input(`\x1b${terminal.modes.applicationCursorKeysMode ? 'O' : '['}${final}`),
    );
  }
}

/** xterm.js scrolls by wheel and by key alone. */
export function addTouchScrolling({ terminal }: Screen): void {
  const area = part('terminal');
  let lastY = 0;
  area.addEventListener('pointerdown', ({ pointerType, pointerId, clientY }) => {
    lastY = clientY;
    // The row under the finger is replaced as it scrolls, and would take the touch with it.
    if (pointerType === 'touch') area.setPointerCapture(pointerId);
  });
  area.addEventListener('pointermove', ({ pointerType, isPrimary, clientY }) => {
    if (pointerType !== 'touch' || !isPrimary) return;
    const rowHeight = area.clientHeight / terminal.rows;
    const rows = Math.trunc((lastY - clientY) / rowHeight);
    lastY -= rows * rowHeight;
    terminal.scrollLines(rows);
  });
  area.addEventListener('click', () => terminal.focus());
}
