// Spells a screen's cells as output that draws them. Every row is addressed, so any size of terminal shows them in place.
import type { IBuffer, IBufferCell } from '@xterm/headless';

/** Both count from 0. */
export const moveTo = (row: number, column: number): string => `\x1b[${row + 1};${column + 1}H`;

function colour(base: 30 | 40, isRgb: boolean, isPalette: boolean, value: number): number[] {
  if (isRgb) return [base + 8, 2, value >> 16, (value >> 8) & 0xff, value & 0xff];
  if (!isPalette) return [];
  if (value < 16) return [value < 8 ? base + value : base + 52 + value];
  return [base + 8, 5, value];
}

/** The sequence that sets the cell's colours and style. */
export function penOf(cell: IBufferCell): string {
  const styles = [
    cell.isBold() && 1,
    cell.isDim() && 2,
    cell.isItalic() && 3,
    cell.isUnderline() && 4,
    cell.isBlink() && 5,
    cell.isInverse() && 7,
    cell.isInvisible() && 8,
    cell.isStrikethrough() && 9,
  ].filter(Boolean);
  const front = colour(30, cell.isFgRGB(), cell.isFgPalette(), cell.getFgColor());
  const back = colour(40, cell.isBgRGB(), cell.isBgPalette(), cell.getBgColor());
  return `\x1b[${[0, ...styles, ...front, ...back].join(';')}m`;
}

/** For a blank screen and a plain pen, which it leaves plain. */
export function paint(grid: IBuffer, columns: number, rows: number): string {
  const plain = '\x1b[0m';
  const cell = grid.getNullCell();
  let [output, pen] = ['', plain];
  for (let row = 0; row < rows; row++) {
    const line = grid.getLine(grid.baseY + row);
    let gap = moveTo(row, 0);
    for (let column = 0; column < columns && line?.getCell(column, cell); column++) {
      if (cell.getWidth() === 0) continue;
      const wanted = penOf(cell);
      if (wanted === plain && cell.getChars() === '') {
        gap = moveTo(row, column + 1);
        continue;
      }
      output += `${gap}${wanted === pen ? '' : wanted}${cell.getChars() || ' '}`;
      [gap, pen] = ['', wanted];
    }
  }
  return output + plain;
}
