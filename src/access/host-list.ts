// A host list: what it says of an address, and how much of IPv6 it speaks for.
import { BlockList, isIPv6 } from 'node:net';
import type { HostPattern, HostRule, HostVerdict } from '../config/access';
import type { Directory } from './directory';
import { isLoopback, plainAddress } from './hosts';
import type { ListedHost, Reason } from './policy';

export interface HostRuling extends Reason {
  readonly verdict: HostVerdict;
  /** It is this strict only because a name could not be looked up. */
  readonly unsure?: boolean;
}

/** From where IPv6 callers are taken. */
export type Ipv6Scope = 'none' | 'loopback' | 'all';

const STRICTNESS: readonly HostVerdict[] = ['trusted', 'allowed', 'rejected'];

export function stricter(a: HostVerdict, b: HostVerdict): HostVerdict {
  return STRICTNESS.indexOf(a) > STRICTNESS.indexOf(b) ? a : b;
}

/** The second, unless the first is stricter. */
function strictest(first: HostRuling | undefined, second: HostRuling): HostRuling {
  return first && stricter(first.verdict, second.verdict) !== second.verdict ? first : second;
}

type Network = HostPattern & { readonly kind: 'network' };
const networks = new WeakMap<Network, BlockList>();
const family = (address: string): 'ipv4' | 'ipv6' => (isIPv6(address) ? 'ipv6' : 'ipv4');

function isIn(pattern: Network, address: string): boolean {
  // Node counts every IPv4 address as part of `::/0`.
  if (family(plainAddress(pattern.address)) !== family(address)) return false;
  let network = networks.get(pattern);
  if (!network) {
    networks.set(pattern, (network = new BlockList()));
    network.addSubnet(pattern.address, pattern.prefixLength, family(pattern.address));
  }
  return network.check(address, family(address));
}

/** With a dot at each end, so that only whole labels match. */
const labelsOf = (name: string): string => `.${name.toLowerCase().replace(/^\.|\.$/g, '')}.`;

export function describeHost({ verdict, pattern }: HostRule): string {
  if (pattern.kind === 'name') return `${verdict} ${pattern.name}`;
  const isOne = pattern.prefixLength === (isIPv6(pattern.address) ? 128 : 32);
  return `${verdict} ${pattern.address}${isOne ? '' : `/${pattern.prefixLength}`}`;
}

/** An entry with the addresses that it stands for: a name's, or a network's first. */
export interface ResolvedHost {
  readonly rule: ListedHost;
  readonly addresses: readonly string[];
}

export class HostList {
  /** `trustDomains`: a name in `allowed` and `trusted` also stands for the hosts under it. */
  constructor(
    private readonly rules: readonly ListedHost[],
    private readonly directory: Directory,
    private readonly trustDomains = false,
  ) {}

