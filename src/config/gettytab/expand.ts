// Follows an entry's `tc=` fields and finds, for each capability, the field that decides it.
import type { Diagnostic } from '../diagnostic';
import { didYouMean } from '../text';
import { type Property, propertyOf, type Value } from './capabilities';
import { diagnose, excerpt, readField } from './field';
import type { Definition, Field, Gettytab } from './parse';

// As in BSD's getcap.
export const MAX_CONTINUATION_DEPTH = 32;
// Fields of one class with every `tc=` written out. Real classes have a few dozen.
export const MAX_EXPANDED_FIELDS = 10_000;
// Names compared per file in search of "did you mean": thousands of mistakes would take minutes.
const SUGGESTION_BUDGET = 100_000;

export interface DecidedValue {
  readonly definition: Definition;
  readonly field: Field;
  /** None when the field cancels. */
  readonly value: Value | undefined;
}

export interface ExpandedEntry {
  readonly settings: ReadonlyMap<Property, DecidedValue>;
  /** The entries that its own `tc=` fields name. */
  readonly parents: readonly Definition[];
  /** What is wrong in its own fields. */
  readonly diagnostics: readonly Diagnostic[];
  /** The first `tc=`, here or further down, that could not be followed. */
  readonly broken: Diagnostic | undefined;
  /** It is, or takes in, a class of the built-in table, and so rests on that table's `default`. */
  readonly borrows: boolean;
  readonly depth: number;
  readonly size: number;
}

// Each entry is expanded once, so that a whole file costs no more than the sum of its entries.
const expansions = new WeakMap<Definition, ExpandedEntry>();

const namesCompared = new WeakMap<Gettytab, number>();

function suggestClass(table: Gettytab, name: string): string {
  const compared = (namesCompared.get(table) ?? 0) + table.byName.size;
  namesCompared.set(table, compared);
  if (compared > SUGGESTION_BUDGET) return '';
  return didYouMean(name, [...table.byName.keys(), ...(table.builtIn?.().byName.keys() ?? [])]);
}

/** The table's own class of that name, or else the built-in one. */
export function findClass(table: Gettytab, name: string): Definition | undefined {
  return table.byName.get(name) ?? table.builtIn?.().byName.get(name);
}

/** What only makes sense with `al`, and may let anyone in without it. */
const AUTO_LOGIN: readonly Property[] = ['autoLogin', 'loginArguments', 'notice'];

export function dropAutoLogin(settings: Map<Property, DecidedValue>): void {
  if (settings.get('autoLogin')?.value === undefined) return;
  for (const property of AUTO_LOGIN) settings.delete(property);
}

/** A class of the built-in table. Whoever left it out of their file may have meant to be rid of its `al`. */
export function borrow(table: Gettytab, name: string): ExpandedEntry | undefined {
  const builtIn = table.builtIn?.();
  const definition = builtIn?.byName.get(name);
  if (!builtIn || !definition) return undefined;
  const expansion = expand(builtIn, definition);
  const settings = new Map(expansion.settings);
  dropAutoLogin(settings);
  return { ...expansion, settings, borrows: true };
}

export function describeMissingClass(table: Gettytab, name: string): string {
  const hint = suggestClass(table, name) || ': add it, or name another';
  return `there is no class "${excerpt(name)}"${hint}`;
}

interface Frame {
  readonly definition: Definition;
  readonly steps: Generator<Definition, ExpandedEntry, ExpandedEntry | string>;
}

/** Yields each entry it needs, and is given that entry's expansion or why there is none. */
function* expandOne(table: Gettytab, definition: Definition): Frame['steps'] {
  const settings = new Map<Property, DecidedValue>();
  const parents: Definition[] = [];
  const diagnostics: Diagnostic[] = [];
  let broken: Diagnostic | undefined;
  let [depth, size, following, borrows] = [0, 0, true, false];
  const tooLarge = `"${excerpt(definition.name)}" expands to more than the limit of ${MAX_EXPANDED_FIELDS} fields`;
  for (const field of definition.fields) {
    const fail = (message: string): void => {
      const diagnostic: Diagnostic = { severity: 'error', place: field.place, message };
      diagnostics.push(diagnostic);
      broken ??= diagnostic;
    };
    if (++size > MAX_EXPANDED_FIELDS) {
      fail(tooLarge);
      break;
    }
    const { effect, flaws } = readField(field.text);
    diagnostics.push(...diagnose(field, flaws));
    if (effect === 'ignored') continue;
    const value = effect === 'cancels' ? undefined : effect.value;
    const property = propertyOf(field.code);
    if (property) {
      if (!settings.has(property)) settings.set(property, { definition, field, value });
      continue;
    }
    if (typeof value !== 'string') following = false;
    if (typeof value !== 'string' || !following) continue;
    const parent = table.byName.get(value);
    if (parent) parents.push(parent);
    const inherited = parent
      ? yield parent
      : (borrow(table, value) ?? describeMissingClass(table, value));
    if (typeof inherited === 'string') {
      fail(inherited);
    } else if (inherited.broken) {
      broken ??= inherited.broken;
    } else if (inherited.depth >= MAX_CONTINUATION_DEPTH) {
      fail(
        `tc= goes deeper than the limit of ${MAX_CONTINUATION_DEPTH} entries: shorten the chain`,
      );
    } else if (size + inherited.size > MAX_EXPANDED_FIELDS) {
      fail(tooLarge);
      break;
    } else {
      depth = Math.max(depth, inherited.depth + 1);
      size += inherited.size;
      borrows ||= inherited.borrows;
      for (const [name, setting] of inherited.settings) {
        if (!settings.has(name)) settings.set(name, setting);
      }
    }
  }
  return { settings, parents, diagnostics, broken, borrows, depth, size };
}

function describeLoop(stack: readonly Frame[], from: number): string {
  const shown = stack.slice(from, from + MAX_CONTINUATION_DEPTH);
  const names = shown.map(({ definition }) => excerpt(definition.name));
  if (from + shown.length < stack.length) names.push('...');
  return `tc= makes a loop (${[...names, names[0]].join(' -> ')}): remove one of its links`;
}

/** The stack is our own because a chain may be as long as the file. */
export function expand(table: Gettytab, root: Definition): ExpandedEntry {
  const stack: Frame[] = [];
  const open = new Map<Definition, number>();
  const enter = (definition: Definition): ExpandedEntry | string => {
    const position = open.get(definition);
    if (position !== undefined) return describeLoop(stack, position);
    const known = expansions.get(definition);
    if (known) return known;
    open.set(definition, stack.length);
    stack.push({ definition, steps: expandOne(table, definition) });
    // A generator ignores what its first step is given.
    return '';
  };
  let answer = enter(root);
  for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
    const step = frame.steps.next(answer);
    if (step.done) {
      expansions.set(frame.definition, step.value);
      open.delete(frame.definition);
      stack.pop();
    }
    answer = step.done ? step.value : enter(step.value);
  }
  if (typeof answer === 'string') throw new Error('an expansion was left unfinished');
  return answer;
}

/** The entry and all that it takes in through `tc=`. */
export function withAncestors(table: Gettytab, roots: readonly Definition[]): Set<Definition> {
  const found = new Set(roots);
  for (const definition of found) {
    for (const parent of expand(table, definition).parents) found.add(parent);
  }
  return found;
}
