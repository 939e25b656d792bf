// `check --explain`: the judge's verdict on one caller for each way in, with what decides it.
import { realpath } from 'node:fs/promises';
import { isIP, isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import type { Caller, Way } from '../../access/caller';
import { plainAddress } from '../../access/hosts';
import { passwordFilePlaces } from '../../access/password-file';
import type { Reason } from '../../access/policy';
import { isAdmin, isLimited, judgeRight, lackOfRightToPast } from '../../access/rights';
import { SharedLogs } from '../../access/shared-logs';
import { WAYS } from '../../access/ways';
import type { ConsoleSpec } from '../../config/console';
import { InputError } from '../../config/diagnostic';
import { consolePortOf } from '../../config/listening';
import { STRICTEST } from '../../config/settings';
import { linesOf, readSource } from '../../config/source';
import { didYouMean, printable } from '../../config/text';
import { findUser } from '../../os/accounts';
import { exists } from '../../os/mounts';
import { printColumns } from '../columns';
import { usageError } from '../exit';
import type { LocalRules } from './local-rules';

// prettier-ignore
const ROWS: readonly (readonly [title: string, way: Way])[] = [
  ['console port', 'port'], ['socket', 'socket'], ['ssh', 'socket'], ['page', 'http'], ['API', 'http'],
  ['9P', '9p'], ['TCP', 'tcp'], ['RFC 2217', 'rfc2217'], ['dial-in', 'dial-in'],
];

/** How a way in ends before any console is asked for. Without a `caller`, it is a refusal. */
interface Admittance {
  readonly caller?: Caller;
  readonly terms?: string;
  readonly reasons: readonly Reason[];
}

const cite = ({ why, place }: Reason): string =>
  place ? `${place.file}:${place.line}: ${why}` : why;

/** Why a password does not let the user in, with their line of the password file if they have one. */
async function passwordReason(
  { settings }: LocalRules,
  user: string,
  why: string,
): Promise<Reason> {
  if (settings.passwordFile === STRICTEST.passwordFile) return { why: 'no password is accepted' };
  for (const file of passwordFilePlaces(settings)) {
    if (!(await exists(file))) continue;
    const isFor = ({ text }: { text: string }): boolean =>
      [user, '*any*'].includes(text.split(':')[0]?.trim() ?? '');
    const line = linesOf(readSource(file)).find(isFor)?.number;
    if (line !== undefined) return { why, place: { file, line, column: 1 } };
    return { why: `${file} has no entry for the user` };
  }
  return { why };
}

async function byPassword(
  rules: LocalRules,
  caller: Caller,
  reasons: readonly Reason[],
): Promise<Admittance> {
  const credential = await rules.passwords.credentialFor(caller.user);
  if (!credential)
    return { caller, terms: 'with a password, if the file that you cannot read has one', reasons };
  if (credential.kind === 'hash' || credential.kind === 'system')
    return { caller, terms: 'with a password', reasons };
  const why =
    credential.kind === 'none' ? 'the password is empty' : 'no password will do for the user';
  const reason = await passwordReason(rules, caller.user, why).catch(() => ({ why }));
  const isIn = credential.kind === 'none' && caller.way === 'port';
  return { ...(isIn && { caller }), reasons: [...reasons, reason] };
}

async function enter(
  rules: LocalRules,
  way: Way,
  person: Omit<Caller, 'way'>,
  address: string,
): Promise<Admittance> {
  const caller: Caller = { ...person, way, confined: way === 'dial-in' };
  if (way === 'dial-in') return byPassword(rules, caller, []);
  if (way === 'socket') {
    const account = await findUser(caller.user).catch(() => undefined);
    if (!account) return byPassword(rules, caller, [{ why: 'there is no such account here' }]);
    return {
      caller: { ...caller, proof: 'kernel', owner: account.uid === 0 },
      terms: 'as the Unix user',
      reasons: [],
    };
  }
  const host = await rules.admission.judgeHost(way, address);
  if (host.verdict === 'rejected') return { reasons: [host] };
  if (way === 'tcp' || way === 'rfc2217')
    return { caller: { ...caller, proof: 'endpoint' }, reasons: [host] };
  return host.verdict === 'trusted' && way !== 'http'
    ? { caller, reasons: [host] }
    : byPassword(rules, caller, [host]);
}

function verdictOn(
  rules: LocalRules,
  caller: Caller,
  spec: ConsoleSpec,
): [verdict: string, Reason] {
  const { place } = spec;
  if (!rules.isHere(spec))
    return [
      caller.way === 'port' ? 'sent on' : 'refused',
      { why: `its master is ${spec.master}`, place },
    ];
  const endpoints = spec.endpoints.filter(({ kind }) => kind === caller.way);
  if (caller.proof === 'endpoint' && endpoints.length === 0)
    return ['refused', { why: `the console has no ${WAYS[caller.way].title} endpoint`, place }];
  const ruling = judgeRight(caller, spec, rules.admission.policy);
  if (!ruling.right) return ['refused', ruling];
  if (!spec.login) return ['refused', { why: 'the console takes no logins', place }];
  if (caller.proof === 'endpoint' && endpoints.every((one) => 'readOnly' in one && one.readOnly))
    return ['may watch', { why: 'the endpoint is readonly', place }];
  return [ruling.right === 'write' ? 'may type' : 'may watch', ruling];
}

function findConsole({ consoles }: LocalRules, name: string): ConsoleSpec {
  const namesOf = (spec: ConsoleSpec): string[] => [spec.name, ...spec.aliases];
  const spec = consoles.find((one) =>
    namesOf(one).some((own) => own.toLowerCase() === name.toLowerCase()),
  );
  if (spec) return spec;
  throw new InputError(
    `no file defines a console "${printable(name)}"${didYouMean(name, consoles.flatMap(namesOf))}`,
  );
}

async function sharedLogs({ consoles, isHere, settings }: LocalRules): Promise<SharedLogs> {
  const specs = consoles.filter(isHere);
  const links = new Map<string, string>();
  for (const path of new Set(specs.flatMap(({ log }) => (log ? resolve(log.path) : []))))
    links.set(path, await realpath(path).catch(() => path));
  return new SharedLogs(specs, links, settings.unifiedLog);
}

/** The server's own flags may open them, so they are judged all the same. */
function unopenedWays({ settings }: LocalRules): string[] {
  const { socket, http, ninep, ttys } = settings;
  const openings: Partial<Record<Way, unknown>> = {
    port: consolePortOf(settings),
    socket,
    http,
    '9p': ninep,
    'dial-in': socket ?? ttys,
  };
  return ROWS.filter(([, way]) => way in openings && !openings[way]).map(([title]) => title);
}

async function remarks(
  rules: LocalRules,
  caller: Caller,
  address: string,
  spec?: ConsoleSpec,
): Promise<string[]> {
  const { policy, hostList } = rules.admission;
  const scope = isIPv6(address) ? await hostList.ipv6Scope() : 'all';
  const isUnheard = scope === 'none' || (scope === 'loopback' && address !== '::1');
  const logs = await sharedLogs(rules);
  const past =
    spec?.login &&
    judgeRight(caller, spec, policy).right &&
    lackOfRightToPast(caller, spec, policy, logs);
  const unopened = unopenedWays(rules).join(', ');
  return [
    unopened !== '' && `Ways in that these files and flags do not open: ${unopened}.`,
    isUnheard &&
      'The host list is for IPv4, so only a listener on an IPv6 address takes this caller. Clients fall back to IPv4.',
    rules.settings.requireClientCertificate &&
      'The console port and HTTPS also need a client certificate.',
    isAdmin(caller, policy) && `${caller.user} is an admin.`,
    isLimited(caller, policy) && `${caller.user} is limited.`,
    past && `Replays, the log and the history are refused: ${cite(past)}.`,
  ].filter((remark) => typeof remark === 'string');
}

async function explainAddress(
  rules: LocalRules,
  user: string,
  address: string,
  spec?: ConsoleSpec,
): Promise<void> {
  const { groups } = await rules.directory.membership(user, rules.admission.policy.groups, 0);
  const person = {
    user,
    host: address,
    proof: 'password',
    owner: false,
    confined: false,
    groups,
  } as const;
  const rows = [['WAY IN', 'VERDICT', 'DECIDED BY']];
  for (const [title, way] of ROWS) {
    const entry = await enter(rules, way, person, address);
    // sshd lets only accounts in.
    const caller = title === 'ssh' && entry.caller?.proof !== 'kernel' ? undefined : entry.caller;
    const [verdict, ...more] = !caller
      ? ['refused']
      : spec
        ? verdictOn(rules, caller, spec)
        : ['gets in'];
    const terms = verdict === 'refused' || !entry.terms ? '' : `, ${entry.terms}`;
    const reasons = [...entry.reasons, ...more].map(cite);
    rows.push([title, verdict + terms, reasons.join('; ') || 'no host list applies']);
  }
  console.log(
    `${printable(`${user} from ${address}${spec ? `, on console ${spec.name}` : ''}`)}:\n`,
  );
  printColumns(rows);

  const caller: Caller = { ...person, way: 'port' };
  if (!spec && rules.consoles.length > 0) {
    const row = (one: ConsoleSpec): string[] => {
      const [verdict, reason] = verdictOn(rules, caller, one);
      return [one.name, verdict, cite(reason)];
    };
    console.log();
    printColumns([['CONSOLE', 'ONCE IN', 'DECIDED BY'], ...rules.consoles.map(row)]);
  }
  const notes = await remarks(rules, caller, address, spec);
  if (notes.length > 0) console.log(`\n${notes.map(printable).join('\n')}`);
}

/** A host's name stands for each of its addresses. */
export async function explain(
  rules: LocalRules,
  subject: string,
  name: string | undefined,
): Promise<void> {
  const [, user, host] = /^(.+)@\[?([^@\]]+)\]?$/.exec(subject) ?? [];
  if (user === undefined || host === undefined)
    throw usageError('--explain takes USER@ADDRESS, as in operator@192.0.2.7');
  const spec = name === undefined ? undefined : findConsole(rules, name);
  const addresses = isIP(host)
    ? [plainAddress(host).toLowerCase()]
    : (await rules.directory.addressesOf(host))?.value;
  if (!addresses?.length)
    throw new InputError(
      `no address was found for "${printable(host)}": give one, as in ${printable(user)}@192.0.2.7`,
    );
  for (const [index, address] of [...new Set(addresses)].entries()) {
    if (index > 0) console.log();
    await explainAddress(rules, user, address, spec);
  }
}
