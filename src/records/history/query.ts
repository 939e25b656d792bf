// Checks what is asked of the history.
import { InputError } from '../../config/diagnostic';
import type { HistoryEntry, HistoryQuery } from '../../config/history';
import type { Bookmark } from '../../config/history/messages';
import { compileRegex } from '../../config/regex';
import type { Console } from '../../mux/console';
import { parseCursor, type HistoryPlace } from './cursor';
import type { ReadRequest } from './read/request';

export const MAX_CONTEXT = 1000;
const MAX_PATTERN_LENGTH = 1024;
// As journalctl and tail show.
const LINES_BEFORE_FOLLOWING = 10;

export type CheckedQuery = Omit<ReadRequest, 'subjects'>;

/** Throws an `InputError` that says what to ask instead. */
export function checkHistoryQuery(query: HistoryQuery, consoles: number): CheckedQuery {
  const { since = 0, until = Number.MAX_SAFE_INTEGER, grep, context = 0 } = query;
  const { raw = false, follow: follows = false, fixed = false } = query;
  const [from, before] = [query.from, query.before].map((cursor) =>
    cursor === undefined ? undefined : parseCursor(cursor),
  );
  const refuse = (problem: string): never => {
    throw new InputError(problem);
  };
  if (since > until) refuse('"since" is later than "until": swap them');
  if (consoles > 1 && (from ?? before)) refuse('a position belongs to one console: name only one');
  if (consoles > 1 && raw)
    refuse('the bytes of several consoles cannot be told apart: name only one');
  if (raw && grep !== undefined) refuse('a search gives lines, not bytes: ask for text or JSON');
  if (grep === '') refuse('the pattern is empty: say what to search for');
  if (grep && grep.length > MAX_PATTERN_LENGTH)
    refuse(`a pattern has at most ${MAX_PATTERN_LENGTH} characters`);
  if (grep !== undefined && !fixed && /[^\w ]/.test(grep)) compileRegex(grep);
  if (context > 0 && grep === undefined) refuse('"context" goes with "grep": give a pattern too');
  if (context > MAX_CONTEXT) refuse(`"context" is at most ${MAX_CONTEXT} lines`);
  const hasStart = from !== undefined || query.since !== undefined;
  const lines = query.lines ?? (follows && !hasStart ? LINES_BEFORE_FOLLOWING : undefined);
  return { since, until, from, before, lines, grep, fixed, context, raw, follows, searches: false };
}

function newCount(console: string): HistoryEntry {
  const text = 'output may be missing: the server has begun to count anew';
  return { type: 'event', console, position: 0, time: Date.now(), event: 'gap', text };
}

/** Where a follower goes on; or, if its bookmark no longer holds, the gap that it begins with. */
export function resumeAt(
  { cursor, epoch }: Bookmark,
  { name, stream }: Console,
  readsLog: boolean,
): { readonly from?: HistoryPlace; readonly gap?: HistoryEntry } {
  const from = parseCursor(cursor);
  const holds = readsLog
    ? from.inLog
    : !from.inLog && epoch === stream.epoch && from.position <= stream.end;
  return holds ? { from } : { gap: newCount(name) };
}

/** A position of another count is dropped, and a gap says so. One in the future is refused. */
export function withStartChecked(
  request: ReadRequest,
  { epoch }: HistoryQuery,
  console: Console | undefined,
): { readonly request: ReadRequest; readonly gap: HistoryEntry[] } {
  const { from } = request;
  if (!console || !from || from.inLog) return { request, gap: [] };
  const { name, stream } = console;
  if (epoch !== undefined && epoch !== stream.epoch) {
    return { request: { ...request, from: undefined }, gap: [newCount(name)] };
  }
  if (from.position <= stream.end) return { request, gap: [] };
  throw new InputError(
    `${name} has only come to position ${stream.end}: give one from an earlier reply (only with --history do positions outlast a restart)`,
  );
}
