// Lines text up in columns.
import { printable } from '../config/text';
import { widthOf, wrapWords } from './wrap';

// A longer cell, such as a chat script, pushes its own row aside instead of widening them all.
const MAX_COLUMN_WIDTH = 32;

// Less room than this for the last column, and it goes on near the margin instead.
const MIN_LAST_WIDTH = 24;

/** On a terminal, the last column goes on in further lines. */
export function printColumns(rows: readonly (readonly string[])[]): void {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach(({ length }, index) => {
      widths[index] = Math.max(widths[index] ?? 0, length > MAX_COLUMN_WIDTH ? 0 : length);
    });
  }
  const width = widthOf(process.stdout);
  const lines = rows.map((row) => {
    const cells = row.map((cell, index) => printable(cell).padEnd(widths[index] ?? 0));
    const last = cells.pop()?.trimEnd() ?? '';
    const start = cells.map((cell) => `${cell}  `).join('');
    const indent = width - start.length < MIN_LAST_WIDTH ? 6 : start.length;
    return wrapWords(
      start.slice(0, -1),
      [...(start ? [''] : []), ...last.split(' ')],
      indent,
      width,
    );
  });
  process.stdout.write(lines.map((line) => `${line.trimEnd()}\n`).join(''));
}
