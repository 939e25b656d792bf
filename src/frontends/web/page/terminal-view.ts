// The live terminal: its options, its keys, and what may come out of it as input.
import type { Terminal } from '@xterm/xterm';
import { CANCEL, OutputDecoder, type Size } from '../../../config/terminal';
import { onClick, part, setText, Stored } from './dom';
import { Sizing } from './sizing';
import { openTerminal } from './terminal';

const FIXED_SIZES = new Map<string, Size>([
  ['fixed-size', { columns: 80, rows: 24 }],
  ['firmware-size', { columns: 80, rows: 25 }],
]);
const CONTROL_CARET = '\x1e';

export interface TerminalViewOwner {
  input(bytes: Uint8Array<ArrayBuffer>): void;
  /** Someone who is only watching has pressed a key. */
  typedInVain(): void;
  resized(): void;
  find(): void;
  leave(): void;
}

/** Menu items that are switches, of which at most one is on. They are remembered between visits. */
function switches(ids: readonly string[], apply: (on: string | undefined) => void): void {
  const items = ids.map((id) => ({ id, stored: new Stored(id) }));
  const show = (): void => {
    const on = items.find(({ stored }) => stored.value === 'on');
    for (const item of items) part(item.id).ariaPressed = String(item === on);
    apply(on?.id);
  };
  for (const clicked of items) {
    onClick(part(clicked.id), () => {
      for (const item of items)
        item.stored.value = item === clicked && item.stored.value !== 'on' ? 'on' : 'off';
      show();
    });
  }
  show();
}

export class TerminalView {
  readonly terminal: Terminal = openTerminal(part('terminal'));
  readonly sizing = new Sizing(this.terminal, part('screen'));
  /** Changes what is typed, for the touch keys. */
  filter = (text: string): string => text;
  readonly #decoder = new OutputDecoder();
  #writable = false;
  #replays = 0;

  constructor(private readonly owner: TerminalViewOwner) {
    const { terminal } = this;
    terminal.attachCustomKeyEventHandler((event) => this.#isForTerminal(event));
    terminal.onData((text) => owner.input(new TextEncoder().encode(this.filter(text))));
    terminal.onBinary((text) => owner.input(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
    terminal.textarea?.setAttribute('aria-describedby', 'key-hints');
    this.#guardAgainstControlW();
    switches(['screen-reader'], (on) => (terminal.options.screenReaderMode = on !== undefined));
    switches([...FIXED_SIZES.keys()], (on = '') => (this.sizing.fixed = FIXED_SIZES.get(on)));
    const showSize = (): void => setText(part('size'), `${terminal.cols} × ${terminal.rows}`);
    showSize();
    terminal.onResize(() => {
      showSize();
      owner.resized();
    });
  }

  set writable(writable: boolean) {
    this.#writable = writable;
    this.#gateInput();
  }

  show(bytes: Uint8Array, shown: () => void): void {
    this.terminal.write(this.#decoder.decode(bytes), shown);
  }

  /** Old output may hold questions to a terminal, whose answers would now be typed at a prompt. */
  replay(bytes: Uint8Array, shown: () => void): void {
    this.#replays++;
    this.#gateInput();
    this.show(bytes, () => {
      this.#replays--;
      this.#gateInput();
      shown();
    });
  }

  /** Undoes whatever stray bytes have set, and sends nothing to the console. */
  reset(): void {
    this.terminal.write(`${CANCEL}\x1bc`, () => this.sizing.forgetDrawing());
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

  #isForTerminal(event: KeyboardEvent): boolean {
    const chord = (event.ctrlKey || event.metaKey) && !event.altKey;
    const key = `${event.shiftKey ? 'Shift+' : ''}${event.key.toLowerCase()}`;
    const action = chord ? this.#shortcut(key) : undefined;
    if (action) {
      event.preventDefault();
      if (event.type === 'keydown') action();
      return false;
    }
    // Cisco's escape. By its place too, since Shift+6 is no caret on most keyboards.
    const isCaret = event.key === '^' || (event.shiftKey && event.code === 'Digit6');
    if (this.#writable && event.ctrlKey && !event.altKey && isCaret) {
      event.preventDefault();
      if (event.type === 'keydown') this.terminal.input(CONTROL_CARET);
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
