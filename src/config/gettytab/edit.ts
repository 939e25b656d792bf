// Edits a gettytab's text. Each edit gives a new `Source`, or throws an `InputError`.
import { InputError } from '../diagnostic';
import type { Source } from '../source';
import { findPasted } from '../text';
import { capabilityOf, propertyOf } from './capabilities';
import { describeMissingClass, expand, findClass } from './expand';
import { describeUnknown, readField } from './field';
import { type Assignable, requireSoundField, spellField } from './format';
import {
  type Definition,
  type Field,
  type Gettytab,
  parseGettytab,
  splitField,
  titleOf,
} from './parse';
import { DEFAULT_CLASS, PARITY, settingsNamed, settingsOf } from './resolve';
import * as splice from './splice';

export function requireClass(table: Gettytab, name: string): Definition {
  const definition = table.byName.get(name);
  if (definition) return definition;
  const problem = findClass(table, name)
    ? `"${name}" is not in this file, but built in`
    : describeMissingClass(table, name);
  throw new InputError(`${table.source.path}: ${problem}`);
}

interface Behind {
  /** Gives the table that supplies the classes which the file lacks. */
  readonly builtIn?: Gettytab['builtIn'];
}

function open(
  source: Source,
  name: string,
  { builtIn }: Behind = {},
): { table: Gettytab; definition: Definition } {
  const table = parseGettytab(source, builtIn);
  return { table, definition: requireClass(table, name) };
}

/** What the entries say, whatever their layout. `code` is left out of the entry `name`. */
function outline(table: Gettytab, skip: { name: string; code?: string }): string {
  const target = table.byName.get(skip.name);
  const entries = table.definitions
    .filter((definition) => definition !== target || skip.code !== undefined)
    .map((definition) => {
      const fields = definition.fields.filter((f) => definition !== target || f.code !== skip.code);
      return [definition.names, fields].map((spans) => spans.map(({ text }) => text));
    });
  return JSON.stringify(entries);
}

/** The last guard: stray backslashes and comments can make any change reach further than meant. */
function requireSame(before: string, after: string, { path }: Source): void {
  if (before === after) return;
  throw new InputError(
    `${path}: the lines around this entry are joined in a way that the change would upset: ` +
      'make it with "gettyplex tab edit"',
  );
}

function changingOnly(source: Source, name: string, code: string, result: Source): Source {
  const [before, after] = [parseGettytab(source), parseGettytab(result)];
  requireSame(outline(before, { name, code }), outline(after, { name, code }), source);
  return result;
}

/** Last first, so that the offsets of the others stay true. */
function removeFields(source: Source, name: string, doomed: readonly Field[]): Source {
  return doomed.reduceRight((current, { start }) => {
    const { definition } = open(current, name);
    const field = definition.fields.find((candidate) => candidate.start === start);
    return field ? splice.removeField(current, definition, field) : current;
  }, source);
}

function place(source: Source, name: string, text: string): Source {
  const { table, definition } = open(source, name);
  const { code } = splitField(text);
  const own = definition.fields.filter((field) => field.code === code);
  const [first] = own;
  const continuation = definition.fields.find((field) => field.code === 'tc');
  if (code === 'tc' && own.length > 1) {
    throw new InputError(`"${name}" has ${own.length} tc= fields: unset tc first, or use "edit"`);
  }
  if (!continuation || (first && first.start <= continuation.start)) {
    if (first?.text === text) return source;
    return first
      ? splice.replaceField(source, first, text)
      : splice.appendField(source, definition, text);
  }
  const property = propertyOf(code);
  const deciding = property && expand(table, definition).settings.get(property)?.field;
  if (deciding && deciding === first && deciding.text === text) return source;
  return splice.insertBefore(removeFields(source, name, own), continuation, text);
}

/** Puts a field, spelled as the file has it (`sp#9600`, `im=\r\n`), where it takes effect. */
export function setField(source: Source, name: string, text: string): Source {
  requireSoundField(text);
  return changingOnly(source, name, splitField(text).code, place(source, name, text));
}

/** Gives a capability of the class this value, escaped as the file needs it. */
export function setCapability(
  source: Source,
  name: string,
  code: string,
  value: Assignable,
): Source {
  return setField(source, name, spellField(code, value));
}

/**
 * Leaves the capability at its built-in default: removes the class's own fields and cancels what it
 * would inherit. With `inherit`, only removes. Also removes a misspelt field of that name.
 */
