// Takes the blocks of conserver.cf in order, and keeps what each defines.
import type { AccessBlock } from '../access';
import { formatPlace, InputError, type Place } from '../diagnostic';
import { strictest, type Settings } from '../settings';
import { findPasted } from '../text';
import type { UnknownSetting } from '../unknown-settings';
import { closeAccess, closeGroup, closeRights } from './actions';
import type { Block } from './blocks';
import {
  byKeywords,
  machineOf,
  nameOrAll,
  restrictAccess,
  restrictConfig,
  restrictConsole,
} from './damage';
import { Budget } from '../budget';
import type { BreakValues, ConfigDraft, ConsoleDraft, GroupDraft } from './drafts';
import type { Scope, TaskValues } from './drafts';
import { HostListDraft, REJECT_ALL, REJECT_REMOTE } from './hosts';
import { BLOCKS } from './keywords';
import { placeOf, quote, type Report } from '../report';
import { BUILT_IN_BREAKS, type NamedDraft } from './resolve';
import { applyStatements, type Keywords } from './statements';
import { closeGaps, NOBODY, UNREADABLE, UserLists } from './users';
import { parseSlot, parseTaskId } from './values';

export interface ConfigBlock {
  /** The machine that the block is for, or `*` for all. */
  readonly machine: string;
  readonly settings: Partial<Settings>;
}

export interface UnknownConfig extends UnknownSetting {
  readonly block: ConfigBlock;
}

export class Definitions {
  /** By name in lower case. */
  readonly consoles = new Map<string, NamedDraft>();
  readonly configs: ConfigBlock[] = [];
  readonly defaultAccessAt = new Map<ConfigBlock, Place>();
  hasDamagedConfig = false;
  readonly unknown: UnknownConfig[] = [];
  readonly breaks = new Map<string, BreakValues>(BUILT_IN_BREAKS);
  readonly tasks = new Map<string, TaskValues>();
  readonly budget = new Budget();
  readonly #scope: Scope;
  readonly #report: Report;

  /** `barsLoopback`: text that cannot be read has a rule against this machine's own callers. */
  constructor(
    blocks: readonly Block[],
    report: Report,
    keepsPlaces: boolean,
    private readonly barsLoopback: boolean,
  ) {
    const groupNames = blocks.filter(({ type }) => type === 'group').map(({ name }) => name);
    const users = new UserLists(new Set(groupNames), this.budget, keepsPlaces);
    this.#scope = { users, defaults: new Map(), access: new Map(), budget: this.budget };
    this.#report = report;
  }

  /** To be called with each of the blocks, in their order. */
  add(block: Block): void {
    this.#take(block);
    const guessed = block.type === undefined && byKeywords(block);
    if (guessed) this.#take(guessed);
  }

  get access(): AccessBlock[] {
    const blocks = [...this.#scope.access.values()];
    const admins = closeGaps(
      blocks.map((block) => block.admins),
      'denial',
    );
    const limited = closeGaps(
      blocks.map((block) => block.limited),
      'mention',
    );
    return blocks.map((block, index) => ({
      ...block,
      admins: admins[index] ?? [],
      limited: limited[index] ?? [],
    }));
  }

  #take(block: Block): void {
    const pasted = findPasted(block.name);
    if (pasted) this.#report.add('warning', block.place, `in the block's name, ${pasted.message}`);
    switch (block.type) {
      case 'console':
        return this.#console(block);
      case 'default':
        return this.#default(block);
      case 'access':
        return this.#access(block);
      case 'group':
        return this.#group(block);
      case 'config':
        return this.#config(block);
      case 'break':
        return this.#slot(block, BLOCKS.break, this.breaks, parseSlot, {});
      case 'task':
        return this.#slot(block, BLOCKS.task, this.tasks, parseTaskId, {});
      default:
        return this.#unreadable(block);
    }
  }

