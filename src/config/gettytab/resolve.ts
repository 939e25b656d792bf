// Gives a class its effective values: its own, then those of `default`, then the built-in ones.
import type { Diagnostic, Place } from '../diagnostic';
import { CAPABILITIES, PROPERTIES, type Property, type Values } from './capabilities';
import {
  borrow,
  describeMissingClass,
  dropAutoLogin,
  expand,
  type ExpandedEntry,
  findClass,
  type DecidedValue,
  withAncestors,
} from './expand';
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

function layered(layers: readonly (ExpandedEntry | undefined)[]): Map<Property, DecidedValue> {
  const settings = new Map<Property, DecidedValue>();
  for (const layer of layers) {
    // Parity is one choice spread over four booleans: `ep` must not lose to the `np` of `default`.
    const hasParity = PARITY.some((property) => settings.get(property)?.value);
    for (const [property, setting] of layer?.settings ?? []) {
      if (hasParity && PARITY.includes(property)) continue;
      if (!settings.has(property)) settings.set(property, setting);
    }
  }
  return settings;
}

/** The deciding field of each capability. With no definition, those of `default` alone. */
export function settingsOf(table: Gettytab, definition?: Definition): Map<Property, DecidedValue> {
  const layers = [definition, table.byName.get(DEFAULT_CLASS)].map(
    (each) => each && expand(table, each),
  );
  const borrows = layers.some((layer) => layer?.borrows);
  return layered([...layers, borrows ? borrow(table, DEFAULT_CLASS) : undefined]);
}

/** As `settingsOf`, for the class of that name in either table. */
export function settingsNamed(table: Gettytab, name: string): Map<Property, DecidedValue> {
  const definition = table.byName.get(name);
  if (definition) return settingsOf(table, definition);
  return layered([borrow(table, name), borrow(table, DEFAULT_CLASS)]);
}

export function originOf({ definition, field }: DecidedValue): Origin {
  return { ...field.place, entry: definition.name };
}

export function entryOf(name: string, settings: ReadonlyMap<Property, DecidedValue>): Entry {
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

/** The speeds that a name such as `115200` or `9600,2400` stands for, where no class has it. */
export function speedsNamed(name: string): number[] {
  const speeds = /^\d{2,8}(,\d{2,8})*$/.test(name) ? name.split(',').map(Number) : [];
  // BSD's files call classes 2 and 10, and no terminal is that slow.
  return speeds.every((speed) => speed >= 50) ? speeds : [];
}

/** `default` at that speed, legible and with a prompt whatever the cable is. */
function atSpeed(entry: Entry, [speed, ...others]: readonly number[]): Entry {
  return {
    ...entry,
    speed,
    inputSpeed: undefined,
    outputSpeed: undefined,
    nextClass: others.length > 0 ? [...others, speed].join(',') : undefined,
    noParity: entry.noParity || !PARITY.some((property) => entry[property]),
    keepCarrierMode: true,
    noCarrierWait: true,
  };
}

/** Always gives an entry: a line must get a prompt whatever state the file is in. */
export function resolveClass(table: Gettytab, name: string = DEFAULT_CLASS): Resolution {
  const definition = table.byName.get(name);
  if (!definition && table.builtIn?.().byName.has(name)) {
    const entry = entryOf(name, settingsNamed(table, name));
    return { entry, fallback: undefined, diagnostics: table.diagnostics };
  }
  const base = table.byName.get(DEFAULT_CLASS);
  const roots = [definition, base].filter((root) => root !== undefined);
  const read = [...withAncestors(table, roots)];
  const diagnostics = [
    ...table.diagnostics,
    ...read.flatMap((entry) => expand(table, entry).diagnostics),
  ];

  const speeds = definition ? [] : speedsNamed(name);
  let fallback = definition && definition !== base ? expand(table, definition).broken : undefined;
  if (!definition && name !== DEFAULT_CLASS && speeds.length === 0) {
    const place = { file: table.source.path, line: 1, column: 1 };
    fallback = { severity: 'error', place, message: describeMissingClass(table, name) };
    diagnostics.unshift(fallback);
  }
  const standsIn = fallback !== undefined || speeds.length > 0;
  const settings = settingsNamed(table, standsIn ? DEFAULT_CLASS : name);
  // The class that was meant may have cancelled `al`, and a typo must let nobody in.
  if (standsIn) dropAutoLogin(settings);
  const entry = entryOf(fallback ? DEFAULT_CLASS : name, settings);
  return { entry: speeds.length > 0 ? atSpeed(entry, speeds) : entry, fallback, diagnostics };
}

/** Whether a getty that is given this name has a class by it. */
export function isClass(table: Gettytab, name: string): boolean {
  return name === DEFAULT_CLASS || !!findClass(table, name) || speedsNamed(name).length > 0;
}
