// Notes what a console's programs change on the user's terminal, so that it can be put back.

const CSI = '\x1b[';
// Takes the terminal out of a sequence that was cut short. A string needs its own end.
const CANCEL = '\x18\x1b\\';
const SEQUENCE = /\x1b\[([<=>?]?)([\d;:]*)([ -/]*[@-~])|\x1b(\([ -~]|[=>c])|[\x0e\x0f]/g;
const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|\(|[\]P^_X][^\x07\x1b\n]*)?$/;
const MAX_UNFINISHED = 256;

const OTHER_SCREENS = [47, 1047, 1049];
// Cursor keys, reverse video, origin, keypad, mouse, focus, bracketed paste and held-back drawing.
const USUALLY_OFF = [
  1, 5, 6, 9, 66, 1000, 1001, 1002, 1003, 1004, 1005, 1006, 1015, 1016, 2004, 2026,
];
// Wrapping, and the cursor.
const USUALLY_ON = [7, 25];

/** The other settings: the sequences that change one, those that leave it as usual, and the way back. */
// prettier-ignore
const SETTINGS: readonly (readonly [changes: RegExp, isUsual: RegExp, undo: string])[] = [
  [/^\[[\d;:]*m$/, /^\[0*m$/, `${CSI}m`],
  [/^\[[\d;]*r$/, /^\[;?r$/, `\x1b7${CSI}r\x1b8`],
  [/^\[4[hl]$/, /l$/, `${CSI}4l`],
  [/^\[\d* q$/, /^\[0? q$/, `${CSI}0 q`],
  [/^\[>4;?\d*m$/, /^\[>4;?0?m$/, `${CSI}>4;0m`],
  [/^\[[<>]\d*u$/, /^\[</, `${CSI}<u`],
  [/^[=>]$/, />/, '\x1b>'],
  [/^\(.$/, /B/, '\x1b(B'],
  [/^[\x0e\x0f]$/, /\x0f/, '\x0f'],
];

export class TerminalModes {
  /** What undoes each change, and the change itself. */
  readonly #changes = new Map<string, string>();
  #unfinished = '';

  note(output: Buffer): void {
    const text = this.#unfinished + output.toString('latin1');
    for (const [whole, prefix, parameters = '', final, short] of text.matchAll(SEQUENCE)) {
      if (short === 'c') this.#changes.clear();
      else if (prefix === '?' && (final === 'h' || final === 'l'))
        for (const mode of parameters.split(';')) this.#noteMode(Number(mode), final);
      else this.#noteSetting(whole);
    }
    const rest = text.slice(Math.max(0, text.lastIndexOf('\x1b')));
    this.#unfinished = UNFINISHED.test(rest) ? rest.slice(0, MAX_UNFINISHED) : '';
  }

  /** Empty if nothing was changed. */
  get undo(): string {
    // Going back to the usual screen brings back its cursor and colours, so that comes first.
    const screen = (sequence: string): number =>
      Number(OTHER_SCREENS.some((mode) => sequence === `${CSI}?${mode}l`));
    const undos = [...this.#changes.keys()].sort((a, b) => screen(b) - screen(a));
    return (this.#unfinished && CANCEL) + undos.join('');
  }

  get redo(): string {
    return [...this.#changes.values()].join('');
  }

  forget(): void {
    this.#changes.clear();
    this.#unfinished = '';
  }

  #noteMode(mode: number, state: 'h' | 'l'): void {
    const isScreen = OTHER_SCREENS.includes(mode);
    if (!isScreen && !USUALLY_OFF.includes(mode) && !USUALLY_ON.includes(mode)) return;
    const usual = USUALLY_ON.includes(mode) ? 'h' : 'l';
    if (state !== usual) this.#changes.set(`${CSI}?${mode}${usual}`, `${CSI}?${mode}${state}`);
    else
      for (const one of isScreen ? OTHER_SCREENS : [mode])
        this.#changes.delete(`${CSI}?${one}${usual}`);
  }

  #noteSetting(sequence: string): void {
    const body = sequence.replace('\x1b', '');
    const [, isUsual, undo] = SETTINGS.find(([changes]) => changes.test(body)) ?? [];
    if (undo === undefined) return;
    if (isUsual?.test(body)) this.#changes.delete(undo);
    else this.#changes.set(undo, sequence);
  }
}
