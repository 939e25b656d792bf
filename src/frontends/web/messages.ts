// What the server and the page say to each other. Both sides compile this file.

export interface ViewerInfo {
  readonly user: string;
  readonly host: string;
  readonly role: 'typing' | 'waiting' | 'watching';
}

/** An entry of `GET /api/consoles`. */
export interface ConsoleSummary {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly type: string;
  readonly state: 'up' | 'down' | 'init';
  readonly reason: string | null;
  /** Down only because it is opened on demand. */
  readonly idle: boolean;
  readonly right: 'write' | 'watch';
  readonly viewers: readonly ViewerInfo[];
  /** The last byte in either direction, in ISO 8601. */
  readonly lastActivity: string | null;
  readonly lastLine: string;
}

export interface BreakInfo {
  readonly slot: string;
  readonly sequence: string;
  readonly confirm: boolean;
  readonly default: boolean;
}

export interface TaskInfo {
  readonly id: string;
  readonly description: string;
  readonly confirm: boolean;
}

/** `GET /api/consoles/NAME`. */
export interface ConsoleDetail extends ConsoleSummary {
  readonly motd: string;
  readonly writers: 'one' | 'all';
  /** Whether this user may download a log. */
  readonly log: boolean;
  readonly breaks: readonly BreakInfo[];
  readonly tasks: readonly TaskInfo[];
}

export interface SessionInfo {
  readonly user: string;
  readonly server: string;
}

/**
 * Browsers send a cookie to every port of a host, so whoever runs another server there may learn
 * it. Typing and other changes also need this key, which only the page's own origin holds.
 */
export const KEY_HEADER = 'x-gettyplex-key';

/** The first subprotocol that a socket offers. The second is the key. */
export const SUBPROTOCOL = 'gettyplex';

/** Why the server closed a socket. After all but the first two the page dials again. */
export const CLOSED = {
  signedOut: 4401,
  byAdmin: 4403,
  unavailable: 4404,
  stopping: 1001,
} as const;

export const HEARTBEAT_MS = 25_000;

export type Heartbeat = { readonly type: 'heartbeat' };

export type ListMessage = {
  /** `all` replaces the list; `changed` has only those that differ from before. */
  readonly type: 'all' | 'changed';
  readonly now: number;
  readonly consoles: readonly ConsoleSummary[];
};

/** From the server on a console's socket, besides output, which is binary. */
export type StreamEvent =
  /** The next binary message is the replay. `continues`: it is just what was missed. */
  | {
      readonly type: 'hello';
      readonly epoch: string;
      readonly position: number;
      readonly continues: boolean;
    }
  | { readonly type: 'status'; readonly console: ConsoleDetail; readonly you: number }
  | { readonly type: 'dropped'; readonly bytes: number }
  | { readonly type: 'occupied'; readonly by: string }
  | { readonly type: 'notice'; readonly text: string }
  | { readonly type: 'task started' | 'task output' | 'task ended'; readonly text: string };

/** From the page on a console's socket, besides input, which is binary. */
export type StreamCommand =
  | { readonly type: 'ack'; readonly cost: number }
  | { readonly type: 'take' | 'force' | 'release' }
  | { readonly type: 'task'; readonly id: string };

/** What a message uses of the window that the page's acknowledgements free. Tiny ones cost too. */
export function costOf(message: { readonly length: number }): number {
  return message.length + 32;
}
