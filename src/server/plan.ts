// Works out what the site's files mean for this machine: its settings, rules and consoles.
import type { ConsoleSpec, UserRule } from '../config/console';
import { DEFAULT_SETTINGS, type Settings } from '../config/settings';
import type { SiteFiles } from '../config/server-files';
import type { Policy } from '../access/access';
import type { Placement } from '../mux/consoles';
import { stricter } from '../access/hosts';
import type { Machine } from './machine';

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

export function planSettings({ given, conserver }: SiteFiles, machine: Machine): Settings {
  let fromBlocks: Partial<Settings> = {};
  for (const block of conserver?.configs ?? []) {
    const mine = machine.isMe(block.machine);
    if (mine) fromBlocks = { ...fromBlocks, ...block.settings };
    else if (mine === undefined) fromBlocks = withRestrictions(fromBlocks, block.settings);
  }
  const defined = [fromBlocks, given]
    .flatMap(Object.entries)
    .filter(([, value]) => value !== undefined);
  return { ...DEFAULT_SETTINGS, ...Object.fromEntries(defined) };
}

export function planPolicy(
  { conserver }: SiteFiles,
  consoles: readonly ConsoleSpec[],
  machine: Machine,
): Policy {
  const blocks = (conserver?.access ?? [])
    .map((block) => ({ ...block, mine: machine.isMe(block.machine) }))
    .filter(({ mine }) => mine !== false);
  const admins = blocks.flatMap(({ admins, mine }) => admins.filter(({ allow }) => mine || !allow));
  const limited = blocks.flatMap(({ limited, mine }) =>
    limited.filter(({ allow }) => mine || allow),
  );
  const lists = new Set<readonly UserRule[]>([admins, limited]);
  for (const { rights } of consoles) lists.add(rights.write).add(rights.watch);
  const groups = [...lists]
    .flat()
    .flatMap(({ name }) => (name.startsWith('@') ? [name.slice(1)] : []));
  return {
    hosts: blocks.flatMap(({ hosts, mine }) =>
      mine ? hosts : hosts.map((rule) => ({ ...rule, doubtful: true })),
    ),
    admins,
    limited,
    groups: [...new Set(groups)],
  };
}

export function planPlacement(consoles: readonly ConsoleSpec[], machine: Machine): Placement {
  const here: ConsoleSpec[] = [];
  const elsewhere: ConsoleSpec[] = [];
  const undecided = new Map<ConsoleSpec, Promise<void>>();
  for (const spec of consoles) {
    const { master = '*' } = spec;
    const mine = machine.isMe(master);
    if (mine === undefined) undecided.set(spec, machine.asked(master));
    else (mine ? here : elsewhere).push(spec);
  }
  return { here, elsewhere, undecided };
}

/** The names that decide which config and access blocks count. */
export function blockNames({ conserver }: SiteFiles): string[] {
  return [...(conserver?.configs ?? []), ...(conserver?.access ?? [])].map(
    ({ machine }) => machine,
  );
}
