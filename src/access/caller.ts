// Who a caller is, and what a caller may be granted.

/** Made by `Access`, the only place that decides who someone is. */
export interface Caller {
  /** Both are free of control characters. */
  readonly user: string;
  readonly host: string;
  /** The IP address, for a caller from the network. */
  readonly address?: string;
  /** Why the name is believed. An `endpoint` caller has none: `user` names the way in. */
  readonly proof: 'password' | 'trusted host' | 'kernel' | 'endpoint';
  /** Root or the server's own user, by the kernel's word. */
  readonly owner: boolean;
  /** Limited whatever the lists say, as a dial-in caller is. */
  readonly confined: boolean;
  /** Those named in rules that the user is in; `unknown` if the system could not tell. */
  readonly groups: ReadonlySet<string> | 'unknown';
}

export type Right = 'write' | 'watch';

export function who({ user, host }: Caller): string {
  return `${user}@${host}`;
}
