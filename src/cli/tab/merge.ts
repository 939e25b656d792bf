// Joins two people's changes to one text, as long as they touch different lines.
import { diffArrays } from 'diff';

/** Lines `from` to `to` of the base give way to `text`. */
interface Hunk {
  from: number;
  to: number;
  text: string;
}

const splitLines = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

function hunksOf(base: string[], changed: string): Hunk[] {
  const hunks: Hunk[] = [];
  let line = 0;
  let open: Hunk | undefined;
  for (const { added, removed, value } of diffArrays(base, splitLines(changed))) {
    if (!added && !removed) open = undefined;
    else if (!open) hunks.push((open = { from: line, to: line, text: '' }));
    if (!added) line += value.length;
    if (open) open.to = line;
    if (open && added) open.text += value.join('');
  }
  return hunks;
}

/** Nothing if the changes overlap or adjoin: neighbouring lines are often one entry. */
export function mergeChanges(base: string, ours: string, theirs: string): string | undefined {
  if (theirs === base || theirs === ours) return ours;
  const lines = splitLines(base);
  const hunks = [...hunksOf(lines, ours), ...hunksOf(lines, theirs)].sort(
    (a, b) => a.from - b.from,
  );
  let merged = '';
  let done = 0;
  for (const [index, { from, to, text }] of hunks.entries()) {
    if (index > 0 && from <= done) return undefined;
    merged += lines.slice(done, from).join('') + text;
    done = to;
  }
  return merged + lines.slice(done).join('');
}
