// The terminal: xterm.js, its size, and what may come out of it as input.
import { FitAddon } from '@xterm/addon-fit';
import { Terminal } from '@xterm/xterm';
import { onClick, part, setText, Stored } from './dom';
import { allowTerminalStyles } from './styling';
import { currentTheme, prefersDark } from './themes';

const SCROLLBACK_LINES = 10_000;
// A serial line tells its far end no size, and firmware assumes this one.
const CLASSIC = { cols: 80, rows: 24 };
const FONT_SIZE = { usual: 14, narrow: 12, narrowBelowPixels: 700 };
const OSC_HYPERLINK = 8;
// xterm.js loops over the count in these sequences, so a few bytes could freeze the tab for minutes.
const COUNTED = { finals: 'bILMSTZ', most: 1000 };
// Ends an escape sequence that a gap has left open.
const CANCEL = '\x18';

export interface ScreenOwner {
  input(bytes: Uint8Array<ArrayBuffer>): void;
  /** Someone who is only watching has pressed a key. */
  typedInVain(): void;
  find(): void;
  leave(): void;
}

/** A menu item that is a switch, remembered between visits. */
function option(id: string, apply: (on: boolean) => void): void {
  const stored = new Stored(id);
  const show = (): void => {
    part(id).ariaPressed = String(stored.value === 'on');
    apply(stored.value === 'on');
  };
  onClick(part(id), () => {
    stored.value = stored.value === 'on' ? 'off' : 'on';
    show();
  });
  show();
}

export class Screen {
  readonly terminal: Terminal;
  /** Changes what is typed, for the touch keys. */
  filter = (text: string): string => text;
  readonly #fit = new FitAddon();
  #classic = false;
  #writable = false;
  #replays = 0;

  constructor(private readonly owner: ScreenOwner) {
    allowTerminalStyles();
    const terminal = (this.terminal = new Terminal({
      // The search addon's highlights need it.
      allowProposedApi: true,
      disableStdin: true,
      fontFamily: getComputedStyle(document.body).getPropertyValue('--mono'),
      lineHeight: 1.1,
      minimumContrastRatio: 4.5,
      scrollback: SCROLLBACK_LINES,
      theme: currentTheme().terminal,
    }));
    terminal.loadAddon(this.#fit);
    terminal.open(part('terminal'));
    // Output stays text: it cannot hide a link behind other words.
    terminal.parser.registerOscHandler(OSC_HYPERLINK, () => true);
    for (const final of COUNTED.finals)
      terminal.parser.registerCsiHandler({ final }, ([count]) => Number(count) > COUNTED.most);
    terminal.attachCustomKeyEventHandler((event) => this.#isForTerminal(event));
    terminal.onData((text) => owner.input(new TextEncoder().encode(this.filter(text))));
    terminal.onBinary((text) => owner.input(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
    terminal.textarea?.setAttribute('aria-describedby', 'key-hints');
    prefersDark.addEventListener(
      'change',
      () => (terminal.options.theme = currentTheme().terminal),
    );
    new ResizeObserver(() => this.#resize()).observe(part('screen'));
    this.#guardAgainstControlW();
    option('screen-reader', (on) => (terminal.options.screenReaderMode = on));
    option('fixed-size', (on) => {
      this.#classic = on;
      this.#resize();
    });
  }

  set writable(writable: boolean) {
    this.#writable = writable;
    this.#gateInput();
  }

  /** Old output may hold questions to a terminal, whose answers would now be typed at a prompt. */
  replay(bytes: Uint8Array, shown: () => void): void {
    this.#replays++;
    this.#gateInput();
    this.terminal.write(bytes, () => {
      this.#replays--;
      this.#gateInput();
      shown();
    });
  }

  /** A line of the page's own, where the output has a gap. */
  markGap(text: string, shown?: () => void): void {
    this.terminal.write(`${CANCEL}\r\n\x1b[0;7m ${text} \x1b[0m\r\n`, shown);
  }

  #gateInput(): void {
    this.terminal.options.disableStdin = !this.#writable || this.#replays > 0;
  }

  /** The shell's key for erasing a word closes the tab, and a page can only have the browser ask. */
  #guardAgainstControlW(): void {
    let controlIsDown = false;
    const note = (event: KeyboardEvent): void => void (controlIsDown = event.ctrlKey);
    addEventListener('keydown', note, true);
    addEventListener('keyup', note, true);
    addEventListener('blur', () => (controlIsDown = false));
    addEventListener('beforeunload', (event) => {
      if (controlIsDown && this.#writable) event.preventDefault();
    });
  }

  #resize(): void {
    const { terminal } = this;
    const width = part('screen').clientWidth;
    if (width === 0) return;
    const narrow = width < FONT_SIZE.narrowBelowPixels;
    terminal.options.fontSize = narrow ? FONT_SIZE.narrow : FONT_SIZE.usual;
    part('screen').classList.toggle('classic', this.#classic);
    if (this.#classic) terminal.resize(CLASSIC.cols, CLASSIC.rows);
    else this.#fit.fit();
    setText(part('size'), `${terminal.cols} × ${terminal.rows}`);
  }

  #isForTerminal(event: KeyboardEvent): boolean {
    const chord = (event.ctrlKey || event.metaKey) && !event.altKey;
    const key = `${event.shiftKey ? 'Shift+' : ''}${event.key.toLowerCase()}`;
    const action = chord ? this.#shortcut(key) : undefined;
    if (action) {
      event.preventDefault();
      if (event.type === 'keydown') action();
      return false;
    }
    if (this.#writable || /^Shift\+page(up|down)$/.test(key)) return true;
    // A watcher's keys are the browser's: Tab moves on, and Ctrl-C copies.
    if (event.type === 'keydown' && !chord && /^(Shift\+)?(.|enter)$/.test(key))
      this.owner.typedInVain();
    return false;
  }

  #shortcut(key: string): (() => void) | undefined {
    if (key === ',') return () => this.owner.leave();
    if (key === 'Shift+f' || (key === 'f' && !this.#writable)) return () => this.owner.find();
    if (key === 'Shift+c')
      return () => void navigator.clipboard.writeText(this.terminal.getSelection());
    return undefined;
  }
}
