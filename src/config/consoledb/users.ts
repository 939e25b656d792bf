// Works out whom the uid and gid pairs of a consoledb admit.
import { Budget } from '../budget';
import { quote, type Report } from '../report';
import type { UserRule } from '../console';
import { didYouMean } from '../text';
import { pairsOf, type NdbEntry } from './ndb';

// Each suggestion looks at every group.
const MAX_SUGGESTIONS = 20;
// Leaves eight million rules: 10,000 consoles with a different 800 users each.
const COST_OF_A_RULE = 4;

export class Users {
  readonly #groups = new Map<string, readonly UserRule[]>();
  /** Consoles with the same users share one list. */
  readonly #lists = new Map<string, readonly UserRule[]>();
  readonly #budget = new Budget();
  #suggestions = 0;

  constructor(private readonly report: Report) {}

  defineGroup(name: string, entry: NdbEntry): void {
    this.#groups.set(name, this.#named(entry));
  }

  /** Throws an `InputError` once the groups have been expanded too far. */
  admittedBy(entry: NdbEntry): readonly UserRule[] {
    const rules = this.#named(entry);
    const groups = [...new Set(this.#groupsOf(entry))];
    const key = JSON.stringify([rules.map(({ name }) => name), groups]);
    let list = this.#lists.get(key);
    if (!list) {
      const members = groups.map((name) => this.#groups.get(name) ?? []);
      this.#budget.spend(COST_OF_A_RULE * members.reduce((sum, { length }) => sum + length, 0));
      for (const group of members) for (const rule of group) rules.push(rule);
      this.#lists.set(key, (list = rules));
    }
    return list;
  }

  #named(entry: NdbEntry): UserRule[] {
    return pairsOf(entry, 'uid').flatMap(({ value, place }) => {
      // In a rule these would stand for everyone and for a system group.
      if (value !== '*' && !value.startsWith('@'))
        return value ? [{ name: value, allow: true }] : [];
      const message = `${quote(value)} admits nobody, as a consoledb has no wildcards or system groups: name each user`;
      this.report.error(place, message);
      return [];
    });
  }

  #groupsOf(entry: NdbEntry): string[] {
    return pairsOf(entry, 'gid').flatMap(({ value, place }) => {
      if (this.#groups.has(value)) return [value];
      const guess = this.#suggestions++ < MAX_SUGGESTIONS && didYouMean(value, this.#groups.keys());
      const fix = guess || ': define it with group= and uid= (system groups do not count)';
      if (value) this.report.error(place, `there is no group ${quote(value)}${fix}`);
      return [];
    });
  }
}
