// User lists (`rw`, `ro`, `admin`, `limited`, `users`), and what a mistake in one leaves of it.
import type { UserRule } from '../console';
import { InputError, type Place } from '../diagnostic';
import { findPasted } from '../text';
import type { Budget } from '../budget';
import { placeOf, quote } from '../report';
import { splitList } from './values';

/** Never changed once made, so that consoles can share one. */
export type UserList = readonly UserRule[];

/**
 * Stands in a list for rules that could not be read. They may have overruled any rule before them
 * and any `*`, so only the named rules after the gap still count.
 */
const GAP: UserRule = { name: '', allow: false };

export const NOBODY: UserList = [];
export const UNREADABLE: UserList = [GAP];

export const USER_NAME = /^(?:\*|@?[^!@*"'\s\x00-\x1f\uff01][^!*"'\s\x00-\x1f]*)$/;

/** Which way a rule restricts: a denial in most lists, a mention in `limited`. */
export type Restriction = 'denial' | 'mention';

export class UserLists {
  /** Some text could not be read, and with it perhaps the definition of a group. */
  groupsMayBeMissing = false;
  readonly #budget: Budget;
  readonly #groupNames: ReadonlySet<string>;
  readonly #groups = new Map<string, UserList>();
  readonly #parsed = new Map<string, UserList>();
  readonly #joined = new Map<UserList, Map<UserList, UserList>>();

  /** `groupNames` are all that the file defines, before or after the list at hand. */
  constructor(
    groupNames: ReadonlySet<string>,
    budget: Budget,
    private readonly keepsPlaces = false,
  ) {
    this.#groupNames = groupNames;
    this.#budget = budget;
  }

  defineGroup(name: string, members: UserList): void {
    this.#groups.set(name, members);
    this.#parsed.clear();
  }

  /** The list after a statement with this value. Throws an `InputError`. */
  extend(list: UserList, value: string, restriction: Restriction, at: Place): UserList {
    if (value === '') return NOBODY;
    const rules = this.#parse(value, restriction);
    const placed = (rule: UserRule): UserRule =>
      rule === GAP ? GAP : { ...rule, place: placeOf(at) };
    return this.join(list, this.keepsPlaces ? rules.map(placed) : rules);
  }

  /** The list after a doubtful statement: only what restricts is taken from it. */
  restrict(list: UserList, value: string, restriction: Restriction): UserList {
    if (value === '') return this.join(list, UNREADABLE);
    try {
      const kept = (rule: UserRule): boolean =>
        rule === GAP || rule.allow === (restriction === 'mention');
      return this.join(list, this.#parse(value, restriction).filter(kept));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return UNREADABLE;
    }
  }

  join(first: UserList, second: UserList): UserList {
    if (first.length === 0 || second === UNREADABLE) return second;
    if (second.length === 0) return first;
    const known = this.#joined.get(first) ?? new Map<UserList, UserList>();
    const list = known.get(second) ?? this.#withoutRepeats([...first, ...second]);
    this.#joined.set(first, known.set(second, list));
    return list;
  }

  #withoutRepeats(rules: UserList): UserList {
    this.#budget.spend(rules.length);
    const last = new Map<string, UserRule>();
    for (const rule of rules) {
      last.delete(rule.name);
      last.set(rule.name, rule);
    }
    return [...last.values()];
  }

  #parse(value: string, restriction: Restriction): UserList {
    const key = `${restriction} ${this.groupsMayBeMissing} ${value}`;
    const list =
      this.#parsed.get(key) ??
      this.#withoutRepeats(splitList(value).flatMap((entry) => this.#expand(entry, restriction)));
    this.#parsed.set(key, list);
    return list;
  }

  #expand(entry: string, restriction: Restriction): UserList {
    const allow = !entry.startsWith('!');
    const name = allow ? entry : entry.slice(1);
    const members = this.#groups.get(name);
    if (members) {
      this.#budget.spend(members.length);
      return allow
        ? members
        : members.map((rule) => (rule === GAP ? GAP : { ...rule, allow: !rule.allow }));
    }
    if (!USER_NAME.test(name) || findPasted(name)) {
      throw new InputError(
        `${quote(entry)} is not NAME, @GROUP or *, with or without a ! joined to it`,
      );
    }
    if (allow === (restriction === 'mention') && !/^[@*]/.test(name)) {
      if (this.#groupNames.has(name)) {
        throw new InputError(
          `group ${quote(name)} is defined further down: move it above this line`,
        );
      }
      if (this.groupsMayBeMissing) {
        throw new InputError(`${quote(name)} may be a group from the text that could not be read`);
      }
    }
    return [{ name, allow }];
  }
}

/** The rules that count, for lists that are read one after the other as if they were one. */
export function closeGaps(lists: readonly UserList[], restriction: Restriction): UserList[] {
  const last = lists.findLastIndex((list) => list.includes(GAP));
  if (last < 0) return [...lists];
  const strict = restriction === 'mention';
  return lists.map((list, index) => {
    const gap = index < last ? list.length : list.indexOf(GAP);
    const rules = list.filter(
      ({ name, allow }, at) => list[at] !== GAP && (allow === strict || (at > gap && name !== '*')),
    );
    return list.includes(GAP) ? [...rules, { name: '*', allow: strict }] : rules;
  });
}