  /** The first match decides. An entry that cannot be evaluated can only make the verdict stricter. */
  async judge(address: string, fallback: HostRuling): Promise<HostRuling> {
    let doubt: HostRuling | undefined;
    let mayBeListed = false;
    const decide = (ruling: HostRuling): HostRuling =>
      strictest(doubt, mayBeListed ? { ...ruling, unsure: true } : ruling);
    // All names are asked for at once, so a dead resolver costs one wait and not one per entry.
    const answers = this.rules.map((rule) => this.#matches(rule, address));
    for (const [index, rule] of this.rules.entries()) {
      const answer = await answers[index];
      if (answer === false) continue;
      const ruling = { verdict: rule.verdict, why: `"${describeHost(rule)}"`, place: rule.place };
      if (rule.standIn) ruling.why = 'a rule that cannot be read';
      if (answer === true && !rule.doubtful) return decide(ruling);
      mayBeListed ||= answer === true && rule.verdict !== 'rejected';
      const why = `${ruling.why}, while a name cannot be looked up`;
      doubt = strictest(doubt, { ...ruling, why, unsure: true });
    }
    return decide(strictest(await this.#overIpv6(address), fallback));
  }

  /**
   * conserver listens on IPv4 alone, and clients fall back to that. So IPv6 is taken only as far as
   * the list names it, or has no IPv4 entry that a caller could miss or evade over IPv6.
   */
  async ipv6Scope(): Promise<Ipv6Scope> {
    const entries = await this.resolved();
    const isRemote = (address: string): boolean => !isLoopback(address);
    const namesRemote = entries.some(
      ({ addresses }) => addresses.every(isIPv6) && addresses.some(isRemote),
    );
    const forIpv4 = entries.filter(isForIpv4);
    if (namesRemote || forIpv4.length === 0) return 'all';
    if (!entries.some(({ addresses }) => addresses.includes('::1'))) return 'none';
    const isLocal = ({ rule, addresses }: ResolvedHost): boolean =>
      rule.verdict !== 'rejected' && addresses.length > 0 && !addresses.some(isRemote);
    return forIpv4.every(isLocal) ? 'all' : 'loopback';
  }

  /** The entries that the file spells out. */
  resolved(): Promise<ResolvedHost[]> {
    const resolve = async (rule: ListedHost): Promise<ResolvedHost> => {
      const { pattern } = rule;
      if (pattern.kind === 'name')
        return { rule, addresses: (await this.#addressesOf(pattern.name)) ?? [] };
      const isOwn = pattern.prefixLength === 128 && isIn(pattern, '::1');
      return { rule, addresses: [isOwn ? '::1' : plainAddress(pattern.address)] };
    };
    return Promise.all(this.rules.filter(({ standIn }) => !standIn).map(resolve));
  }

  /** Whoever gets through over IPv6 though the list is for IPv4 may be any of its hosts. */
  async #overIpv6(address: string): Promise<HostRuling | undefined> {
    if (!isIPv6(address) || (await this.ipv6Scope()) === 'all') return undefined;
    let ruling: HostRuling | undefined;
    for (const { rule, addresses } of (await this.resolved()).filter(isForIpv4)) {
      const mayBeHere = addresses.some((one) => isLoopback(one) || one === '0.0.0.0');
      if (isLoopback(address) && !mayBeHere) continue;
      const why = `"${describeHost(rule)}", which IPv6 must not get round`;
      ruling = strictest(ruling, { verdict: rule.verdict, why, place: rule.place });
    }
    return ruling;
  }

  async #addressesOf(name: string): Promise<readonly string[] | undefined> {
    return name.startsWith('.') ? [] : (await this.directory.addressesOf(name))?.value;
  }

  /** Undefined if the resolver cannot tell. */
  async #matches({ pattern, verdict }: HostRule, address: string): Promise<boolean | undefined> {
    if (pattern.kind === 'network') return isIn(pattern, address);
    const own = await this.#addressesOf(pattern.name);
    if (own?.includes(address)) return true;
    if (verdict !== 'rejected' && !this.trustDomains) return own && false;
    const inDomain = await this.#isInDomain(address, labelsOf(pattern.name), verdict);
    if (inDomain || !own) return inDomain || undefined;
    // An entry with addresses of its own must not shut everyone out while reverse look-ups fail.
    return own.length > 0 ? false : inDomain;
  }

  async #isInDomain(
    address: string,
    labels: string,
    verdict: HostVerdict,
  ): Promise<boolean | undefined> {
    const answer = await this.directory.reverseNameOf(address);
    if (answer?.value === undefined) return answer && false;
    if (verdict === 'rejected') return labelsOf(answer.value).includes(labels);
    if (!labelsOf(answer.value).endsWith(labels)) return false;
    return (await this.#addressesOf(answer.value))?.includes(address);
  }
}

/** A rejected name counts whatever its addresses: over IPv6 its host has others, with no name. */
export function isForIpv4({ rule, addresses }: ResolvedHost): boolean {
  if (rule.pattern.kind === 'name' && rule.verdict === 'rejected') return true;
  return addresses.length > 0 && !addresses.some(isIPv6);
}
