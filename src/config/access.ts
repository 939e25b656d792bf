// The records that say which hosts may connect and which users run the server.
import type { UserRule } from './console';
import type { Place } from './diagnostic';

/** Trusted hosts' user names are believed; allowed hosts' users need a password. */
export type HostVerdict = 'trusted' | 'allowed' | 'rejected';

export type HostPattern =
  | { readonly kind: 'network'; readonly address: string; readonly prefixLength: number }
  | { readonly kind: 'name'; readonly name: string };

export interface HostRule {
  readonly verdict: HostVerdict;
  readonly pattern: HostPattern;
  readonly place?: Place;
  /** It is not in the file, but makes up for rules that could not be read. */
  readonly standIn?: boolean;
}

export interface AccessBlock {
  /** The machine that the block is for, or `*` for all. */
  readonly machine: string;
  readonly place?: Place;
  /** The first match wins. */
  readonly hosts: readonly HostRule[];
  readonly admins: readonly UserRule[];
  readonly limited: readonly UserRule[];
  /** It says nothing of hosts, so it makes no host list. */
  readonly adminsOnly?: boolean;
}
