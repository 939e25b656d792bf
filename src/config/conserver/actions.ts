// What the keywords of conserver.cf do with their values.
import type { HostVerdict } from '../access';
import { InputError } from '../diagnostic';
import { isGuardKey, parseSetting, SETTINGS, strictest, type SettingKey } from '../settings';
import { didYouMean, nearest } from '../text';
import type { AccessDraft, ConfigDraft, ConsoleDraft, GroupDraft } from './drafts';
import { OPTION_WORDS, WORKAROUNDS } from './drafts';
import { placeOf, quote } from '../report';
import type { Action, Complain } from './statements';
import { parseSubstitution, type Substitution } from './substitution';
import { UNREADABLE, type Restriction } from './users';
import { parseChoice, parseFlag, parseInteger, parseRunAs, parseTimestamp } from './values';
import { splitList, type RunAs } from './values';

// Every connection is held against every host rule, so far fewer of them are bearable.
const HOST_RULE_COST = 256;
// Each suggestion compares with them all.
const MAX_NAMES_TO_SUGGEST_FROM = 200;

export interface ValueType<T> {
  readonly type: string;
  readonly form: Action<unknown>['form'];
  parse(text: string): T;
}

export const word = <T>(type: string, parse: (text: string) => T): ValueType<T> => ({
  type,
  form: 'word',
  parse,
});
export const text = (type: string): ValueType<string> => ({ type, form: 'text', parse: String });
export const secret = <T>(parse: (text: string) => T): ValueType<T> => ({
  type: 'TEXT',
  form: 'secret',
  parse,
});
export const choice = <Word extends string>(words: readonly Word[]): ValueType<Word> =>
  word(words.join('|'), (given) => parseChoice(given, words));
export const integer = (least: number, most: number): ValueType<number> =>
  word('NUMBER', (given) => parseInteger(given, least, most));

export const FLAG = word('yes|no', parseFlag);
export const SUBSTITUTION: ValueType<Substitution> = word('c=t[n]f,...', (given) =>
  parseSubstitution(given, 'chrb', 'pP'),
);

/** Stores a value; `""` unsets it. */
export function set<Key extends string, T>(
  key: Key,
  { type, form, parse }: ValueType<T>,
): Action<{ readonly values: { [K in Key]?: T } }> {
  return {
    type,
    form,
    apply({ values }, value) {
      values[key] = value === '' ? undefined : parse(value);
    },
  };
}

/** A statement that is lost would leave its command to run as root, so it counts all the same. */
export function runAs<Key extends string>(
  key: Key,
): Action<{ readonly values: { [K in Key]?: RunAs } }> {
  return {
    ...set(key, word('[USER][:GROUP]', parseRunAs)),
    guards: false,
    restrict({ values }, value) {
      const [user, ...rest] = value.split(':');
      if (value !== '') values[key] = { user, group: rest.join(':') };
    },
  };
}

/** Calls `take` for each entry; one that it refuses does not stop the others. */
function eachEntry(value: string, complain: Complain, take: (entry: string) => void): void {
  for (const entry of splitList(value)) {
    try {
      take(entry);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      complain(error.message);
    }
  }
}

export function idList(
  key: 'breaklist' | 'tasklist',
  parseId: (text: string) => string,
): Action<ConsoleDraft> {
  return {
    type: 'ID,...|*',
    form: 'names',
    apply({ values }, value, complain) {
      const ids = new Set<string>();
      eachEntry(value, complain, (entry) => ids.add(entry === '*' ? entry : parseId(entry)));
      values[key] = [...ids].join('');
    },
  };
}

const resemblesLogin = (word: string): boolean =>
  'login'.startsWith(word.toLowerCase()) || nearest(word, ['login']) !== undefined;

export const options: Action<ConsoleDraft> = {
  type: '[!]OPTION,...',
  form: 'names',
  apply({ values }, value, complain) {
    if (value === '') for (const option of OPTION_WORDS) values[option] = undefined;
    if (value.endsWith('!')) values.login = false;
    let previous = '';
    eachEntry(value, complain, (entry) => {
      // A `!` that stands apart is an error, but must not turn into the opposite.
      const negated = entry.startsWith('!') || previous === '!';
      previous = entry;
      const letters = entry.replace(/[^a-z]/gi, '');
      const isGarbled = entry !== '!' && entry.toLowerCase() !== 'login';
      if ((negated || isGarbled) && resemblesLogin(letters)) values.login = false;
      values[parseChoice(entry.replace(/^!/, ''), OPTION_WORDS)] = !negated;
    });
  },
  restrict({ values }, value) {
    for (const [, word = ''] of value.matchAll(/[!\0]\s*([^\s,]*)/g))
      if (resemblesLogin(word)) values.login = false;
  },
  guards: false,
};

export const workarounds: Action<ConsoleDraft> = {
  type: '[!]WORKAROUND,...',
  form: 'names',
  apply({ values }, value, complain) {
    const chosen = new Set<string>();
    eachEntry(value, complain, (entry) => {
      const given = entry.replace(/^!/, '').replace('capabilities', 'capabilites');
      chosen[entry.startsWith('!') ? 'delete' : 'add'](parseChoice(given, WORKAROUNDS));
    });
    values.ipmiworkaround = [...chosen];
  },
};

