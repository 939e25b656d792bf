// What the reading thread is asked, and what it answers.
import type { HistoryEntry, HistoryLine } from '../../../config/history';
import type { HistoryPlace } from '../cursor';
import type { Excerpt } from '../rows';
import type { LogPlace } from './log-source';
import type { Times } from './source';
import type { Bound, WalkOptions } from './walk';

/** What the server holds of a console that the reader has not had, and where the console stands. */
export interface Fresh extends Excerpt {
  readonly end: Bound;
}

export type Subject = {
  /** As it is shown, and as the store knows it. */
  readonly name: string;
  readonly key: string;
  /** In place of the request's own. */
  readonly from?: HistoryPlace;
} & ({ readonly log: LogPlace } | { readonly fresh: Fresh });

export interface ReadRequest extends WalkOptions, Times {
  readonly subjects: readonly Subject[];
  readonly lines?: number;
  /** With `lines`: begin later still, if there would be more events or bytes than this. */
  readonly bounds?: { readonly events: number; readonly bytes: number };
  /** Only so many bytes from the end, not counting holes. */
  readonly lastBytes?: number;
  readonly grep?: string;
  readonly fixed: boolean;
  /** Give hits, newest first, in place of entries. */
  readonly searches: boolean;
  /** Where an earlier search of the same subjects, which are sorted by name, had come to. */
  readonly resumes?: Reached;
}

export interface Hit extends HistoryLine {
  readonly before: readonly HistoryLine[];
  readonly after: readonly HistoryLine[];
}

export interface Reached {
  readonly console: string;
  readonly position: number;
  readonly time: number;
}

export interface Portion {
  readonly entries: readonly HistoryEntry[];
  readonly hits: readonly Hit[];
  readonly notes: readonly string[];
  /** `held`: all has been given but an unfinished line, which will be if it is asked for again. */
  readonly state: 'more' | 'held' | 'done';
  /** Nothing that is still to come lies before this, or in a search after it. */
  readonly reached?: Reached;
  /** For the first console: what comes next; and where it began, unless nothing precedes that. */
  readonly next: HistoryPlace;
  readonly previous?: HistoryPlace;
  /** For a follower that has had the past: what comes next, of each console where that has changed. */
  readonly moved: readonly (readonly [name: string, next: HistoryPlace])[];
}
