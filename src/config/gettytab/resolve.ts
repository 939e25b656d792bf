// Gives a class its effective values: its own, then those of `default`, then the built-in ones.
import type { Diagnostic, Place } from '../diagnostic';
import { CAPABILITIES, PROPERTIES, type Property, type Values } from './capabilities';
import { describeMissingClass, expand, type Setting, withAncestors } from './expand';
import type { Definition, Gettytab } from './parse';

export const DEFAULT_CLASS = 'default';

export interface Origin extends Place {
  /** The first name of the entry in which the field stands. */
  readonly entry: string;
}

export interface Entry extends Values {
  /** The class as it was asked for, or `default` when that had to stand in. */
  readonly name: string;
  /** Where the file gives each value. One that is absent here is the built-in default. */
  readonly given: Readonly<Partial<Record<Property, Origin>>>;
}

export interface Resolution {
  readonly entry: Entry;
  /** Why `default` stands in for the class, if it does. It is among the diagnostics too. */
  readonly fallback: Diagnostic | undefined;
  /** What is wrong in the entries that were read. A field with an error is skipped. */
  readonly diagnostics: readonly Diagnostic[];
}

export const PARITY: readonly Property[] = ['noParity', 'evenParity', 'oddParity', 'anyParity'];

/** The deciding field of each capability. With no definition, those of `default` alone. */
export function settingsOf(table: Gettytab, definition?: Definition): Map<Property, Setting> {
  const settings = new Map(definition && expand(table, definition).settings);
  const base = table.byName.get(DEFAULT_CLASS);
  // Parity is one choice spread over four booleans: `ep` must not lose to the `np` of `default`.
  const choosesParity = PARITY.some((property) => settings.get(property)?.value);
  for (const [property, setting] of base ? expand(table, base).settings : []) {
    if (choosesParity && PARITY.includes(property)) continue;
    if (!settings.has(property)) settings.set(property, setting);
  }
  return settings;
}

export function originOf({ definition, field }: Setting): Origin {
  return { ...field.place, entry: definition.name };
}

function entryOf(name: string, settings: ReadonlyMap<Property, Setting>): Entry {
  const values: Partial<Record<Property, unknown>> = {};
  const given: Partial<Record<Property, Origin>> = {};
  for (const property of PROPERTIES) {
    const setting = settings.get(property);
    values[property] = setting?.value ?? CAPABILITIES[property].default;
    if (setting?.value !== undefined) given[property] = originOf(setting);
  }
  // Each value was decoded by its row's type, which is what `Values` is derived from.
  return { ...(values as Values), name, given };
}

/** Always gives an entry: a line must get a prompt whatever state the file is in. */
export function resolveClass(table: Gettytab, name: string = DEFAULT_CLASS): Resolution {
  const definition = table.byName.get(name);
  const base = table.byName.get(DEFAULT_CLASS);
  const roots = [definition, base].filter((root) => root !== undefined);
  const read = [...withAncestors(table, roots)];
  const diagnostics = [
    ...table.diagnostics,
    ...read.flatMap((entry) => expand(table, entry).diagnostics),
  ];

  let fallback = definition && definition !== base ? expand(table, definition).broken : undefined;
  if (!definition && name !== DEFAULT_CLASS) {
    const place = { file: table.source.path, line: 1, column: 1 };
    fallback = { severity: 'error', place, message: describeMissingClass(table, name) };
    diagnostics.unshift(fallback);
  }
  const settings = settingsOf(table, fallback ? undefined : definition);
  // The class that was meant may have cancelled `al`, and a typo must let nobody in.
  if (fallback) settings.delete('autoLogin');
  return { entry: entryOf(fallback ? DEFAULT_CLASS : name, settings), fallback, diagnostics };
}
