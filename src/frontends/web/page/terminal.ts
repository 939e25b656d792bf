// An xterm.js that is safe to show a device's output in: for the live console and for replays.
import { Terminal } from '@xterm/xterm';
import { ignoreHugeCounts } from '../../../config/terminal';
import { keepScrollback } from './clearing';
import { allowTerminalStyles } from './styling';
import { currentTheme, prefersDark } from './themes';

const SCROLLBACK_LINES = 10_000;
const OSC_HYPERLINK = 8;

allowTerminalStyles();

export function openTerminal(parent: HTMLElement): Terminal {
  const terminal = new Terminal({
    // The search addon's highlights need it.
    allowProposedApi: true,
    disableStdin: true,
    fontFamily: getComputedStyle(document.body).getPropertyValue('--mono'),
    lineHeight: 1.1,
    minimumContrastRatio: 4.5,
    scrollback: SCROLLBACK_LINES,
    theme: currentTheme().terminal,
  });
  terminal.open(parent);
  // Output stays text: it cannot hide a link behind other words.
  terminal.parser.registerOscHandler(OSC_HYPERLINK, () => true);
  ignoreHugeCounts(terminal.parser);
  keepScrollback(terminal);
  prefersDark.addEventListener('change', () => (terminal.options.theme = currentTheme().terminal));
  return terminal;
}
