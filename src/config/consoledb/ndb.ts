// Cuts a file in Plan 9's ndb syntax into entries of attribute=value pairs.
import { quote, type Report } from '../report';
import type { Place } from '../diagnostic';
import { linesOf, type Source } from '../source';
import type { Steps } from '../steps';
import { findPasted } from '../text';

export interface Pair {
  readonly attribute: string;
  readonly value: string;
  readonly place: Place;
}

/** Never empty. */
export type NdbEntry = readonly Pair[];

// A name, then perhaps `=` and a value: quoted, or bare unless a comment starts there.
const PAIR = /[ \t]*(?=[^ \t#])([^ \t=]*)(?:[ \t]*=(?:"([^"]*)("?)|(?!#)([^ \t]*))?)?/y;
const COMMENTED_HEAD = /^#[# \t]*(?:console|group)="?((?<=")[^"]*|\S*)/;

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
export function* readEntries(source: Source, report: Report): Steps<NdbEntry[]> {
  const entries: Pair[][] = [];
  let open: { readonly pairs: Pair[]; head?: Pair } | undefined;
  /** The entry whose first line has been made a comment, while its other lines may follow. */
  let commentedOut: string | undefined;

  for (const { text, number } of linesOf(source)) {
    yield;
    if (!/^[ \t#]/.test(text)) open = commentedOut = undefined;
    const name = COMMENTED_HEAD.exec(text)?.[1];
    if (open?.head && name !== undefined && name !== open.head.value) commentedOut = name;
    const pairs = readPairs(text, source.path, number, report);
    const [first] = pairs;
    if (!first) continue;

    // ndb would join either of these to the entry before, whose device their users would then get.
    const head = pairs.find(isHead);
    if (open?.head && head) {
      const message = `an indented "${head.attribute}" is read as a new entry: start it at the left margin`;
      report.add('warning', head.place, message);
      open = commentedOut = undefined;
    } else if (commentedOut !== undefined) {
      const message = `ignored, because ${quote(commentedOut)} above is commented out: comment this line out too, or move that one`;
      report.add('warning', first.place, message);
      continue;
    }

    if (!open) entries.push((open = { pairs: [] }).pairs);
    for (const pair of pairs) open.pairs.push(pair);
    open.head ??= head;
  }
  return entries;
}

export function pairsOf(entry: NdbEntry, attribute: string): Pair[] {
  return entry.filter((pair) => pair.attribute === attribute);
}
