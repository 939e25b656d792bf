// Works out what the site's files mean for this machine, and changes nothing that runs.
import { isDeepStrictEqual } from 'node:util';
import { loadCertificates, NO_AUTHORITIES, type Certificates } from '../access/certificates';
import type { ConsoleSpec } from '../config/console';
import type { Diagnostic } from '../config/diagnostic';
import { DEFAULT_SETTINGS, SETTINGS, type SettingKey, type Settings } from '../config/settings';
import { mergeSteps, type SiteFiles } from '../config/server-files';
import { makePolicy, type Policy } from '../access/policy';
import type { Consoles, Placement } from '../mux/consoles';
import { stricter } from '../access/host-list';
import { within } from '../os/pacing';
import { inSlices } from '../os/slices';
import { withAdapters } from './adapters';
import type { Machine } from './machine';

// The port and the host lists hang on these names, so a start or reload waits a little for them.
const BLOCK_NAME_PATIENCE_MS = 3000;
// prettier-ignore
export const FIXED_AT_START: readonly SettingKey[] = [
  'listenHost', 'port', 'tcp', 'socket', 'ninep', 'http', 'daemon', 'pidFile', 'logFile',
  'history',
];

export interface Plan {
  readonly files: SiteFiles;
  readonly settings: Settings;
  /** The names of settings that have changed in the files, and cannot in a running server. */
  readonly needRestart: readonly string[];
  readonly certificates: Certificates;
  readonly policy: Policy;
  readonly placement: Placement;
  readonly diagnostics: readonly Diagnostic[];
}

/** What is in force now. */
export interface Running extends Pick<Plan, 'settings' | 'certificates'> {
  readonly consoles: Pick<Consoles, 'find'>;
}

/**
 * `isFresh`: the files have just been read for a start or reload, so what they name is read too.
 * Throws an `InputError` if that cannot be used.
 */
export async function makePlan(
  read: SiteFiles,
  running: Running,
  machine: Machine,
  isFresh: boolean,
): Promise<Plan> {
  const files = await withAdapters(read, ({ master = '*' }) => machine.isMe(master) !== false);
  const wanted = planSettings(files, machine);
  const fixed = FIXED_AT_START.filter(
    (key) => !isDeepStrictEqual(wanted[key], running.settings[key]),
  );
  const settings = {
    ...wanted,
    ...Object.fromEntries(fixed.map((key) => [key, running.settings[key]])),
  };
  const certificates = isFresh ? await loadCertificates(settings) : running.certificates;
  const { consoles, diagnostics } = await inSlices(mergeSteps(files));
  return {
    files,
    settings,
    needRestart: isFresh ? fixed.map((key) => SETTINGS[key].name) : [],
    certificates,
    policy: planPolicy(files, consoles, machine),
    placement: planPlacement(consoles, running, machine),
    diagnostics: [...diagnostics, ...authorityProblems(settings)],
  };
}

export function authorityProblems(settings: Settings): Diagnostic[] {
  const { caFile, requireClientCertificate, config: file = settings.settings ?? '' } = settings;
  if (caFile !== NO_AUTHORITIES || !requireClientCertificate) return [];
  const message =
    'no client certificate is accepted while it is unclear which authorities are meant: mend the errors, or give --ca-file FILE';
  return [{ severity: 'warning', place: { file, line: 1, column: 1 }, message }];
}

/** Of a block that may or may not be for this machine, only what restricts is taken. */
function withRestrictions(
  settings: Partial<Settings>,
  block: Partial<Settings>,
): Partial<Settings> {
  const { defaultAccess: current } = settings;
  return {
    ...settings,
    ...(current &&
      block.defaultAccess && { defaultAccess: stricter(current, block.defaultAccess) }),
    ...(block.requireTls && { requireTls: true }),
    ...(block.requireClientCertificate && { requireClientCertificate: true }),
  };
}

export function planSettings({ given, conserver, ini }: SiteFiles, machine: Machine): Settings {
  let fromBlocks: Partial<Settings> = {};
  let mayNameAuthorities = conserver?.mayNameAuthorities || ini?.mayNameAuthorities;
  for (const block of conserver?.configs ?? []) {
    const mine = machine.isMe(block.machine);
    if (mine) fromBlocks = { ...fromBlocks, ...block.settings };
    else if (mine === undefined) fromBlocks = withRestrictions(fromBlocks, block.settings);
    mayNameAuthorities ||= mine === undefined && block.settings.caFile !== undefined;
  }
  const defined = [fromBlocks, given]
    .flatMap(Object.entries)
    .filter(([, value]) => value !== undefined);
  // The system's authorities vouch for far more people than a site's own.
  const caFile = mayNameAuthorities ? NO_AUTHORITIES : undefined;
  return { ...DEFAULT_SETTINGS, caFile, ...Object.fromEntries(defined) };
}

export function planPolicy(
  { ini, conserver, given }: SiteFiles,
  consoles: readonly ConsoleSpec[],
  machine: Machine,
): Policy {
  const { access = [], configs = [] } = conserver ?? {};
  const isMine = (block: { machine: string }): boolean => machine.isMe(block.machine) === true;
  const setAt = configs
    .filter(isMine)
    .flatMap((block) => conserver?.defaultAccessAt?.get(block) ?? [])
    .at(-1);
  const blocks = ini?.access ? [ini.access, ...access] : access;
  const inIni =
    given.defaultAccess === ini?.settings.defaultAccess ? ini?.defaultAccessAt : undefined;
  const defaultPlace = given.defaultAccess
    ? inIni
    : (setAt ?? (blocks.findLast(isMine) ?? blocks[0])?.place);
  return { ...makePolicy(blocks, consoles, (name) => machine.isMe(name)), defaultPlace };
}

function planPlacement(
  consoles: readonly ConsoleSpec[],
  running: Running,
  machine: Machine,
): Placement {
  const here: ConsoleSpec[] = [];
  const elsewhere: ConsoleSpec[] = [];
  const undecided = new Map<ConsoleSpec, Promise<void>>();
  for (const spec of consoles) {
    const { master = '*' } = spec;
    // A line that is open stays so until the resolver says that its new master is another machine.
    const mine = machine.isMe(master) ?? (running.consoles.find(spec.name) && true);
    if (mine === undefined) undecided.set(spec, machine.asked(master));
    else (mine ? here : elsewhere).push(spec);
  }
  return { here, elsewhere, undecided };
}

/** Gives the resolver a moment for the names that decide which config and access blocks count. */
export async function awaitBlockNames({ conserver }: SiteFiles, machine: Machine): Promise<void> {
  const asked = [...(conserver?.configs ?? []), ...(conserver?.access ?? [])]
    .filter((block) => machine.isMe(block.machine) === undefined)
    .map((block) => machine.asked(block.machine));
  await within(BLOCK_NAME_PATIENCE_MS, Promise.all(asked), undefined);
}
