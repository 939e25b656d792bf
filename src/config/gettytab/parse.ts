// Splits a gettytab into entries and fields, each of which knows where in the file it stands.
import type { Diagnostic, Place } from '../diagnostic';
import { linesOf, type Source, type SourceLine } from '../source';
import { capabilityOf } from './capabilities';

// Names, fields and lines together. The BSDs' files have about 700.
export const MAX_PIECES = 500_000;
// Entries with control characters in their names. A damaged gettytab has a few, other data no end.
const MAX_GARBLED_ENTRIES = 50;
const GARBLED = /^[^:]*[\x00-\x08\x0e-\x1f]/;

/** The part of a name or field that lies on one line. */
interface Run {
  readonly line: SourceLine;
  /** Index into the line's text. */
  readonly from: number;
  readonly text: string;
}

/** A stretch of an entry, with its continuation lines joined. */
export interface Span {
  readonly text: string;
  readonly place: Place;
  /** Offsets into `Source.text`. */
  readonly start: number;
  readonly end: number;
  readonly runs: readonly Run[];
}

export interface FieldParts {
  readonly text: string;
  readonly code: string;
  /** What follows the code: nothing for a boolean, `#` a number, `=` a string, `@` to cancel. */
  readonly marker: '' | '#' | '=' | '@';
  /** The rest, with its escapes still in it. */
  readonly value: string;
}

export type Field = Span & FieldParts;

/** One entry as it is written, before `tc=` and `default` add to it. */
export interface Definition {
  /** The first of `names`. */
  readonly name: string;
  readonly names: readonly [Span, ...Span[]];
  readonly fields: readonly Field[];
  /** Without the comment lines among them. */
  readonly lines: readonly SourceLine[];
}

/** What to call an entry. BSD's files put a letter or digit first, and then the name in use. */
export function titleOf({ name, names: [, alias] }: Definition): string {
  return name.length <= 2 && alias ? `${name}|${alias.text}` : name;
}

export interface Gettytab {
  readonly source: Source;
  readonly definitions: readonly Definition[];
  /** Every name and alias. Of two entries with one name, the first has it. */
  readonly byName: ReadonlyMap<string, Definition>;
  /** Only what belongs to no entry. The rest is found on resolving and checking. */
  readonly diagnostics: readonly Diagnostic[];
  /** Gives the table that supplies the classes which this one lacks. */
  readonly builtIn?: () => Gettytab;
}

const COMMENT = /^[ \t]*#/;
const STRING_FIELD = /^[ \t]*\w\w=/;
const LOOKS_CONTINUED = /^[ \t]*:|^[ \t]+[^ \t]/;

const isBlank = (character: string | undefined): boolean => character === ' ' || character === '\t';

function lengthWithoutBlanks(text: string): number {
  let length = text.length;
  while (isBlank(text[length - 1])) length--;
  return length;
}

/** Where the backslash that continues this line stands, or -1. Blanks may follow it. */
export function continuationIndex(text: string): number {
  const last = lengthWithoutBlanks(text) - 1;
  return text[last] === '\\' ? last : -1;
}

