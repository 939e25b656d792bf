// The filters that /history and /api/search share: their description, and reading them.
import { InputError } from '../../config/diagnostic';
import type { HistoryPage, JsonEntry, JsonLine, SearchHit, SearchPage } from '../../config/history';
import { parseTime } from '../../config/time-text';
import { ThreadError } from '../../os/thread';
import { HttpError } from './exchange';
import {
  flag,
  integer,
  listOf,
  object,
  oneOf,
  orNull,
  text,
  time,
  type FieldsOf,
  type Schema,
} from './schema';

export const filters = (mostContext: number): Record<string, Schema> => ({
  since: text('leave out what is older: -2h, yesterday, 03:10, ISO 8601, as for journalctl'),
  until: text('leave out what is newer'),
  fixed: flag('the pattern is plain text, not a regular expression'),
  context: { ...integer('lines before and after each match'), maximum: mostContext },
});

export function numberIn(query: URLSearchParams, name: string): number | undefined {
  return query.has(name) ? Number(query.get(name)) : undefined;
}

export function filtersIn(query: URLSearchParams): {
  since?: number;
  until?: number;
  fixed: boolean;
  context?: number;
} {
  const timeIn = (name: string): number | undefined => {
    // A plus sign that was not escaped arrives as a space.
    const given = query.get(name)?.replace(/^ (?=\d)|(?<=T[\d:.]+) (?=\d)/, '+');
    return given === undefined ? undefined : parseTime(given);
  };
  const [fixed, context] = [query.get('fixed') === 'true', numberIn(query, 'context')];
  return { since: timeIn('since'), until: timeIn('until'), fixed, context };
}

/** Turns the history's failures into HTTP's. */
export function refuse(error: unknown): never {
  if (error instanceof InputError) throw new HttpError(400, error.message);
  if (error instanceof ThreadError)
    throw new HttpError(503, `the history cannot be read: ${error.message}`);
  throw error;
}

const PLACED = {
  console: text(),
  position: integer("counts the console's bytes of output"),
  time: orNull(time('null for what comes from a log file')),
};
const LINE_FIELDS: FieldsOf<JsonLine> = {
  type: oneOf(['line']),
  ...PLACED,
  end: integer('the position after it'),
  text: text('plain text'),
  match: flag('with a pattern: false for a line of context'),
  apart: flag('with context: lines before this one have been left out'),
};
const LINE = object<JsonLine>('HistoryLine', LINE_FIELDS, ['match', 'apart']);
const EVENT = object<Exclude<JsonEntry, JsonLine>>('HistoryEvent', {
  type: oneOf(['event']),
  ...PLACED,
  event: text('up, down, joined, left, break, alert, note, logging, clock or gap'),
  text: text('what happened, for people'),
});
const NOTES = listOf(text(), 'what could not be done, for people');

export const ENTRY: Schema = { anyOf: [LINE, EVENT] };

export const PAGE = object<HistoryPage>('HistoryPage', {
  console: text(),
  source: oneOf(['history', 'log', 'memory']),
  epoch: text('names the count of positions'),
  entries: listOf(ENTRY, 'oldest first'),
  previous: orNull(text('for "before", to get what precedes; null if nothing does')),
  next: text('for "from", to get what follows, now or later'),
  more: flag('more follows already'),
  notes: NOTES,
});

const HIT = object<SearchHit>(
  'SearchHit',
  { ...LINE_FIELDS, before: listOf(LINE), after: listOf(LINE) },
  ['apart'],
);

export const HITS = object<SearchPage>('SearchPage', {
  hits: listOf(HIT, 'newest first'),
  next: orNull(
    text('for "next", to search on among older lines; null once all have been searched'),
  ),
  notes: NOTES,
});
