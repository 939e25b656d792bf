// Warns of a server that would not start, or that would start and be of use to nobody.
import { dirname } from 'node:path';
import type { Way } from '../../access/caller';
import { loadCertificates } from '../../access/certificates';
import { isLoopback } from '../../access/hosts';
import { onWay, WAYS } from '../../access/ways';
import type { HostVerdict } from '../../config/access';
import type { Address, TcpAddress } from '../../config/address';
import type { ConsoleSpec } from '../../config/console';
import { describeSystemError, type Diagnostic, type Place } from '../../config/diagnostic';
import { adapterNaming } from '../../config/ini/keys';
import {
  consolePortOf,
  endpointAddressOf,
  httpAddressOf,
  LOOPBACK,
  ninepAddressOf,
} from '../../config/listening';
import type { SiteFiles } from '../../config/server-files';
import { SETTINGS, type SettingKey, type Settings } from '../../config/settings';
import { authorityProblems } from '../../server/plan';
import type { LocalRules } from './local-rules';
import { folderFault, logFault } from './paths';

interface ListeningPort extends TcpAddress {
  readonly way: Way;
  readonly place?: Place;
}

const isLocal = (host: string | undefined): boolean =>
  host !== undefined && (host.toLowerCase() === 'localhost' || isLoopback(host));

function portsOf({ settings, consoles, isHere }: LocalRules): ListeningPort[] {
  const on = (way: Way, address: Address | undefined, place?: Place): ListeningPort[] =>
    address && 'port' in address ? [{ ...address, way, place }] : [];
  const ofConsole = ({ endpoints, place }: ConsoleSpec): ListeningPort[] =>
    endpoints.flatMap((one) =>
      one.kind === 'pty' ? [] : on(one.kind, endpointAddressOf(one, settings), place),
    );
  return [
    ...on('port', consolePortOf(settings)),
    ...on('http', httpAddressOf(settings)),
    ...on('9p', ninepAddressOf(settings)),
    ...consoles.filter(isHere).flatMap(ofConsole),
  ];
}

async function admitsAnyHost({ admission, settings }: LocalRules, { way, host }: ListeningPort) {
  const passes = (verdict: HostVerdict): boolean =>
    onWay(way, { verdict, why: '' }).verdict !== 'rejected';
  if (!admission.policy.hasBlocks && settings.defaultAccess === undefined)
    return passes(WAYS[way].unlisted.loopback);
  const entries = await admission.hostList.resolved();
  if (isLocal(host)) {
    const callers = [LOOPBACK, ...entries.flatMap(({ addresses }) => addresses.filter(isLoopback))];
    const rulings = await Promise.all(callers.map((one) => admission.judgeHost(way, one)));
    return rulings.some(({ verdict }) => verdict !== 'rejected');
  }
  const last = entries.findIndex(
    ({ rule: { pattern } }) =>
      pattern.kind === 'network' && pattern.address === '0.0.0.0' && pattern.prefixLength === 0,
  );
  const reached = last < 0 ? entries : entries.slice(0, last + 1);
  return (
    reached.some(({ rule }) => passes(rule.verdict)) ||
    (last < 0 && passes(settings.defaultAccess ?? 'rejected'))
  );
}

function noHostFault({ way, port }: ListeningPort, { config }: Settings): string {
  const word = WAYS[way].asksPassword ? 'allowed' : 'trusted';
  const entry =
    config === undefined
      ? `"${word} = ${LOOPBACK}" at the top of gettyplex.ini`
      : `"${word} ${LOOPBACK};" in a block "access * { }"`;
  const without = way === 'port' ? ', or do without the port by --no-tcp' : '';
  return `${WAYS[way].title} ${port} admits no host: name some, as with ${entry}${without}`;
}

function emptyFault({ given, ini, conserver }: SiteFiles, rules: LocalRules): string | undefined {
  const { consoles, isHere } = rules;
  if (given.ttys !== undefined || ini?.sections.some(adapterNaming)) return undefined;
  if (consoles.some(isHere) || conserver?.leftOut.length) return undefined;
  if (consoles[0])
    return `no console is this machine's: for one that is, write "master localhost;" and not "master ${consoles[0].master};"`;
  const example = conserver
    ? '"console NAME { master localhost; type device; device PATH; baud 115200; parity none; rw USER; }"'
    : given.comservd !== undefined
      ? 'a line that starts with "add" or "serve"'
      : given.consoledb !== undefined
        ? '"console=NAME dev=PATH uid=USER"'
        : '[console NAME] with device = PATH';
  return `there are no consoles: add ${example}`;
}

async function certificateFault(settings: Settings): Promise<string | undefined> {
  try {
    const { expires } = await loadCertificates(settings);
    if (!expires || expires > new Date()) return undefined;
    return `the certificate in ${settings.credentials} ended on ${expires.toISOString().slice(0, 10)}: renew it`;
  } catch (error) {
    const problem = describeSystemError(error);
    // The key is for root alone, as it should be.
    return /permission denied/.test(problem) ? undefined : `the server will not start: ${problem}`;
  }
}

const PAGE_IN_CLEAR =
  'other hosts cannot sign in over plain HTTP: set credentials = FILE, or http-origin = URL behind a proxy';

const isMadeByServer = (socket: string): boolean =>
  /^(\/var)?\/run$/.test(dirname(dirname(socket)));

function settingFaults(
  settings: Settings,
  ports: readonly ListeningPort[],
): [SettingKey, string | undefined][] {
  const { unifiedLog, daemon, logFile, pidFile, socket, credentials, httpOrigins } = settings;
  const isPageInClear = ports.some(({ way, host }) => way === 'http' && !isLocal(host));
  return [
    ['unifiedLog', unifiedLog && logFault(unifiedLog)],
    ['logFile', daemon && logFile ? logFault(logFile) : undefined],
    ['pidFile', pidFile && folderFault(pidFile, 'the pid file')],
    ['socket', socket && !isMadeByServer(socket) ? folderFault(socket, 'the socket') : undefined],
    [
      'http',
      isPageInClear && credentials === undefined && !httpOrigins?.length
        ? PAGE_IN_CLEAR
        : undefined,
    ],
  ];
}

export async function checkServing(files: SiteFiles, rules: LocalRules): Promise<Diagnostic[]> {
  const { settings } = rules;
  const file = settings.config ?? settings.comservd ?? settings.consoledb ?? settings.settings;
  if (file === undefined) return [];
  const warn = (message: string | undefined, place = { file, line: 1, column: 1 }): Diagnostic[] =>
    message ? [{ severity: 'warning', place, message }] : [];
  const top = { file: settings.settings ?? file, line: 1, column: 1 };
  const placeOf = (key: string): Place | undefined => files.ini?.places?.get(key);
  const ports = portsOf(rules);
  const found = [
    ...warn(emptyFault(files, rules)),
    ...authorityProblems(settings),
    ...settingFaults(settings, ports).flatMap(([key, fault]) =>
      warn(fault, placeOf(SETTINGS[key].name) ?? top),
    ),
    ...warn(await certificateFault(settings), placeOf(SETTINGS.credentials.name) ?? top),
  ];
  for (const port of ports) {
    if (await admitsAnyHost(rules, port)) continue;
    const place = port.place ?? rules.admission.policy.defaultPlace ?? placeOf(port.way);
    found.push(...warn(noHostFault(port, settings), place));
  }
  return found;
}
