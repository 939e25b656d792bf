// A terminal's size. It fills its frame, and its type shrinks where a menu would not fit in that.
import { FitAddon } from '@xterm/addon-fit';
import type { Terminal } from '@xterm/xterm';
import { FIRMWARE_SIZE, LARGEST_SIZE, type Size } from '../../../config/terminal';

const FONT_SIZE = { usual: 14, narrow: 12, least: 7, narrowBelowPixels: 700 };
const LINES_THAT_END_A_MENU = 200;

export class Sizing {
  readonly #fit = new FitAddon();
  #fixed: Size | undefined;
  /** The room that the device has drawn in. */
  #drawn: Size | undefined;
  #isFollowed = false;
  #linesSinceDrawing = 0;

  constructor(
    private readonly terminal: Terminal,
    private readonly frame: HTMLElement,
  ) {
    terminal.loadAddon(this.#fit);
    for (const final of 'Hf') {
      terminal.parser.registerCsiHandler({ final }, ([row, column]) => {
        if (column !== undefined) this.#drawnAt(Number(row), Number(column));
        return false;
      });
    }
    terminal.onLineFeed(() => {
      if (++this.#linesSinceDrawing === LINES_THAT_END_A_MENU) this.forgetDrawing();
    });
    new ResizeObserver(() => this.#resize()).observe(frame);
    this.#resize();
  }

  set fixed(size: Size | undefined) {
    this.#fixed = size;
    this.#resize();
  }

  /** The far end takes its size from this terminal, and so draws within it. */
  set isFollowed(isFollowed: boolean) {
    this.#isFollowed = isFollowed;
    if (isFollowed) this.forgetDrawing();
  }

  /** The device draws by address, as a menu does. */
  get isDrawnOn(): boolean {
    return this.#drawn !== undefined;
  }

  forgetDrawing(): void {
    if (!this.#drawn) return;
    this.#drawn = undefined;
    this.#resize();
  }

  #drawnAt(row: number, column: number): void {
    this.#linesSinceDrawing = 0;
    if (this.#isFollowed || row > LARGEST_SIZE.rows || column > LARGEST_SIZE.columns) return;
    const { columns, rows } = this.#drawn ?? FIRMWARE_SIZE;
    if (this.#drawn && row <= rows && column <= columns) return;
    this.#drawn = { columns: Math.max(columns, column), rows: Math.max(rows, row) };
    this.#resize();
  }

  #resize(): void {
    const { terminal, frame } = this;
    if (frame.clientWidth === 0) return;
    const least = this.#fixed ?? this.#drawn ?? { columns: 0, rows: 0 };
    frame.classList.remove('scrolls');
    const fits = (room: Size): boolean => room.columns >= least.columns && room.rows >= least.rows;
    let fontSize =
      frame.clientWidth < FONT_SIZE.narrowBelowPixels ? FONT_SIZE.narrow : FONT_SIZE.usual;
    let room = this.#roomAt(fontSize);
    while (!fits(room) && fontSize > FONT_SIZE.least) room = this.#roomAt(--fontSize);
    frame.classList.toggle('scrolls', !fits(room));
    frame.classList.toggle('fixed', this.#fixed !== undefined);
    // This adds new rows at the bottom. Rows from the scrollback would push a menu down.
    terminal.options.windowsPty = this.#drawn ? { backend: 'conpty' } : {};
    const { columns, rows } = this.#fixed ?? room;
    terminal.resize(Math.max(columns, least.columns), Math.max(rows, least.rows));
  }

  #roomAt(fontSize: number): Size {
    const { terminal } = this;
    terminal.options.fontSize = fontSize;
    const { cols: columns, rows } = this.#fit.proposeDimensions() ?? terminal;
    return { columns, rows };
  }
}
