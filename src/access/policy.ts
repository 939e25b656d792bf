// The rules of a site's files that hold on this machine.
import type { AccessBlock, HostRule } from '../config/access';
import type { ConsoleSpec, UserRule } from '../config/console';
import { formatPlace, type Place } from '../config/diagnostic';

export interface ListedHost extends HostRule {
  /** It is not known whether the rule's block is for this machine. */
  readonly doubtful?: boolean;
}

/** The access blocks that are for this machine, joined. */
export interface Policy {
  /** The file has an access block, though it may be empty, damaged or another server's. */
  readonly hasBlocks: boolean;
  readonly hosts: readonly ListedHost[];
  /** Where `defaultaccess` is set, or else the access block that leaves it to decide. */
  readonly defaultPlace?: Place | undefined;
  readonly admins: readonly UserRule[];
  readonly limited: readonly UserRule[];
  /** Every system group that any rule names, a console's included. */
  readonly groups: readonly string[];
}

export const NO_POLICY: Policy = {
  hasBlocks: false,
  hosts: [],
  admins: [],
  limited: [],
  groups: [],
};

/** What decides a question. */
export interface Reason {
  readonly why: string;
  readonly place?: Place | undefined;
}

export function describeReason({ why, place }: Reason): string {
  return place ? `${why} (${formatPlace(place)})` : why;
}

/** Of a block that may or may not be for this machine, only what restricts is taken. */
export function makePolicy(
  all: readonly AccessBlock[],
  consoles: readonly ConsoleSpec[],
  isMe: (name: string) => boolean | undefined,
): Policy {
  const blocks = all
    .map((block) => ({ ...block, mine: isMe(block.machine) }))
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
    hasBlocks: all.some(({ adminsOnly }) => !adminsOnly),
    hosts: blocks.flatMap(({ hosts, mine }) =>
      mine ? hosts : hosts.map((rule) => ({ ...rule, doubtful: true })),
    ),
    admins,
    limited,
    groups: [...new Set(groups)],
  };
}