/** Whether a line after a comment goes on with the entry before it, rather than starting one. */
function resumesEntry(text: string): boolean {
  return LOOKS_CONTINUED.test(text) || (/^..[#=@:]/.test(text) && !!capabilityOf(text.slice(0, 2)));
}

/** Whether a # line inside a string belongs to it: a banner may be drawn with # signs. */
function isDrawing(text: string): boolean {
  return !/^[ \t]*#[ \t]*:/.test(text) && (continuationIndex(text) >= 0 || text.endsWith(':'));
}

/** Whether the line starts an entry, although the line above ends in a backslash. */
function startsEntry(text: string, above: SourceLine, afterComment: boolean): boolean {
  if (afterComment) return !resumesEntry(text);
  // Joined, the entry above would gain this one's fields, and `al` may be among them.
  return /^[^ \t:#=@\\]{3}/.test(text) && above.text[continuationIndex(above.text) - 1] === ':';
}

/** Groups the lines by entry, leaving out comments and blank lines. */
function* groupLines(source: Source): Generator<SourceLine[]> {
  let group: SourceLine[] = [];
  let inString = false;
  let afterComment = false;
  let commentedOut = false;
  for (const line of linesOf(source)) {
    const { text } = line;
    const continues = continuationIndex(text) >= 0;
    if (COMMENT.test(text) && !(inString && isDrawing(text))) {
      // A # before an entry's first line takes out its continuation lines too.
      commentedOut = group.length === 0 && (continues || commentedOut);
      afterComment = true;
      continue;
    }
    if (commentedOut && LOOKS_CONTINUED.test(text)) {
      commentedOut = continues;
      continue;
    }
    const above = group.at(-1);
    if (above && startsEntry(text, above, afterComment && !inString)) {
      yield group;
      group = [];
    }
    afterComment = commentedOut = false;
    if (lengthWithoutBlanks(text) > 0) group.push(line);
    const colon = text.lastIndexOf(':');
    inString = continues && ((colon < 0 && inString) || STRING_FIELD.test(text.slice(colon + 1)));
    if (continues || group.length === 0) continue;
    yield group;
    group = [];
  }
  if (group.length > 0) yield group;
}

function splitRuns(runs: readonly Run[], separator: string): Run[][] {
  const pieces: Run[][] = [[]];
  for (const { line, from, text } of runs) {
    let at = from;
    text.split(separator).forEach((part, index) => {
      if (index > 0) pieces.push([]);
      if (part !== '') pieces.at(-1)?.push({ line, from: at, text: part });
      at += part.length + 1;
    });
  }
  return pieces;
}

function beforeColon(runs: readonly Run[]): Run[] {
  const head: Run[] = [];
  for (const { line, from, text } of runs) {
    const colon = text.indexOf(':');
    head.push({ line, from, text: colon < 0 ? text : text.slice(0, colon) });
    if (colon >= 0) break;
  }
  return head;
}

/** Joins runs into a span without the blanks around it. A string keeps those at its end. */
function spanOf(file: string, all: readonly Run[]): Span | undefined {
  const runs = all.slice(all.findIndex(({ text }) => lengthWithoutBlanks(text) > 0));
  const head = runs[0];
  const indent = head?.text.search(/[^ \t]/) ?? -1;
  if (!head || indent < 0) return undefined;
  const first = { line: head.line, from: head.from + indent, text: head.text.slice(indent) };
  runs[0] = first;
  let text = runs.map((run) => run.text).join('');
  let last = runs.at(-1) ?? first;
  if (!/^[^#@=]*=/.test(text)) {
    text = text.slice(0, lengthWithoutBlanks(text));
    last = runs.findLast((run) => lengthWithoutBlanks(run.text) > 0) ?? first;
    last = { ...last, text: last.text.slice(0, lengthWithoutBlanks(last.text)) };
  }
  return {
    text,
    place: { file, line: first.line.number, column: first.from + 1 },
    start: first.line.offset + first.from,
    end: last.line.offset + last.from + last.text.length,
    runs,
  };
}

export function splitField(text: string): FieldParts {
  const at = text.search(/[#=@]/);
  const marker = text[at];
  return marker === '#' || marker === '=' || marker === '@'
    ? { text, code: text.slice(0, at), marker, value: text.slice(at + 1) }
    : { text, code: text, marker: '', value: '' };
}

function runOf(line: SourceLine): Run {
  const backslash = continuationIndex(line.text);
  // The indentation before a colon is layout, not the tail of the string on the line above.
  const from = /^[ \t]*(?=:)/.exec(line.text)?.[0].length ?? 0;
  const text = line.text.slice(from, backslash < 0 ? undefined : backslash);
  // Blanks before a field are forgiven, but not in prose such as `# tried this: al=guest`.
  const remark = text.search(/:[ \t]*#/);
  const prose = remark < 0 ? -1 : text.slice(remark + 1).search(/:[ \t]/);
  return { line, from, text: prose < 0 ? text : text.slice(0, remark + prose + 2) };
}

/** The place of the character at `index` of the span's text. */
export function placeIn(span: Span, index: number): Place {
  let rest = index;
  for (const run of span.runs) {
    if (rest < run.text.length || run === span.runs.at(-1)) {
      return { file: span.place.file, line: run.line.number, column: run.from + rest + 1 };
    }
    rest -= run.text.length;
  }
  return span.place;
}

export function parseGettytab(source: Source, builtIn?: Gettytab['builtIn']): Gettytab {
  const definitions: Definition[] = [];
  const byName = new Map<string, Definition>();
  const diagnostics: Diagnostic[] = [];
  const spans = (pieces: Run[][]) => pieces.flatMap((runs) => spanOf(source.path, runs) ?? []);
  let [count, garbled] = [0, 0];
  for (const lines of groupLines(source)) {
    const report = (message: string): void => {
      const column = (lines[0]?.text.search(/[^ \t]/) ?? 0) + 1;
      const place = { file: source.path, line: lines[0]?.number ?? 1, column };
      diagnostics.push({ severity: 'error', place, message });
    };
    for (const { text } of lines) count += text.split(/[:|]/, MAX_PIECES + 1).length;
    if (count > MAX_PIECES) {
      report(
        `the file passes the limit of ${MAX_PIECES} names and fields here: the rest is not read`,
      );
      break;
    }
    if (GARBLED.test(lines[0]?.text ?? '') && ++garbled > MAX_GARBLED_ENTRIES) {
      report('this is no text file, to judge by its control characters: the rest is not read');
      break;
    }
    const runs = lines.map(runOf);
    const [first, ...aliases] = spans(splitRuns(beforeColon(runs), '|'));
    const readFields = (): Field[] =>
      spans(splitRuns(runs, ':').slice(1)).map((span) =>
        Object.assign(span, splitField(span.text)),
      );
    if (!first) {
      if (readFields().length === 0) continue;
      report('this line belongs to no entry: end the line above with a backslash, or add a name');
      continue;
    }
    let fields: Field[] | undefined;
    const definition: Definition = {
      name: first.text,
      names: [first, ...aliases],
      lines,
      // Getty looks at two or three entries, and the prompt waits for it.
      get fields() {
        return (fields ??= readFields());
      },
    };
    definitions.push(definition);
    for (const { text } of definition.names) if (!byName.has(text)) byName.set(text, definition);
  }
  return { source, definitions, byName, diagnostics, ...(builtIn && { builtIn }) };
}
