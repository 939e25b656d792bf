// What the server and the page say to each other. Both sides compile this file.
import type { PortRequest, PortStatus } from '../../config/port';
import type { Size } from '../../config/terminal';

export interface ViewerInfo {
  readonly user: string;
  readonly host: string;
  readonly role: 'typing' | 'waiting' | 'watching';
}

export interface AlertInfo {
  readonly text: string;
  /** The line that set it off, if there was one and the visitor may read it. */
  readonly line: string;
  readonly time: string;
  /** The console is still down, or silent. */
  readonly active: boolean;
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
  /** Flow control keeps input from leaving. */
  readonly held: boolean;
  readonly right: 'write' | 'watch';
  readonly viewers: readonly ViewerInfo[];
  /** The last byte in either direction, in ISO 8601. */
  readonly lastActivity: string | null;
  readonly lastLine: string;
  /** The last few, newest first. */
  readonly alerts: readonly AlertInfo[];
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
  /** Null while the line is down, and for one that is no serial port. */
  readonly port: PortStatus | null;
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

/** The path that the browser has the page under, which a proxy hides from the server. */
export const ROOT_HEADER = 'x-gettyplex-root';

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
      /** Why the server itself may have missed output meanwhile; or empty. */
      readonly gap: string;
    }
  | { readonly type: 'status'; readonly console: ConsoleDetail; readonly you: number }
  | { readonly type: 'dropped'; readonly bytes: number }
  | { readonly type: 'occupied'; readonly by: string }
  /** So much of this page's input has yet to reach the line. */
  | { readonly type: 'input'; readonly waiting: number }
  | { readonly type: 'notice' | 'input dropped'; readonly text: string }
  /** What came of this page's request to the port. */
  | { readonly type: 'port'; readonly text: string }
  | { readonly type: 'task started' | 'task output' | 'task ended'; readonly text: string };

/** From the page on a console's socket, besides input, which is binary. */
export type StreamCommand =
  | { readonly type: 'ack'; readonly cost: number }
  | { readonly type: 'take' | 'force' | 'release' | 'follow input' | 'cancel input' | 'reset' }
  | ({ readonly type: 'window' } & Size)
  | { readonly type: 'port'; readonly request: PortRequest }
  | { readonly type: 'task'; readonly id: string };

/** What a message uses of the window that the page's acknowledgements free. Tiny ones cost too. */
export function costOf(message: { readonly length: number }): number {
  return message.length + 32;
}
