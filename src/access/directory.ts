// What the system knows of hosts, users and groups, asked once however many callers need it.
import { findGroup, findUser, groupIdsOf } from '../os/accounts';
import { LookupCache, type LookedUp } from './lookup-cache';
import { addressesOf, reverseNameOf } from './hosts';

/** Each rejects when the system cannot tell. */
export interface Lookups {
  addresses(host: string): Promise<readonly string[]>;
  reverseName(address: string): Promise<string | undefined>;
  userName(uid: string): Promise<string | undefined>;
  groupId(group: string): Promise<number | undefined>;
  groupIds(user: string): Promise<readonly number[]>;
}

const SYSTEM_LOOKUPS: Lookups = {
  addresses: addressesOf,
  reverseName: reverseNameOf,
  userName: async (uid) => (await findUser(Number(uid)))?.name,
  groupId: async (group) => (await findGroup(group))?.gid,
  async groupIds(user) {
    const account = await findUser(user);
    return account ? groupIdsOf(account) : [];
  },
};

// For what seldom changes: hosts' names and addresses, and groups' numbers.
const KEEP_MS = 60_000;

export interface Membership {
  /** Without the groups of which nothing is known. */
  readonly groups: ReadonlyMap<string, boolean>;
  /** Some answer is old or missing. */
  readonly unsure: boolean;
}

export class Directory {
  readonly #addresses: LookupCache<readonly string[]>;
  readonly #reverseNames: LookupCache<string | undefined>;
  readonly #userNames: LookupCache<string | undefined>;
  readonly #groupId: LookupCache<number | undefined>;
  readonly #groupIds: LookupCache<readonly number[]>;
  #outdatedAt = -Infinity;

  constructor(lookups = SYSTEM_LOOKUPS, patienceMs?: number) {
    this.#addresses = new LookupCache(lookups.addresses, patienceMs);
    this.#reverseNames = new LookupCache(lookups.reverseName, patienceMs);
    this.#userNames = new LookupCache(lookups.userName, patienceMs);
    this.#groupId = new LookupCache(lookups.groupId, patienceMs);
    this.#groupIds = new LookupCache(lookups.groupIds, patienceMs);
  }

  /** Has everything asked again when it is next needed. */
  outdate(): void {
    this.#outdatedAt = performance.now();
  }

  addressesOf(host: string): Promise<LookedUp<readonly string[]> | undefined> {
    return this.#addresses.get(host, this.#lately);
  }

  reverseNameOf(address: string): Promise<LookedUp<string | undefined> | undefined> {
    return this.#reverseNames.get(address, this.#lately);
  }

  /** Root must get in while the directory is down. */
  async userNameOf(uid: number): Promise<string> {
    return (await this.#userNames.get(String(uid)))?.value ?? (uid === 0 ? 'root' : `#${uid}`);
  }

  /** As of `since` or later. */
  async membership(user: string, names: readonly string[], since: number): Promise<Membership> {
    const groups = new Map<string, boolean>();
    if (names.length === 0) return { groups, unsure: false };
    const [own, ids] = await Promise.all([
      this.#groupIds.get(user, since),
      Promise.all(names.map((name) => this.#groupId.get(name, this.#lately))),
    ]);
    names.forEach((name, index) => {
      const id = ids[index];
      if (own && id) groups.set(name, id.value !== undefined && own.value.includes(id.value));
    });
    return { groups, unsure: [own, ...ids].some((answer) => answer?.isStale !== false) };
  }

  get #lately(): number {
    return Math.max(this.#outdatedAt, performance.now() - KEEP_MS);
  }
}
