// A clear or a reset moves the screen into the scrollback, and nothing that a device says empties that.
import type { Terminal } from '@xterm/xterm';

interface Line {
  getTrimmedLength(): number;
  copyFrom(other: Line): void;
}

interface Grid {
  readonly lines: { get(index: number): Line | undefined };
  readonly ybase: number;
  scrollTop: number;
  scrollBottom: number;
  x: number;
  y: number;
  savedY: number;
  tabs: object;
  setupTabStops(): void;
  getNullCell(): object;
}

declare module '@xterm/xterm' {
  // Its public reset makes new buffers, and a parser hook can move no lines.
  interface Terminal {
    readonly _core: {
      readonly buffers: { active: Grid; normal: Grid; activateNormalBuffer(): void };
      readonly _bufferService: { scroll(blank: object): void };
      readonly _inputHandler: { softReset(): void };
      readonly coreMouseService: { reset(): void };
    };
  }
}

const ERASE = { below: 0, above: 1, all: 2, scrollback: 3 };

function usedLines(grid: Grid, rows: number): Line[] {
  const lines = Array.from(
    { length: rows },
    (_, row) => grid.lines.get(grid.ybase + row) ?? [],
  ).flat();
  while (lines.at(-1)?.getTrimmedLength() === 0) lines.pop();
  return lines;
}

/** Leaves the normal screen blank, with its cursor where it was. */
function scrollAway({ _core: core, rows }: Terminal, count?: number): void {
  const grid = core.buffers.normal;
  const { scrollTop, scrollBottom, ybase } = grid;
  Object.assign(grid, { scrollTop: 0, scrollBottom: rows - 1 });
  for (let left = count ?? usedLines(grid, rows).length; left > 0; left--)
    core._bufferService.scroll(grid.getNullCell());
  Object.assign(grid, { scrollTop, scrollBottom, savedY: grid.savedY + grid.ybase - ybase });
}

/** As after `ESC c`, but for the scrollback. */
function resetTerminal(terminal: Terminal): void {
  const { _core: core, rows } = terminal;
  const { active, normal } = core.buffers;
  // A kernel may well die while an editor has the other screen.
  const other = active === normal ? [] : usedLines(active, rows);
  core.buffers.activateNormalBuffer();
  scrollAway(terminal);
  other.forEach((line, row) => normal.lines.get(normal.ybase + row)?.copyFrom(line));
  scrollAway(terminal, other.length);
  core._inputHandler.softReset();
  core.coreMouseService.reset();
  Object.assign(normal, { x: 0, y: 0, tabs: {} }).setupTabStops();
  terminal.options.convertEol = false;
  terminal.refresh(0, rows - 1);
}

export function keepScrollback(terminal: Terminal): void {
  const erase = ([what = ERASE.below]: readonly unknown[]): boolean => {
    const { type, cursorX, cursorY } = terminal.buffer.active;
    const isAll =
      what === ERASE.all ||
      (what === ERASE.below && cursorX === 0 && cursorY === 0) ||
      (what === ERASE.above && cursorY === terminal.rows - 1);
    if (isAll && type === 'normal') scrollAway(terminal);
    return what === ERASE.scrollback;
  };
  terminal.parser.registerCsiHandler({ final: 'J' }, erase);
  terminal.parser.registerCsiHandler({ prefix: '?', final: 'J' }, erase);
  terminal.parser.registerEscHandler({ final: 'c' }, () => {
    resetTerminal(terminal);
    return true;
  });
}
