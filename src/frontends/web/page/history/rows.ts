// How a line or an event of the history is shown: its time, which is a link to it, and its text.
import type { JsonEntry } from '../../../../config/history';
import { make } from '../dom';
import { historyPath, urlOf, withQuery } from '../paths';
import { dayAndTime, localTime } from '../words';

/** Undefined if the browser reads the pattern differently from the server. */
function finderFor(words: string, isRegex: boolean): RegExp | undefined {
  try {
    const source = isRegex ? words : words.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    return new RegExp(source, /\p{Lu}/u.test(words) ? 'g' : 'gi');
  } catch {
    return undefined;
  }
}

/** What a search is for. */
export interface RowSearch {
  readonly words: string;
  readonly isRegex: boolean;
}

// A browser's regular expressions backtrack, so one with a repeat in it could freeze the tab.
const REPEATS = /[*+{]|(?:[?|].*){8}/;

export function highlighted(text: string, sought: RowSearch | undefined): (Node | string)[] {
  if (!sought?.words) return [text];
  const { words, isRegex } = sought;
  const finder = isRegex && REPEATS.test(words) ? undefined : finderFor(words, isRegex);
  const pieces: (Node | string)[] = [];
  let at = 0;
  for (const { 0: found, index } of finder ? text.matchAll(finder) : []) {
    if (found === '') continue;
    pieces.push(text.slice(at, index), make('mark', '', found));
    at = index + found.length;
  }
  return [...pieces, text.slice(at)];
}

/** Its place, as the API takes one. What has no time was read from a log file. */
export const cursorOf = ({ position, time }: JsonEntry): string =>
  `${time === null ? 'log:' : ''}${position}`;

export function linkTo(entry: JsonEntry, sought?: RowSearch): string {
  const { console, time } = entry;
  // The time is for a server that has since lost count.
  const moment = { at: cursorOf(entry), time: time ?? undefined };
  const search = { q: sought?.words, regex: sought?.isRegex ? 'true' : undefined };
  return urlOf(withQuery(historyPath(console), { ...moment, ...search }));
}

export function rowOf(entry: JsonEntry, sought: RowSearch | undefined): HTMLElement {
  const { time } = entry;
  const link = make('a', 'time', time === null ? '#' : localTime(time).slice(11, 22));
  link.href = linkTo(entry);
  link.title = `Link to ${time === null ? 'this line' : dayAndTime(time)}`;
  link.tabIndex = -1;
  if (entry.type === 'event')
    return make('div', `entry event ${entry.event}`, link, make('span', '', entry.text));
  return make('div', 'entry', link, make('span', '', ...highlighted(entry.text, sought)));
}