export function unsetCapability(
  source: Source,
  name: string,
  code: string,
  { inherit = false, builtIn }: { inherit?: boolean } & Behind = {},
): Source {
  const own = open(source, name).definition.fields.filter((field) => field.code === code);
  if (own.length === 0 && !capabilityOf(code)) throw new InputError(describeUnknown(code));
  const property = propertyOf(code);
  const isSet = (candidate: Source): boolean => {
    const { table, definition } = open(candidate, name, { builtIn });
    return !!property && settingsOf(table, definition).get(property)?.value !== undefined;
  };
  const removed = changingOnly(source, name, code, removeFields(source, name, own));
  if (inherit || !isSet(removed)) return removed;
  return setField(removeFields(source, name, own.slice(1)), name, `${code}@`);
}

function requireFreeName(table: Gettytab, name: string): void {
  const pasted = findPasted(name);
  if (pasted) throw new InputError(`in the name "${name}", ${pasted.message}`);
  if (!/^(?![#\s])[^:\\^\p{Cc}]+(?<!\s)$/u.test(name)) {
    const rule = 'leave out colons, backslashes, carets, a leading # and blanks at the ends';
    throw new InputError(`${JSON.stringify(name)} cannot name a class: ${rule}`);
  }
  const taken = table.byName.get(name)?.names[0].place;
  if (taken)
    throw new InputError(
      `${taken.file}:${taken.line}: there is a class "${name}" already: change it with "tab set", or choose another name`,
    );
}

/** Adds an entry at the end. `names` may hold aliases (`a|b`); `from` becomes its `tc=`. */
export function addClass(
  source: Source,
  names: string,
  { from, builtIn }: { from?: string } & Behind = {},
): Source {
  const table = parseGettytab(source, builtIn);
  const [name = '', ...aliases] = names.split('|');
  for (const each of [name, ...aliases]) requireFreeName(table, each);
  if (from !== undefined && !findClass(table, from)) requireClass(table, from);
  const lines =
    from === undefined ? [`${names}:`] : [`${names}:\\`, `\t:${spellField('tc', from)}:`];
  const result = splice.appendLines(source, lines);
  requireClass(parseGettytab(result), name);
  requireSame(outline(table, { name }), outline(parseGettytab(result), { name }), source);
  return result;
}

const ROW_WIDTH = 64;

/** Writes a built-in class that the file lacks into it, whole, so that it goes on meaning the same. */
export function adoptClass(table: Gettytab, name: string): Source {
  const builtIn = table.byName.has(name) ? undefined : findClass(table, name);
  if (!builtIn) return requireClass(table, name) && table.source;
  const settings = settingsNamed(table, name);
  const unwanted = [...settingsOf(table)].filter(
    ([property, { value }]) =>
      value !== undefined && !settings.has(property) && !PARITY.includes(property),
  );
  const fields = [
    ...[...settings.values()].map(({ field }) => field.text),
    ...unwanted.map(([, { field }]) => `${field.code}@`),
  ];
  const rows: string[] = [];
  for (const field of fields) {
    const last = rows.pop() ?? '';
    rows.push(
      ...(last && last.length + field.length > ROW_WIDTH
        ? [last, `:${field}`]
        : [`${last}:${field}`]),
    );
  }
  const names = builtIn.names.map(({ text }) => text).filter((each) => !table.byName.has(each));
  const lines = [names.join('|'), ...rows.map((row) => `\t${row}`)];
  const result = splice.appendLines(
    table.source,
    lines.map((line, index) => `${line}:${index < rows.length ? '\\' : ''}`),
  );
  requireSame(outline(table, { name }), outline(parseGettytab(result), { name }), table.source);
  return result;
}

/** The other entries that need this one, as in `d300 (nx)`. */
function usersOf(table: Gettytab, target: Definition): string[] {
  const namesTarget = ({ code, text }: Field): boolean => {
    if (code !== 'tc' && code !== 'nx') return false;
    const { effect } = readField(text);
    return typeof effect === 'object' && table.byName.get(String(effect.value)) === target;
  };
  const isDefault = table.byName.get(DEFAULT_CLASS) === target;
  return table.definitions.flatMap((definition) => {
    if (definition === target) return [];
    if (isDefault) return [titleOf(definition)];
    const field = definition.fields.find(namesTarget);
    return field ? [`${titleOf(definition)} (${field.code})`] : [];
  });
}

/** Removes an entry's lines and leaves the comments. Refuses while other classes use it. */
export function removeClass(source: Source, name: string): Source {
  const { table, definition } = open(source, name);
  const users = usersOf(table, definition);
  if (users.length > 0) {
    throw new InputError(`"${name}" is used by ${users.join(', ')}: change or remove those first`);
  }
  const result = splice.removeLines(source, definition);
  requireSame(outline(table, { name }), outline(parseGettytab(result), { name: '' }), source);
  return result;
}
