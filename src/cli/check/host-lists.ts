// Warns of host entries that cannot do what they seem to: domains, and mixes of IPv4 and IPv6.
import { isIPv6 } from 'node:net';
import { describeHost, isForIpv4, type ResolvedHost } from '../../access/host-list';
import { isLoopback } from '../../access/hosts';
import type { HostRule } from '../../config/access';
import type { Diagnostic } from '../../config/diagnostic';
import type { LocalRules } from './local-rules';

const warning = (rule: HostRule, problem: string): Diagnostic[] =>
  rule.place
    ? [{ severity: 'warning', place: rule.place, message: `"${describeHost(rule)}" ${problem}` }]
    : [];

function checkDomain({ rule, addresses }: ResolvedHost): Diagnostic[] {
  if (rule.pattern.kind !== 'name' || rule.verdict === 'rejected' || addresses.length > 0)
    return [];
  return warning(
    rule,
    'admits nobody, as no address was found for it: if it is a domain, set "trust-domains = yes" in gettyplex.ini, ' +
      'and then a host in it gets in if its name leads back to its address',
  );
}

async function checkMix(
  { admission, settings }: LocalRules,
  entries: readonly ResolvedHost[],
): Promise<Diagnostic[]> {
  const scope = settings.listenHost === '::' ? 'all' : await admission.hostList.ipv6Scope();
  if (scope === 'none') return [];
  const verdictOn = async (address: string): Promise<string> =>
    (await admission.judgeHost('port', address)).verdict;
  const [overIpv4, overIpv6] = [await verdictOn('127.0.0.1'), await verdictOn('::1')];
  const isRemote = (address: string): boolean => !isLoopback(address);
  const forIpv4 = entries.filter(isForIpv4).filter(({ addresses }) => !addresses.some(isIPv6));

  const local = forIpv4.find(
    ({ rule, addresses }) => rule.verdict === overIpv4 && addresses.some(isLoopback),
  );
  const found =
    local && overIpv4 !== overIpv6
      ? warning(local.rule, `misses "localhost" over IPv6, which is ${overIpv6}: add ::1 to it`)
      : [];
  if (scope !== 'all') return found;

  // One warning for each verdict that is given over IPv4 alone.
  const covered = new Set([
    settings.defaultAccess ?? 'rejected',
    ...entries
      .filter(({ addresses }) => addresses.some((one) => isIPv6(one) && isRemote(one)))
      .map(({ rule }) => rule.verdict),
  ]);
  for (const { rule, addresses } of forIpv4) {
    if (covered.has(rule.verdict) || !addresses.some(isRemote)) continue;
    covered.add(rule.verdict);
    found.push(
      ...warning(
        rule,
        'misses those hosts when they come over IPv6, which this server takes too: add their IPv6 addresses, ' +
          'or listen on IPv4 alone with "address = 0.0.0.0"',
      ),
    );
  }
  return found;
}

export async function checkHostLists(rules: LocalRules): Promise<Diagnostic[]> {
  const entries = await rules.admission.hostList.resolved();
  const domains = rules.settings.trustDomains ? [] : entries.flatMap(checkDomain);
  return [...domains, ...(await checkMix(rules, entries))];
}
