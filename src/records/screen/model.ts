// Runs output through the same terminal as the page's, to learn what it leaves on the screen.
import { Terminal } from '@xterm/headless';
import {
  CANCEL,
  ignoreHugeCounts,
  LARGEST_SIZE,
  OutputDecoder,
  type Size,
} from '../../config/terminal';
import { moveTo, paint, penOf } from './paint';
import { modesAfter, placeToResume, unfinished } from './scan';

// The terminal lets other work run only between two writes.
const PIECE = 512;
// Real output is drawn in a fraction of this. Of what is not, the middle is left out.
const PATIENCE_MS = 2000;
const MANY_LINES = /\x1b\[[1-9]\d{2,}([LMST])/g;
const CLEAR = '\x1b[0m\x1b[H\x1b[2J';
const HIDE_CURSOR = '\x1b[?25l';
// No region, origin or inserting, and ASCII: what painting by address needs.
const PLAIN_MODES = '\x1b[r\x1b[?6l\x1b[4l\x1b(B\x0f';

export interface Picture extends Size {
  /** One for each row, without blanks at its end. */
  readonly lines: readonly string[];
  /** Counted from 1. */
  readonly cursor: { readonly row: number; readonly column: number };
  /** Output that draws it on any terminal, and leaves that ready for what follows. */
  readonly drawing: Buffer;
}

interface Cursor {
  readonly row: number;
  /** One past the last, once that has been written. */
  readonly column: number;
  readonly pen: string;
  readonly drawsLines: boolean;
}

class Model {
  readonly terminal: Terminal;

  constructor({ columns, rows }: Size) {
    const options = { allowProposedApi: true, scrollback: 0, logLevel: 'off' } as const;
    this.terminal = new Terminal({ cols: columns, rows, ...options });
    ignoreHugeCounts(this.terminal.parser, LARGEST_SIZE.columns);
  }

  write(output: string): Promise<void> {
    const { terminal } = this;
    let text = output.replace(MANY_LINES, `\x1b[${terminal.rows}$1`);
    const deadline = performance.now() + PATIENCE_MS;
    return new Promise((resolve) => {
      const writeNext = (): void => {
        if (text === '') return resolve();
        if (text.length > 8 * PIECE && performance.now() > deadline)
          text = CANCEL + text.slice(placeToResume(text.slice(0, -4 * PIECE)));
        const piece = text.slice(0, PIECE);
        text = text.slice(PIECE);
        terminal.write(piece, writeNext);
      };
      writeNext();
    });
  }

  /** The terminal does not tell its pen, so this writes with it, and spoils the screen. */
  async cursor(): Promise<Cursor> {
    const grid = this.terminal.buffer.active;
    const { cursorY: row, cursorX: column } = grid;
    await this.write('\x1b[?6l\x1b[Hq');
    const cell = grid.getLine(0)?.getCell(0) ?? grid.getNullCell();
    return { row, column, pen: penOf(cell), drawsLines: cell.getChars() !== 'q' };
  }
}

export async function draw(output: Buffer, size: Size): Promise<Picture> {
  const { columns, rows } = size;
  const whole = output.subarray(0, output.length - unfinished(output));
  const { otherScreen, ...modes } = modesAfter(whole.toString('latin1'));
  const settings = modes.settings.join('');
  const model = new Model(size);
  const { terminal } = model;
  await model.write(new OutputDecoder().decode(whole));
  // This ends a string that is too long to have been held back.
  await model.write(CANCEL);
  const { active, normal } = terminal.buffer;
  const lines = Array.from({ length: rows }, (_, row) =>
    (active.getLine(row)?.translateToString() ?? '').trimEnd(),
  );
  const beneath =
    otherScreen && paint(normal, columns, rows) + moveTo(normal.cursorY, normal.cursorX);
  const cells = paint(active, columns, rows);
  const corner = active.getLine(active.cursorY)?.getCell(columns - 1) ?? active.getNullCell();
  const lastCell = penOf(corner) + (corner.getChars() || ' ');
  const [, top = '1'] = terminal.modes.originMode ? (/\x1b\[(\d+);\d*r/.exec(settings) ?? []) : [];
  const cursor = await model.cursor();
  await model.write('\x1b(B\x0f\x1b8');
  const saved = await model.cursor();
  terminal.dispose();

  const column = Math.min(cursor.column, columns - 1);
  // Going to the far corner tells whoever draws this again what size it was.
  const clear = CLEAR + moveTo(rows - 1, columns - 1);
  const screen = [
    PLAIN_MODES + clear,
    otherScreen && beneath + otherScreen + clear,
    cells,
    // Some terminals save with the cursor whether it shows.
    settings.includes(HIDE_CURSOR) ? HIDE_CURSOR : '',
    moveTo(saved.row, saved.column) + saved.pen,
    saved.drawsLines ? '\x1b(0\x1b7\x1b(B' : '\x1b7',
  ];
  const place = moveTo(cursor.row - Number(top) + 1, column);
  const drawing = Buffer.concat([
    Buffer.from(screen.join('')),
    Buffer.from(settings, 'latin1'),
    Buffer.from(place + (cursor.column > column ? lastCell : '') + cursor.pen),
    output.subarray(whole.length),
  ]);
  return { ...size, lines, cursor: { row: cursor.row + 1, column: column + 1 }, drawing };
}
