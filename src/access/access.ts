// The one access check: which hosts get in, who a caller is, and what that caller may do.
import type { HostVerdict } from '../config/access';
import type { ConsoleSpec, UserRule } from '../config/console';
import type { Settings } from '../config/settings';
import { printable } from '../config/text';
import { findGroup, findUser, groupIdsOf } from '../os/accounts';
import { within } from '../os/pacing';
import type { Attachment } from '../mux/attachment';
import { displayName, isLoopback, judgeHost, plainAddress, type ListedHost } from './hosts';
import type { Caller, Right } from './caller';

/** The access blocks that are for this machine, joined. */
export interface Policy {
  readonly hosts: readonly ListedHost[];
  readonly admins: readonly UserRule[];
  readonly limited: readonly UserRule[];
  /** Every system group that any rule names, a console's included. */
  readonly groups: readonly string[];
}

/** What a frontend has established about a caller. */
export type Claim =
  | {
      readonly proof: 'password';
      readonly user: string;
      readonly address?: string;
      readonly host?: string;
      readonly confined?: boolean;
    }
  | { readonly proof: 'trusted host'; readonly user: string; readonly address: string }
  /** `user` is for an owner who acts for someone else; anyone else is who the uid says. */
  | {
      readonly proof: 'kernel';
      readonly uid: number;
      readonly user?: string;
      readonly confined?: boolean;
    }
  /** `user` names the way in, such as `tcp`. */
  | { readonly proof: 'endpoint'; readonly user: string; readonly address?: string };

const DIRECTORY_PATIENCE_MS = 5000;
const NO_GROUPS: ReadonlySet<string> = new Set();

/** Where a group's members are unknown, a rule counts only if it gives the `cautious` answer. */
function isListed(
  rules: readonly UserRule[],
  { user, groups }: Caller,
  cautious: boolean,
): boolean {
  const naming = rules.findLast(({ name, allow }) => {
    if (!name.startsWith('@')) return name !== '*' && name === user;
    return groups === 'unknown' ? allow === cautious : groups.has(name.slice(1));
  });
  return (naming ?? rules.findLast(({ name }) => name === '*'))?.allow ?? false;
}

export function isOwner(uid: number): boolean {
  return uid === 0 || uid === process.geteuid?.();
}

export class Access {
  policy: Policy = { hosts: [], admins: [], limited: [], groups: [] };

  constructor(private readonly settings: () => Settings) {}

  /** Whether the config says anything about hosts. */
  get #listsHosts(): boolean {
    return this.policy.hosts.length > 0 || this.settings().defaultAccess !== undefined;
  }

  /** The host list's word. With no list, `unlisted` stands in for conserver's "rejected". */
  judge(address: string, unlisted: HostVerdict = 'rejected'): Promise<HostVerdict> {
    const fallback = this.#listsHosts ? (this.settings().defaultAccess ?? 'rejected') : unlisted;
    return judgeHost(this.policy.hosts, plainAddress(address), fallback);
  }

  /** Whether a name given from there is believed. With no host list, that is loopback. */
  async trusts(address: string): Promise<boolean> {
    return (await this.judge(address, isLoopback(address) ? 'trusted' : 'rejected')) === 'trusted';
  }

  /**
   * Whether a host may use an endpoint. It cannot give a password there, so it must be trusted.
   * With no host list, the address that the endpoint listens on is the only barrier.
   */
  async admitsUnnamed(address: string): Promise<boolean> {
    return (await this.judge(address, 'trusted')) === 'trusted';
  }

  async identify(claim: Claim): Promise<Caller> {
    const { proof } = claim;
    const address = proof === 'kernel' || !claim.address ? undefined : plainAddress(claim.address);
    const { user, owner } =
      proof === 'kernel' ? await this.#localUser(claim) : { user: claim.user, owner: false };
    const [host, groups] = await Promise.all([
      address && this.settings().logHostnames ? displayName(address) : address,
      proof === 'endpoint' ? NO_GROUPS : this.#groupsOf(user),
    ]);
    return {
      // Dropping a control character could turn the name into someone else's.
      user: [...user]
        .map((character) => (printable(character) === character ? character : '?'))
        .join(''),
      host: printable(('host' in claim ? claim.host : undefined) ?? host ?? 'localhost'),
      address,
      proof,
      owner,
      confined: 'confined' in claim && claim.confined === true,
      groups,
    };
  }

  rightOf(caller: Caller, { rights, endpoints }: ConsoleSpec): Right | undefined {
    // Whoever configures an endpoint grants its use.
    if (caller.proof === 'endpoint') return endpoints.length > 0 ? 'write' : undefined;
    if (isListed(rights.write, caller, false) || (rights.admins && this.isAdmin(caller)))
      return 'write';
    return isListed(rights.watch, caller, false) ? 'watch' : undefined;
  }

  /** The server's owner is one too: that user can already signal the process and edit its files. */
  isAdmin(caller: Caller): boolean {
    if (caller.confined || caller.proof === 'endpoint') return false;
    return caller.owner || isListed(this.policy.admins, caller, false);
  }

  isLimited(caller: Caller): boolean {
    return caller.confined || isListed(this.policy.limited, caller, true);
  }

  /** A caller of some time ago under today's rules; undefined if their host no longer gets in. */
  async refresh(caller: Caller): Promise<Caller | undefined> {
    const { address, proof } = caller;
    if (address !== undefined) {
      if (proof === 'endpoint' && !(await this.admitsUnnamed(address))) return undefined;
      if (proof === 'trusted host' && !(await this.trusts(address))) return undefined;
      if ((await this.judge(address, 'allowed')) === 'rejected') return undefined;
    }
    return proof === 'endpoint' ? caller : { ...caller, groups: await this.#groupsOf(caller.user) };
  }

  /** Holds someone who is attached to the rules as they now stand. */
  async recheck(attachment: Attachment): Promise<void> {
    const caller = await this.refresh(attachment.caller);
    const right = caller && this.rightOf(caller, attachment.console.spec);
    if (!right) return attachment.evict({ cause: 'denied' });
    attachment.caller = caller;
    if (right === attachment.right) return;
    attachment.right = right;
    if (right === 'watch') attachment.releaseSeat();
    attachment.notify({ type: 'right changed', right });
    attachment.console.statusChanged();
  }

  async #localUser({
    uid,
    user,
  }: {
    uid: number;
    user?: string;
  }): Promise<{ user: string; owner: boolean }> {
    const found = findUser(uid).catch(() => undefined);
    // Root must get in while the directory service is down.
    const own =
      (await within(DIRECTORY_PATIENCE_MS, found, undefined))?.name ??
      (uid === 0 ? 'root' : `#${uid}`);
    if (isOwner(uid) && user !== undefined && user !== own) return { user, owner: false };
    return { user: own, owner: isOwner(uid) };
  }

  async #groupsOf(user: string): Promise<Caller['groups']> {
    const named = this.policy.groups;
    if (named.length === 0) return NO_GROUPS;
    const ask = async (): Promise<ReadonlySet<string>> => {
      const account = await findUser(user);
      if (!account) return NO_GROUPS;
      const [gids, groups] = await Promise.all([
        groupIdsOf(account),
        Promise.all(named.map(findGroup)),
      ]);
      return new Set(named.filter((_, index) => gids.includes(groups[index]?.gid ?? -1)));
    };
    return within(
      DIRECTORY_PATIENCE_MS,
      ask().catch(() => 'unknown' as const),
      'unknown' as const,
    );
  }
}