export const timestamp: Action<ConsoleDraft> = {
  type: '[NUMBER[m|h|d|l]][a][b][t]',
  form: 'word',
  apply({ values }, value) {
    const marks = (values.markFlags = parseTimestamp(value));
    values.markInterval = marks.everySeconds || marks.everyLines ? marks : undefined;
  },
};

export const aliases: Action<ConsoleDraft> = {
  type: 'NAME,...',
  form: 'names',
  apply(draft, value) {
    draft.scope.budget.spend(draft.aliases.length);
    draft.aliases = value === '' ? [] : [...draft.aliases, ...splitList(value)];
  },
};

function defined<T>(
  blocks: ReadonlyMap<string, T>,
  type: string,
  name: string,
  outcome: string,
): T {
  const block = blocks.get(name.toLowerCase());
  if (block) return block;
  const hint = blocks.size > MAX_NAMES_TO_SUGGEST_FROM ? '' : didYouMean(name, blocks.keys());
  throw new InputError(`no ${type} block ${quote(name)} stands above, so ${outcome}${hint}`);
}

export function closeRights(draft: ConsoleDraft): void {
  draft.rw = draft.ro = UNREADABLE;
}

export const includeDefault: Action<ConsoleDraft> = {
  type: 'NAME',
  form: 'text',
  apply(draft, name) {
    const { defaults, users } = draft.scope;
    const other = defined(defaults, 'default', name, 'only users named after this are admitted');
    Object.assign(draft.values, other.values);
    draft.rw = users.join(draft.rw, other.rw);
    draft.ro = users.join(draft.ro, other.ro);
  },
  restrict: closeRights,
};

export function closeAccess(draft: AccessDraft): void {
  draft.hosts.lose('rejected');
  draft.admins = draft.limited = UNREADABLE;
}

export const includeAccess: Action<AccessDraft> = {
  type: 'NAME',
  form: 'text',
  apply(draft, name) {
    const { access, users, budget } = draft.scope;
    const other = defined(access, 'access', name, 'hosts that no earlier rule names are rejected');
    budget.spend(other.hosts.length * HOST_RULE_COST);
    draft.hosts.append(other.hosts);
    draft.admins = users.join(draft.admins, other.admins);
    draft.limited = users.join(draft.limited, other.limited);
  },
  restrict: closeAccess,
};

export function userList<Key extends 'rw' | 'ro' | 'admins' | 'limited' | 'users'>(
  key: Key,
  restriction: Restriction = 'denial',
): Required<Action<Pick<GroupDraft, 'scope'> & Record<Key, GroupDraft['users']>>> {
  type Lists = Record<Key, GroupDraft['users']>;
  return {
    type: '[!]USER,...',
    form: 'names',
    guards: true,
    apply(draft, value, _complain, place) {
      const lists: Lists = draft;
      lists[key] = draft.scope.users.extend(lists[key], value, restriction, place);
    },
    restrict(draft, value) {
      const lists: Lists = draft;
      lists[key] = draft.scope.users.restrict(lists[key], value, restriction);
    },
  };
}

/** A group can be used with `!`, so a member that is lost may be a denial that is lost. */
export function closeGroup(draft: GroupDraft): void {
  draft.users = UNREADABLE;
}

export const members: Action<GroupDraft> = { ...userList('users'), restrict: closeGroup };

export function hostList(verdict: HostVerdict): Required<Action<AccessDraft>> {
  return {
    type: 'HOST,...',
    form: 'names',
    guards: true,
    apply: ({ hosts }, value, complain, place) => hosts.add(verdict, value, complain, place),
    restrict({ hosts }, value, place) {
      if (value === '') hosts.lose(verdict);
      else if (verdict !== 'trusted') hosts.add('rejected', value, () => {}, place);
    },
  };
}

/** `strictest` is what holds if the statement cannot be read. */
export function setting(key: SettingKey, type: string): Action<ConfigDraft> {
  const isSwitch = typeof SETTINGS[key].fallback === 'boolean';
  return {
    type,
    form: 'word',
    guards: false,
    apply(draft, value) {
      const change =
        value === '' && !isSwitch ? { [key]: undefined } : parseSetting(key, value || 'no');
      draft.settings = { ...draft.settings, ...change };
    },
    restrict(draft) {
      if (isGuardKey(key)) draft.settings = { ...draft.settings, ...strictest(key) };
    },
  };
}

const anyAccess = setting('defaultAccess', 'rejected|allowed|trusted');

/** The flag may be cut short; here a slip must not pass for `trusted`. */
export const defaultAccess: Action<ConfigDraft> = {
  ...anyAccess,
  apply(draft, value, complain, place) {
    anyAccess.apply(draft, value && parseChoice(value, anyAccess.type.split('|')), complain, place);
    draft.defaultAccessAt = placeOf(place);
  },
};
