// What can be asked of the consoles' past, and what comes back: the same for server and clients.

/**
 * A place in one console's past. A number counts its bytes of output. The text `POSITION.EVENT`,
 * which replies give for paging, also says which events lie before the place.
 */
export type Cursor = number | string;

export interface HistoryQuery {
  /** Milliseconds since 1970, both included. */
  readonly since?: number;
  readonly until?: number;
  /** Start here. For one console only. */
  readonly from?: Cursor;
  /** Stop short of this. For one console only. */
  readonly before?: Cursor;
  /** What `from` was counted in. If the count has begun anew since, reading starts with a gap. */
  readonly epoch?: string;
  /** Only the last so many lines, or matches. Events are not counted. */
  readonly lines?: number;
  /** Only lines that match this regular expression. Case matters if it has a capital letter. */
  readonly grep?: string;
  /** `grep` is plain text. */
  readonly fixed?: boolean;
  /** Lines to give before and after each match. */
  readonly context?: number;
  /** Go on with what comes. */
  readonly follow?: boolean;
  /** The exact bytes, as `data` entries, in place of lines. */
  readonly raw?: boolean;
  /** Fail rather than read a log file, which has no times. */
  readonly timed?: boolean;
  /** On a server without history, read the little that is in memory, and never the log file. */
  readonly recent?: boolean;
}

interface Placed {
  readonly console: string;
  readonly position: number;
  /** Milliseconds since 1970. Null for what comes from a log file. */
  readonly time: number | null;
}

/** Plain text, with no control character but tabs. */
export interface HistoryLine extends Placed {
  readonly type: 'line';
  /** The position after it. */
  readonly end: number;
  readonly text: string;
  /** With `grep`: false for a line of context. */
  readonly match?: boolean;
  /** With `context`: lines before this one have been left out. */
  readonly apart?: boolean;
}

/** Bytes that came at one time. */
export interface HistoryData extends Placed {
  readonly type: 'data';
  readonly bytes: Uint8Array;
}

export interface HistoryEvent extends Placed {
  readonly type: 'event';
  /** Such as `up`, `down`, `joined`, `left`, `break`, `alert`, `logging`, `clock` or `gap`. */
  readonly event: string;
  /** What happened, for people. */
  readonly text: string;
}

export type HistoryEntry = HistoryLine | HistoryData | HistoryEvent;

type InJson<Entry> = Omit<Entry, 'time'> & { readonly time: string | null };
/** With times in ISO 8601. */
export type JsonLine = InJson<HistoryLine>;
export type JsonEntry = JsonLine | InJson<HistoryEvent>;

/** Where a console's past is read from. Only `history` and `memory` have times and true positions. */
export type HistorySource = 'history' | 'log' | 'memory';

/** The reply of `/api/consoles/NAME/history`. */
export interface HistoryPage {
  readonly console: string;
  readonly source: HistorySource;
  readonly epoch: string;
  /** Oldest first. */
  readonly entries: readonly JsonEntry[];
  /** For `before=`, to get what precedes. Null if nothing does. */
  readonly previous: string | null;
  /** For `from=`, to get what follows, now or later. */
  readonly next: string;
  /** The limit cut the reply short: more follows already. */
  readonly more: boolean;
  /** What could not be done, for people. */
  readonly notes: readonly string[];
}

export interface SearchHit extends JsonLine {
  readonly before: readonly JsonLine[];
  readonly after: readonly JsonLine[];
}

/** The reply of `/api/search`. */
export interface SearchPage {
  /** Newest first. */
  readonly hits: readonly SearchHit[];
  /** For `next=`, to search on among older lines. Null once all have been searched. */
  readonly next: string | null;
  readonly notes: readonly string[];
}
