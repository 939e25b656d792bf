// The text changes that edits are made of. Each touches the fewest characters that do the job.
import { linesOf, type Source, type SourceLine } from '../source';
import { continuationIndex, type Definition, type Field } from './parse';

function splice(source: Source, start: number, end: number, text = ''): Source {
  return { ...source, text: source.text.slice(0, start) + text + source.text.slice(end) };
}

function lineEndOf(source: Source): string {
  return /\r\n|\n|\r/.exec(source.text)?.[0] ?? '\n';
}

/** Where the next line starts. */
function endOf(source: Source, line: SourceLine): number {
  const end = line.offset + line.text.length;
  return end + (source.text.startsWith('\r\n', end) ? 2 : 1);
}

/** Adds a colon if the field would otherwise take in what follows it, or continue its line. */
function closed(source: Source, text: string, end: number): string {
  const next = source.text.charAt(end);
  const atLineEnd = /^[\r\n]?$/.test(next);
  const safe = next === ':' || !text.includes('=') || (atLineEnd && !/[\\ \t]$/.test(text));
  return safe ? text : `${text}:`;
}

/** The comment lines in the midst of a field that runs over several lines. */
function commentsWithin(source: Source, field: Field): string {
  const lines = source.text.slice(field.start, field.end).split(/(?<=\n|\r(?!\n))/);
  const own = new Set(field.runs.map(({ line }) => line.number - field.place.line));
  return lines.filter((line, index) => !own.has(index) && /^[ \t]*#/.test(line)).join('');
}

export function replaceField(source: Source, field: Field, text: string): Source {
  const comments = commentsWithin(source, field);
  const replacement = comments
    ? `${text}:\\${lineEndOf(source)}${comments}\t`
    : closed(source, text, field.end);
  return splice(source, field.start, field.end, replacement);
}

export function insertBefore(source: Source, field: Field, text: string): Source {
  return splice(source, field.start, field.start, `${text}:`);
}

export function appendField(source: Source, definition: Definition, text: string): Source {
  const last = definition.fields.findLast(({ code }) => code !== '');
  const { end } = last ?? definition.names.at(-1) ?? definition.names[0];
  return splice(source, end, end, `:${closed(source, text, end)}`);
}

/** Removes the continuation line that holds nothing but `field`, if there is one. */
function removeOwnLine(source: Source, { lines }: Definition, field: Field): Source | undefined {
  const index = lines.findIndex(({ number }) => number === field.place.line);
  const [above, line, below] = [lines[index - 1], lines[index], lines[index + 1]];
  if (!above || !line || field.runs.length > 1) return undefined;
  const before = source.text.slice(line.offset, field.start);
  const after = source.text.slice(field.end, line.offset + line.text.length);
  const backslash = continuationIndex(above.text);
  const alone = /^[ \t]*:?$/.test(before) && /^:?\\?[ \t]*$/.test(after);
  if (!alone || above.text[backslash - 1] !== ':') return undefined;
  if (below && !/^[ \t]*:/.test(below.text)) return undefined;
  const without = splice(source, line.offset, endOf(source, line));
  if (below) return without;
  return splice(without, above.offset + backslash, above.offset + above.text.length);
}

export function removeField(source: Source, definition: Definition, field: Field): Source {
  if (commentsWithin(source, field)) return replaceField(source, field, '');
  const betweenColons = source.text[field.start - 1] === ':' && source.text[field.end] === ':';
  // The colon that is left stands for the field where the line would else lose its indentation.
  const atMargin = field.place.column === 1 && source.text[field.end] !== ':';
  return (
    removeOwnLine(source, definition, field) ??
    splice(source, field.start, field.end + (betweenColons ? 1 : 0), atMargin ? ':' : '')
  );
}

export function appendLines(source: Source, lines: readonly string[]): Source {
  const lineEnd = lineEndOf(source);
  let gap = /[^\r\n]$/.test(source.text.slice(-1)) ? lineEnd : '';
  const last = linesOf(source).findLast(({ text }) => !/^[ \t]*#[^\\]*$/.test(text));
  // A blank line keeps a stray backslash above from joining the new lines to it.
  if (last && continuationIndex(last.text) >= 0) gap += lineEnd;
  const end = source.text.length;
  return splice(source, end, end, gap + lines.map((line) => line + lineEnd).join(''));
}

/** Comments among the entry's lines stay. */
export function removeLines(source: Source, { lines }: Definition): Source {
  const kept: string[] = [];
  let from = 0;
  for (const line of lines) {
    kept.push(source.text.slice(from, line.offset));
    from = endOf(source, line);
  }
  return { ...source, text: kept.join('') + source.text.slice(from) };
}
