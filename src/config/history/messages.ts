// The `history` command of the console protocol: one message asks, and a run of them answers.
import type { HistoryEntry, HistoryQuery, HistorySource } from './index';

export interface Started {
  readonly name: string;
  readonly source: HistorySource;
  readonly epoch: string;
  /** Where its output stood when the reading began. */
  readonly position: number;
}

/** Where a follower stands in one console, so that it can go on from there on a new connection. */
export interface Bookmark {
  readonly name: string;
  readonly cursor: string;
  readonly epoch: string;
}

export type HistoryAnswer =
  | {
      readonly type: 'start';
      readonly consoles: readonly Started[];
      /** Of the names asked for: those that fit a console here, and those that fit one elsewhere. */
      readonly found: readonly string[];
      readonly referred: readonly string[];
      /** The masters of the latter. */
      readonly masters: readonly string[];
    }
  | {
      readonly type: 'portion';
      readonly entries: readonly HistoryEntry[];
      readonly notes: readonly string[];
      /** No later entry is older than this. Null once all of the past has been given. */
      readonly reached: number | null;
      /** Those that have moved, once the past has been given. */
      readonly bookmarks: readonly Bookmark[];
    }
  | { readonly type: 'failure'; readonly isUsage: boolean; readonly text: string }
  | { readonly type: 'end' };

type Fields = Readonly<Record<string, unknown>>;
type Message = Fields & { readonly type: string };

const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && Number(value) >= 0;
const isText = (value: unknown): value is string => typeof value === 'string';
const fieldsIn = (value: unknown): Fields[] =>
  Array.isArray(value)
    ? value.map((item: unknown) => (item instanceof Object ? { ...item } : {}))
    : [];
const textsIn = (value: unknown): string[] => (Array.isArray(value) ? value.filter(isText) : []);

export function bookmarksIn(message: Message): Bookmark[] {
  return fieldsIn(message.bookmarks).map(({ name, cursor, epoch }) => ({
    name: String(name),
    cursor: String(cursor),
    epoch: String(epoch),
  }));
}

/** Undefined if a field is not of its type. */
export function parseQuestion(
  message: Message,
): { names: string[]; query: HistoryQuery } | undefined {
  let isSound = true;
  const field = <T>(
    name: keyof HistoryQuery,
    fits: (value: unknown) => value is T,
  ): T | undefined => {
    const value = message[name];
    if (fits(value)) return value;
    isSound &&= value === undefined;
    return undefined;
  };
  const isFlag = (value: unknown): value is boolean => typeof value === 'boolean';
  const isCursor = (value: unknown): value is string | number => isText(value) || isCount(value);
  const query: { [Name in keyof Required<HistoryQuery>]: HistoryQuery[Name] } = {
    since: field('since', isCount),
    until: field('until', isCount),
    from: field('from', isCursor),
    before: field('before', isCursor),
    epoch: field('epoch', isText),
    lines: field('lines', isCount),
    grep: field('grep', isText),
    fixed: field('fixed', isFlag),
    context: field('context', isCount),
    follow: field('follow', isFlag),
    raw: field('raw', isFlag),
    timed: field('timed', isFlag),
    recent: field('recent', isFlag),
  };
  return isSound ? { names: textsIn(message.names), query } : undefined;
}

export function encodeAnswer(answer: HistoryAnswer): Message {
  if (answer.type !== 'portion') return { ...answer };
  const entries = answer.entries.map((entry) =>
    entry.type === 'data'
      ? { ...entry, bytes: Buffer.from(entry.bytes).toString('base64') }
      : entry,
  );
  return { ...answer, entries };
}

// Another machine's words must not reach a terminal with control characters in them.
const plain = (value: unknown): string =>
  String(value).replace(/[\x00-\x08\x0a-\x1f\x7f-\x9f]/g, '');

function decodeEntry(fields: Fields): HistoryEntry[] {
  const { type, match, apart } = fields;
  const [console, position] = [plain(fields.console), Number(fields.position)];
  const time = isCount(fields.time) && fields.time < 8e15 ? fields.time : null;
  if (type === 'data')
    return [{ type, console, position, time, bytes: Buffer.from(String(fields.bytes), 'base64') }];
  const text = plain(fields.text);
  if (type === 'event')
    return [{ type, console, position, time, event: plain(fields.event), text }];
  if (type !== 'line') return [];
  const marks = { ...(typeof match === 'boolean' && { match }), ...(apart === true && { apart }) };
  return [{ type, console, position, end: Number(fields.end), time, text, ...marks }];
}

/** Undefined for a message that a later version has added. */
export function decodeAnswer(message: Message): HistoryAnswer | undefined {
  const { type } = message;
  if (type === 'end') return { type };
  if (type === 'failure')
    return { type, isUsage: message.isUsage === true, text: plain(message.text) };
  if (type === 'portion') {
    const entries = fieldsIn(message.entries).flatMap(decodeEntry);
    const reached = isCount(message.reached) ? message.reached : null;
    return {
      type,
      entries,
      reached,
      notes: textsIn(message.notes).map(plain),
      bookmarks: bookmarksIn(message),
    };
  }
  if (type !== 'start') return undefined;
  const consoles = fieldsIn(message.consoles).map(({ name, source, epoch, position }): Started => ({
    name: plain(name),
    source: source === 'log' || source === 'memory' ? source : 'history',
    epoch: plain(epoch),
    position: Number(position),
  }));
  const [found = [], referred = [], masters = []] = [
    message.found,
    message.referred,
    message.masters,
  ].map(textsIn);
  return { type, consoles, found, referred, masters };
}
