// Who a caller is, and what a caller may be granted.

/** `port` and `socket` are the console protocol's; `ssh` callers come through the socket. */
export type Way = 'port' | 'socket' | 'dial-in' | 'http' | '9p' | 'tcp' | 'rfc2217' | 'pty';

/** What a token leaves of its user's rights. */
export interface Narrowing {
  readonly watchOnly: boolean;
  /** Names or aliases, in any case. Undefined for all. */
  readonly consoles?: readonly string[];
}

/**
 * Made by `Access`, the only place that decides who someone is. One object stands for the caller
 * for as long as they stay, and `Access` keeps its changing parts up to date.
 */
export interface Caller {
  /** Both are free of control characters. */
  readonly user: string;
  readonly host: string;
  readonly way: Way;
  /** The IP address, for a caller from the network. */
  readonly address?: string;
  /** Why the name is believed. An `endpoint` caller has none: `user` names the way in. */
  readonly proof: 'password' | 'token' | 'trusted host' | 'kernel' | 'endpoint';
  /** Root or the server's own user, by the kernel's word. */
  readonly owner: boolean;
  /** Limited whatever the lists say, as a dial-in caller is. */
  readonly confined: boolean;
  readonly narrowing?: Narrowing;
  /** Whether the user is in each group that a rule names. One that is missing is not known. */
  groups: ReadonlyMap<string, boolean>;
  /** Why they could not connect now. While it is set they have no rights. */
  refusal?: string;
}

export type Right = 'write' | 'watch';

export function who({ user, host }: Caller): string {
  return `${user}@${host}`;
}
