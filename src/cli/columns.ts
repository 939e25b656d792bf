// Lines text up in columns.
import { printable } from '../config/text';

// A longer cell, such as a chat script, pushes its own row aside instead of widening them all.
const MAX_COLUMN_WIDTH = 32;

export function printColumns(rows: readonly (readonly string[])[]): void {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach(({ length }, index) => {
      widths[index] = Math.max(widths[index] ?? 0, length > MAX_COLUMN_WIDTH ? 0 : length);
    });
  }
  const lines = rows.map((row) =>
    row.map((cell, index) => printable(cell).padEnd(widths[index] ?? 0)).join('  '),
  );
  process.stdout.write(lines.map((line) => `${line.trimEnd()}\n`).join(''));
}
