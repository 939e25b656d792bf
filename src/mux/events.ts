// What happens to a console besides its output, for the readers that keep a record of it.
import type { Caller } from '../access/caller';

export type RecordEvent =
  | { readonly type: 'up' }
  | { readonly type: 'down'; readonly reason: string }
  | { readonly type: 'joined' | 'left'; readonly caller: Caller }
  | { readonly type: 'break'; readonly text: string }
  /** `cause` is `by WHO`, or in brackets why the writer has gone. */
  | { readonly type: 'logging'; readonly on: boolean; readonly cause: string }
  /** `activity` and `tasks` reach a log file only if its `timestamp` asks for them. */
  | { readonly type: 'note'; readonly kind: 'activity' | 'tasks' | 'user'; readonly text: string }
  | { readonly type: 'alert'; readonly text: string; readonly line: string }
  /** Only where the log file holds input. Nothing else may keep it. */
  | { readonly type: 'typed'; readonly bytes: Buffer }
  /** The console is gone, and this follows its last byte. */
  | { readonly type: 'end' };

/** The reader fell too far behind. */
export interface Dropped {
  readonly type: 'dropped';
  readonly bytes: number;
}

export interface Placed<Event> {
  /** That of the first byte after it. */
  readonly position: number;
  /** As `Date.now()`. */
  readonly time: number;
  readonly event: Event;
}
