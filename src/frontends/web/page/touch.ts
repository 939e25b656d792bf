// For phones: the keys that their keyboards lack, and scrolling by finger.
import { make, onClick, part } from './dom';
import type { TerminalView } from './terminal-view';

const ARROWS = [
  ['←', 'Left', 'D'],
  ['↓', 'Down', 'B'],
  ['↑', 'Up', 'A'],
  ['→', 'Right', 'C'],
] as const;

// What xterm sends for F1 to F12, after the escape.
const FUNCTION_KEYS = 'OP OQ OR OS [15~ [17~ [18~ [19~ [20~ [21~ [23~ [24~'.split(' ');
// Firmware is entered and steered with these too.
const EDITING_KEYS = [
  ['Del', 'Delete', '\x1b[3~'],
  ['PgUp', 'Page up', '\x1b[5~'],
  ['PgDn', 'Page down', '\x1b[6~'],
  ['^^', 'Control Shift 6', '\x1e'],
] as const;

export function addTouchKeys(screen: TerminalView): void {
  const { terminal } = screen;
  const addKey = (
    label: string,
    name: string,
    press: () => void,
    row = 'usual-keys',
  ): HTMLElement => {
    const key = Object.assign(make('button', '', label), { ariaLabel: name });
    // Taking the focus would put the phone's keyboard away.
    key.addEventListener('pointerdown', (event) => event.preventDefault());
    onClick(key, press);
    part(row).append(key);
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

  const more = addKey('Fn', 'Function keys', () => {
    const row = part('function-keys');
    row.hidden = !row.hidden;
    more.ariaPressed = String(!row.hidden);
  });
  more.ariaPressed = 'false';
  FUNCTION_KEYS.forEach((code, index) => {
    const name = `F${index + 1}`;
    addKey(name, name, () => terminal.input(`\x1b${code}`), 'function-keys');
  });
  for (const [label, name, code] of EDITING_KEYS)
    addKey(label, name, () => terminal.input(code), 'function-keys');
}

/** xterm.js scrolls by wheel and by key alone. */
export function addTouchScrolling({ terminal }: TerminalView): void {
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
