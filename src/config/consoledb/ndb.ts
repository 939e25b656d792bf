// Cuts a file in Plan 9's ndb syntax into entries of attribute=value pairs.
import type { Report } from '../conserver/report';
import type { Place } from '../diagnostic';
import { linesOf, type Source } from '../source';
import { findPasted } from '../text';

export interface Pair {
  readonly attribute: string;
  readonly value: string;
  readonly place: Place;
}

/** Never empty. */
export type Entry = readonly Pair[];

// A name, then perhaps `=` and a value: quoted, or bare unless a comment starts there.
const PAIR = /[ \t]*(?=[^ \t#])([^ \t=]*)(?:[ \t]*=(?:"([^"]*)("?)|(?!#)([^ \t]*))?)?/y;
const COMMENTED_HEAD = /^#[# \t]*(?:console|group)=/;

/** Whether the pair says what its entry defines. */
export function isHead({ attribute }: Pair): boolean {
  return attribute === 'console' || attribute === 'group';
}

function readPairs(text: string, file: string, line: number, report: Report): Pair[] {
  const pairs: Pair[] = [];
  PAIR.lastIndex = 0;
  for (let match = PAIR.exec(text); match; match = PAIR.exec(text)) {
    const [whole, attribute = '', quoted, closingQuote, bare] = match;
    const place = { file, line, column: match.index + whole.search(/[^ \t]/) + 1 };
    const pasted = findPasted(whole);
    if (pasted) {
      report.error({ file, line, column: match.index + pasted.index + 1 }, pasted.message);
      continue;
    }
    if (closingQuote === '')
      report.add('warning', place, 'the quote is not closed, so the value runs to the line end');
    pairs.push({ attribute, value: quoted ?? bare ?? '', place });
  }
  return pairs;
}

/** An entry starts at the left margin and takes in the indented lines up to an empty one. */
export function readEntries(source: Source, report: Report): Entry[] {
  const entries: Pair[][] = [];
  let open: { readonly pairs: Pair[]; hasHead: boolean } | undefined;
  let followsCommentedHead = false;

  for (const { text, number } of linesOf(source)) {
    if (!/^[ \t#]/.test(text)) open = undefined;
    if (COMMENTED_HEAD.test(text)) followsCommentedHead = true;
    const pairs = readPairs(text, source.path, number, report);
    const [first] = pairs;
    if (!first) continue;

    const head = pairs.find(isHead);
    if (open?.hasHead && head) {
      // Joined, the users of each entry would get the other's device.
      const message = `an indented "${head.attribute}" is read as a new entry: start it at the left margin`;
      report.add('warning', head.place, message);
      open = undefined;
    }
    if (open && followsCommentedHead) {
      const message = `the entry's first line is commented out, so this joins the entry at line ${open.pairs[0]?.place.line}: comment it out too`;
      report.add('warning', first.place, message);
    }
    followsCommentedHead = false;

    if (!open) entries.push((open = { pairs: [], hasHead: false }).pairs);
    for (const pair of pairs) open.pairs.push(pair);
    open.hasHead ||= head !== undefined;
  }
  return entries;
}

export function pairsOf(entry: Entry, attribute: string): Pair[] {
  return entry.filter((pair) => pair.attribute === attribute);
}
