// What a console needs from a person or program attached to it, through whichever frontend.
import type { Caller, Right } from '../access/caller';
import type { TaskSpec } from '../config/console';
import type { Dropped } from './events';
import type { ReaderOptions } from './reader';
import type { Exit } from '../os/spawn';
import type { WindowSize } from '../os/termios';

/** News that keeps its place among the output, and waits with it while a viewer is stalled. */
export type Notice =
  | { readonly type: 'up' }
  | { readonly type: 'down'; readonly reason: string; readonly by?: Caller }
  /** The config changed under the line, which is being reopened. */
  | { readonly type: 'reset' }
  | Dropped
  /** Its own input. `refused`: as it was typed, where a frontend may have words of its own. */
  | {
      readonly type: 'input dropped';
      readonly bytes: number;
      readonly reason: string;
      readonly refused?: true;
    }
  /** `others` are newest first. The one who joins is told too. */
  | {
      readonly type: 'joined' | 'left';
      readonly caller: Caller;
      readonly others: readonly Caller[];
    }
  | { readonly type: 'message'; readonly from: Caller; readonly text: string }
  | { readonly type: 'break'; readonly by: Caller }
  /** A writer has done something to the serial port, which `text` says. */
  | { readonly type: 'port'; readonly by: Caller; readonly text: string }
  /** Flow control keeps this writer's input from leaving. */
  | { readonly type: 'held' }
  /** What an endpoint's client sends is dropped, because this viewer has the seat. */
  | { readonly type: 'unheard'; readonly caller: Caller }
  | { readonly type: 'idle' }
  | { readonly type: 'task started'; readonly task: TaskSpec; readonly by: Caller }
  | { readonly type: 'task output'; readonly bytes: Buffer }
  | { readonly type: 'task ended'; readonly exit: Exit }
  /** The seat came free and this viewer was next. */
  | { readonly type: 'seated' }
  | { readonly type: 'bumped'; readonly by: Caller }
  | { readonly type: 'right changed'; readonly right: Right };

export type Eviction =
  | { readonly cause: 'removed' | 'denied' | 'shutdown' }
  | { readonly cause: 'admin'; readonly by: Caller };

export interface Viewer {
  readonly caller: Caller;
  /**
   * Output. All viewers get the same buffer, which never changes, so an encoding of it can be
   * reused. False: nothing more comes until the attachment's `resume`. A viewer without it wants
   * no output, or reads the stream itself.
   */
  send?(bytes: Buffer): boolean;
  /**
   * An optional short cut, tried before `send`: pass on as many of the bytes as can go right now,
   * keep none, and return the count. While every viewer keeps up, output is then never copied.
   */
  sendAtOnce?(bytes: Buffer): number;
  /** A result of false stalls the viewer, as with `send`. */
  notify?(notice: Notice): boolean | undefined;
  /** The console takes input again, after a `write` that returned false. */
  ready?(): void;
  /** The attachment has ended from the console's side: say why and hang up. */
  evicted(eviction: Eviction): void;
}

/** Where a viewer stands, for the next program of this process. */
export interface ViewerPlace {
  /** Output that it has not had. */
  readonly behind: number;
  readonly seat: 'has' | 'waits' | 'no';
  readonly window: WindowSize | undefined;
  readonly attachedAt: number;
}

export interface ViewerOptions {
  /** It was attached under the program before, and goes on from there without anyone being told. */
  readonly resumes?: ViewerPlace | undefined;
  /** Take the seat now or when it comes free. Without it, a viewer never becomes the writer unasked. */
  readonly wantsSeat: boolean;
  /** Where in the console's stream it starts, if not at the end. */
  readonly from?: ReaderOptions['from'];
  /** Output waits until `resume`, so that a greeting or a replay can go first. */
  readonly stalled?: boolean;
  /** While this viewer is behind, the line waits for it. */
  readonly blocking?: boolean;
  /** It has no escapes to type, so it waits for the line after a few KiB, as at a port. */
  readonly program?: boolean;
  /** It does not make an on-demand console open, or keep it open. */
  readonly passive?: boolean;
}
