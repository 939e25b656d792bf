// The messages of 9P2000 and 9P2000.L, in one form for both dialects.

export type Dialect = '9P2000' | '9P2000.L';

/** What a client must leave free in a message that carries data. */
export const IO_HEADER_BYTES = 24;

/** The peer does not speak 9P, or asks for more than it may. The connection ends. */
export class ProtocolError extends Error {}

/**
 * Linux's errno, and the text for plain 9P2000. Linux turns a text back into an errno by looking it
 * up in a table of its own, so none may be reworded or carry details.
 */
// prettier-ignore
export const FAILURES = {
  // diod's tools go on without authentication only after ENOENT.
  noAuthentication: [2, 'authentication not required'],
  notFound: [2, 'file does not exist'],
  io: [5, 'i/o error'],
  unknownFid: [9, 'fid unknown or out of range'],
  fidInUse: [9, 'fid already in use'],
  badUse: [9, 'bad use of fid'],
  denied: [13, 'permission denied'],
  busy: [16, 'Device or resource busy'],
  notDirectory: [20, 'not a directory'],
  isDirectory: [21, 'Is a directory'],
  invalid: [22, 'Invalid argument'],
  tooManyOpen: [24, 'Too many open files'],
  unsupported: [95, 'Operation not supported'],
} as const;

export type Failure = keyof typeof FAILURES;

export interface OpenMode {
  readonly read: boolean;
  readonly write: boolean;
  /** Only 9P2000.L can say so. */
  readonly nonBlocking: boolean;
}

export interface Range {
  readonly offset: number;
  readonly count: number;
}

export interface AttachRequest {
  readonly type: 'attach';
  readonly fid: number;
  readonly user: string;
  /** 9P2000.L's number for the user. Where there is one, it counts instead of the name. */
  readonly uid?: number;
  /** The `aname`. */
  readonly tree: string;
}

export type Request =
  | { readonly type: 'version'; readonly maxSize: number; readonly version: string }
  | { readonly type: 'auth' }
  | AttachRequest
  | { readonly type: 'flush'; readonly oldTag: number }
  | {
      readonly type: 'walk';
      readonly fid: number;
      readonly newFid: number;
      readonly names: readonly string[];
    }
  | { readonly type: 'open'; readonly fid: number; readonly mode: OpenMode }
  | ({ readonly type: 'read' | 'readdir'; readonly fid: number } & Range)
  | { readonly type: 'write'; readonly fid: number; readonly data: Buffer }
  /** `touch` changes no more than length and times, or asks for a sync. */
  | { readonly type: 'clunk' | 'remove' | 'stat' | 'statfs' | 'touch'; readonly fid: number }
  /** It would create, rename, or change a mode or an owner. */
  | { readonly type: 'alter' }
  | { readonly type: 'unknown' };

/** What a reply must repeat of its request. */
export interface Envelope {
  readonly code: number;
  readonly tag: number;
}

export interface TaggedRequest extends Envelope {
  readonly request: Request;
}

export interface Qid {
  readonly isDirectory: boolean;
  readonly path: number;
}

export interface FileStatus {
  readonly name: string;
  readonly qid: Qid;
  readonly permissions: number;
  /** In seconds since 1970. */
  readonly time: number;
}

export type Reply =
  | { readonly type: 'version'; readonly maxSize: number; readonly version: Dialect | 'unknown' }
  | { readonly type: 'attach' | 'open'; readonly qid: Qid }
  | { readonly type: 'walk'; readonly qids: readonly Qid[] }
  | { readonly type: 'data'; readonly pieces: readonly Buffer[] }
  | { readonly type: 'written'; readonly count: number }
  | { readonly type: 'stat'; readonly status: FileStatus }
  | { readonly type: 'statfs' | 'done' }
  | { readonly type: 'error'; readonly failure: Failure };

/** Extensions that we lack, such as 9P2000.u, fall back to plain 9P2000. */
export function chooseDialect(offered: string): Dialect | undefined {
  if (offered === '9P2000.L') return offered;
  return /^9P2000(\.|$)/.test(offered) ? '9P2000' : undefined;
}