  /** The lost text may have rejected hosts or defined groups. This machine's users stay able to mend it, if they were. */
  #unreadable(block: Block): void {
    const { users, access } = this.#scope;
    if (users.groupsMayBeMissing) return;
    users.groupsMayBeMissing = true;
    const [hosts, who] = this.barsLoopback ? [REJECT_ALL, 'all'] : [REJECT_REMOTE, 'other'];
    // No block's name holds a line end, so none replaces this entry.
    access.set('\n', { machine: '*', hosts, admins: NOBODY, limited: UNREADABLE });
    const outcome = `${who} machines are rejected unless an access block above this line admits them`;
    this.#report.add('warning', block.place, `until this is mended, ${outcome}`);
  }

  #console(block: Block): void {
    const base = this.#scope.defaults.get('*');
    const draft = this.#newDraft(base);
    applyStatements(block, BLOCKS.console, draft, this.#report, restrictConsole);
    if (block.incomplete) closeRights(draft);

    const key = block.name.toLowerCase();
    const earlier = this.consoles.get(key);
    this.consoles.delete(key);
    if (block.dropped) return;
    if (earlier) {
      this.#report.error(
        block.place,
        `console ${quote(block.name)} replaces the one at ${formatPlace(earlier.place)}`,
      );
    }
    this.consoles.set(key, { name: block.name, place: block.place, draft });
  }

  #newDraft(base?: ConsoleDraft): ConsoleDraft {
    const { rw = NOBODY, ro = NOBODY } = base ?? {};
    // Adding to a copy made with `...` gives every console a hidden class of its own, which is slow.
    const values = Object.assign({}, base?.values);
    return { scope: this.#scope, values, rw, ro, aliases: NO_ALIASES };
  }

  #default(block: Block): void {
    const draft = this.#newDraft();
    applyStatements(block, BLOCKS.default, draft, this.#report, restrictConsole);
    if (block.incomplete) closeRights(draft);
    const set = Object.entries(draft.values).filter(([, value]) => value !== undefined);
    this.#scope.defaults.set(nameOrAll(block).toLowerCase(), {
      ...draft,
      values: Object.fromEntries(set),
    });
  }

  #access(block: Block): void {
    const draft = {
      scope: this.#scope,
      hosts: new HostListDraft(),
      admins: NOBODY,
      limited: NOBODY,
    };
    if (block.incomplete) closeAccess(draft);
    applyStatements(block, BLOCKS.access, draft, this.#report, restrictAccess);
    if (block.incomplete) closeAccess(draft);

    const machine = machineOf(block);
    const { access } = this.#scope;
    if (access.delete(machine.toLowerCase())) {
      this.#report.add(
        'warning',
        block.place,
        `this replaces the earlier access block ${quote(machine)} and all its rules`,
      );
    }
    const { admins, limited } = draft;
    access.set(machine.toLowerCase(), {
      machine,
      place: placeOf(block.place),
      hosts: draft.hosts.finish(),
      admins,
      limited,
    });
  }

  #group(block: Block): void {
    const draft: GroupDraft = { scope: this.#scope, users: NOBODY };
    applyStatements(block, BLOCKS.group, draft, this.#report, closeGroup);
    if (block.dropped || block.incomplete) closeGroup(draft);
    if (block.mayBeMisnamed) this.#scope.users.groupsMayBeMissing = true;
    if (nameOrAll(block) !== block.name) this.#scope.users.groupsMayBeMissing = true;
    else this.#scope.users.defineGroup(block.name, draft.users);
  }

  #config(block: Block): void {
    const draft: ConfigDraft = { settings: {} };
    const errorsBefore = this.#report.errorCount;
    const unknown: UnknownSetting[] = [];
    applyStatements(block, BLOCKS.config, draft, this.#report, (_, keyword, value, place) => {
      restrictConfig(draft, keyword, value);
      unknown.push({ place: placeOf(place), text: `${keyword} ${value}` });
    });
    if (block.incomplete) unknown.push({ place: placeOf(block.place) });
    this.hasDamagedConfig ||= this.#report.errorCount > errorsBefore;
    if (block.incomplete)
      draft.settings = { ...draft.settings, ...strictest('defaultAccess', 'passwordFile') };
    const config = { machine: machineOf(block), settings: draft.settings };
    this.configs.push(config);
    for (const one of unknown) this.unknown.push({ ...one, block: config });
    if (draft.defaultAccessAt) this.defaultAccessAt.set(config, draft.defaultAccessAt);
  }

  #slot<Values>(
    block: Block,
    keywords: Keywords<{ values: Values }>,
    slots: Map<string, Values>,
    parseId: (name: string) => string,
    values: Values,
  ): void {
    if (block.dropped) return;
    applyStatements(block, keywords, { values }, this.#report);
    try {
      slots.set(parseId(block.name), values);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.#report.error(block.place, error.message);
    }
  }
}

const NO_ALIASES: readonly string[] = [];
