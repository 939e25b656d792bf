// Host names and addresses: matching a caller against a host list, and naming it for others.
import { lookup, lookupService } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import type { HostPattern, HostRule, HostVerdict } from '../config/access';
import { printable } from '../config/text';
import { errorCode } from '../os/libc';
import { within } from '../os/pacing';

const CACHE_MS = 60_000;
const MAX_CACHED = 4096;
const LOOKUP_PATIENCE_MS = 5000;
// A caller's name is only for show, so nobody waits long for it.
const REVERSE_PATIENCE_MS = 500;

/** Remembers answers, and shares one that is still on its way. */
function cached<T>(ask: (key: string) => Promise<T>): (key: string) => Promise<T> {
  const answers = new Map<string, { readonly answer: Promise<T>; readonly at: number }>();
  return (key) => {
    const known = answers.get(key);
    if (known && performance.now() - known.at < CACHE_MS) return known.answer;
    if (answers.size >= MAX_CACHED) answers.clear();
    const answer = ask(key);
    answers.set(key, { answer, at: performance.now() });
    answer.catch(() => answers.delete(key));
    return answer;
  };
}

/** An IPv4 caller of a dual-stack listener arrives as `::ffff:a.b.c.d`. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*/, '');
}

export function isLoopback(address: string): boolean {
  const plain = plainAddress(address);
  return plain === '::1' || (isIP(plain) === 4 && plain.startsWith('127.'));
}

/** None for a name that does not exist. Rejects when the resolver cannot tell. */
export const addressesOf = cached(async (name) => {
  try {
    return (await lookup(name, { all: true })).map(({ address }) => plainAddress(address));
  } catch (error) {
    if (errorCode(error) === 'ENOTFOUND') return [];
    throw error;
  }
});

const reverse = cached((address) =>
  lookupService(address, 0).then(
    ({ hostname }) => printable(hostname),
    () => address,
  ),
);

/** Never used to decide anything: whoever owns an address chooses its name. */
export function displayName(address: string): Promise<string> {
  return within(REVERSE_PATIENCE_MS, reverse(address), address);
}

const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
const networks = new WeakMap<HostPattern, BlockList>();

async function matches(pattern: HostPattern, address: string): Promise<boolean | 'unknown'> {
  if (pattern.kind === 'name') {
    const found = addressesOf(pattern.name).then((addresses) => addresses.includes(address));
    return within(
      LOOKUP_PATIENCE_MS,
      found.catch(() => 'unknown' as const),
      'unknown' as const,
    );
  }
  // Node counts every IPv4 address as part of `::/0`.
  if (family(pattern.address) !== family(address) && !/^::ffff:/i.test(pattern.address))
    return false;
  let network = networks.get(pattern);
  if (!network) {
    networks.set(pattern, (network = new BlockList()));
    network.addSubnet(pattern.address, pattern.prefixLength, family(pattern.address));
  }
  return network.check(address, family(address));
}

const STRICTNESS: readonly HostVerdict[] = ['trusted', 'allowed', 'rejected'];

export function stricter(a: HostVerdict, b: HostVerdict): HostVerdict {
  return STRICTNESS.indexOf(a) > STRICTNESS.indexOf(b) ? a : b;
}

export interface ListedHost extends HostRule {
  /** It is not known whether the rule's block is for this machine. */
  readonly doubtful?: boolean;
}

/** The first match decides. A rule that cannot be evaluated can only make the verdict stricter. */
export async function judgeHost(
  rules: readonly ListedHost[],
  address: string,
  fallback: HostVerdict,
): Promise<HostVerdict> {
  let best: HostVerdict = 'trusted';
  // All names are asked for at once, so a dead resolver costs one wait and not one per rule.
  const answers = rules.map(({ pattern }) => matches(pattern, address));
  for (const [index, { verdict, doubtful }] of rules.entries()) {
    const answer = await answers[index];
    if (answer === false) continue;
    best = stricter(best, verdict);
    if (answer === true && !doubtful) return best;
  }
  return stricter(best, fallback);
}
