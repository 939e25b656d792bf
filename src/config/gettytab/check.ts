// Finds the mistakes in a gettytab: in its layout, in single fields, and in what a class comes to.
import type { Diagnostic, Place } from '../diagnostic';
import { linesOf } from '../source';
import { findPasted } from '../text';
import { CAPABILITIES, capabilityOf, type Property, propertyOf } from './capabilities';
import { describeMissingClass, expand, type DecidedValue } from './expand';
import { excerpt, readField } from './field';
import { hostnameEditFault } from './hostname';
import { continuationIndex, type Definition, type Field, type Gettytab, placeIn } from './parse';
import { DEFAULT_CLASS, isClass, settingsOf } from './resolve';

type Findings = Generator<Diagnostic>;

const error = (place: Place, message: string): Diagnostic => ({
  severity: 'error',
  place,
  message,
});
const warning = (place: Place, message: string): Diagnostic => ({
  severity: 'warning',
  place,
  message,
});

function* checkBackslashes(table: Gettytab): Findings {
  const lines = linesOf(table.source);
  for (const { name, names } of table.definitions) {
    const above = lines[names[0].place.line - 2];
    const index = above ? continuationIndex(above.text) : -1;
    if (!above || index < 0 || above.text.trim() === '\\') continue;
    yield warning(
      { file: table.source.path, line: above.number, column: index + 1 },
      `BSD's getty would join "${excerpt(name)}" to this line and lose it: remove the backslash`,
    );
  }
}

function* checkNames(table: Gettytab, definition: Definition): Findings {
  const hidden = definition.names.every(({ text }) => table.byName.get(text) !== definition);
  for (const name of definition.names) {
    const { text, place } = name;
    const owner = table.byName.get(text);
    const earlier = `"${excerpt(text)}" names an earlier entry, which shadows`;
    const where = `the one on line ${owner?.names[0].place.line}`;
    // The last of several names is a description, where any character may stand.
    const described = name === definition.names.at(-1) && name !== definition.names[0];
    const pasted = described ? undefined : findPasted(text);
    if (pasted) {
      yield error(placeIn(name, pasted.index), pasted.message);
    } else if (/^..[#=]/.test(text) && capabilityOf(text.slice(0, 2))) {
      const fix = 'end the line above with a backslash, or put a name and a colon first';
      yield error(place, `"${excerpt(text)}" is read as the name of a class: ${fix}`);
    } else if (hidden) {
      yield error(place, `${earlier} this one: rename it, or merge it into ${where}`);
      return;
    } else if (owner !== definition) {
      yield warning(place, `${earlier} this name: remove it here or from ${where}`);
    }
  }
}

function* checkText(table: Gettytab, field: Field, value: string): Findings {
  const { code } = field;
  const place = placeIn(field, 3);
  if (field.value === '@' && code !== 'he') {
    yield warning(place, `this gives "${code}" the value @: write ${code}@ to cancel it`);
  }
  if (code === 'nx' && value !== '' && !isClass(table, value)) {
    yield error(place, describeMissingClass(table, value));
  }
  if (code === 'al' && /^-|\s/.test(value)) {
    yield error(place, `"${excerpt(value)}" cannot be a user: write the name alone`);
  }
  if (code === 'ni' && !/^([-+]?\d{1,2})?$/.test(value)) {
    yield error(place, `"${excerpt(value)}" is no niceness: write a number from -20 to 19`);
  }
  const fault = code === 'he' && hostnameEditFault(value);
  if (fault) {
    const fix = 'mend it, and write its ^ as \\^, its backslash as \\\\ and its colon as \\072';
    yield error(place, `"he" has a ( but is no regular expression (${fault}): ${fix}`);
  }
  const stray = code === 'ev' && value.split(',').find((item) => /^(=|[^=]+$)/.test(item));
  if (stray) {
    yield warning(place, `"${excerpt(stray)}" sets no variable: write NAME=value,NAME=value`);
  }
}

function* checkFields(table: Gettytab, definition: Definition): Findings {
  const { settings, diagnostics } = expand(table, definition);
  yield* diagnostics;
  let stopped = false;
  for (const field of definition.fields) {
    const { code, place } = field;
    const { effect } = readField(field.text);
    if (effect === 'ignored') continue;
    const property = propertyOf(code);
    if (!property) {
      if (stopped) yield warning(place, 'the tc@ before this switches it off: remove one of them');
      stopped ||= effect === 'cancels';
      continue;
    }
    const winner = settings.get(property);
    if (winner && winner.field !== field && winner.field.text !== field.text) {
      const fix =
        winner.definition === definition
          ? 'remove one of them'
          : `move it before the tc= that brings in "${excerpt(winner.definition.name)}"`;
      const by = `${excerpt(winner.field.text)} on line ${winner.field.place.line}`;
      yield warning(place, `"${code}" is shadowed by ${by}, which comes first: ${fix}`);
    }
    if (effect === 'cancels') continue;
    if (CAPABILITIES[property].status === 'unsupported') {
      yield warning(place, `"${code}" does nothing, as Linux has no such setting: remove it`);
    }
    if (typeof effect.value === 'string') yield* checkText(table, field, effect.value);
  }
}

/** Looks up the settings that are in force: neither cancelled nor empty. */
type InForce = (property: Property) => DecidedValue | undefined;

function inForce(table: Gettytab, definition: Definition): InForce {
  const settings = settingsOf(table, definition);
  return (property) => {
    const setting = settings.get(property);
    const empty =
      setting?.value === undefined || setting.field.text.endsWith(`${setting.field.code}=`);
    return empty ? undefined : setting;
  };
}

// prettier-ignore
const OVERRIDES: readonly [winner: Property, loser: Property][] = [
  ['noParity', 'evenParity'], ['noParity', 'oddParity'], ['autoBaud', 'portSelector'],
  ['multiplex', 'multiplexAttach'], ['multiplex', 'autoLogin'], ['multiplexAttach', 'autoLogin'],
  ['multiplex', 'noName'], ['multiplexAttach', 'noName'], ['autoLogin', 'noName'],
  ['multiplex', 'loginProgram'], ['multiplexAttach', 'loginProgram'], ['issueList', 'issueFile'],
  ['hangUpHolders', 'spareHolders'], ['keepControlModes', 'evenParity'], ['keepControlModes', 'oddParity'],
  ['controlFlags2', 'hardwareFlowControl'], ['controlFlags2', 'twoStopBits'], ['inputFlags2', 'inputFlowControl'],
];

function* checkClass(table: Gettytab, definition: Definition, get: InForce): Findings {
  const autoLogin = get('autoLogin');
  const modem = get('answerChat') ?? get('initChat');
  if (autoLogin && definition === table.byName.get(DEFAULT_CLASS)) {
    const message =
      '"al" in default lets anyone in without a password, on every class: move it to a class of its own';
    yield warning(autoLogin.field.place, message);
  } else if (autoLogin && modem) {
    const own = [autoLogin, modem].find((setting) => setting.definition === definition);
    const message = `"al" on the modem class "${excerpt(definition.name)}" lets any caller in without a password: write al@ there`;
    yield warning((own?.field ?? definition.names[0]).place, message);
  }
  for (const [winning, losing] of OVERRIDES) {
    const [winner, loser] = [get(winning), get(losing)];
    if (!winner || loser?.definition !== definition) continue;
    const { code } = winner.field;
    const fix = winner.definition === definition ? 'remove one of them' : `add ${code}@ before it`;
    yield warning(loser.field.place, `"${loser.field.code}" does nothing beside "${code}": ${fix}`);
  }
}

/** Capabilities that do nothing unless all of the second list are there too. */
interface Group {
  readonly members: readonly Property[];
  readonly needs: readonly Property[];
  readonly severity: Diagnostic['severity'];
}

const GROUPS: readonly Group[] = [
  ...([0, 1, 2] as const).map((phase): Group => {
    const words = (['control', 'input', 'local', 'output'] as const).map(
      (word) => `${word}Flags${phase}` as const,
    );
    return { members: words, needs: words, severity: 'error' };
  }),
  { members: ['pppAlways'], needs: ['pppProgram'], severity: 'warning' },
  { members: ['ringTimeout'], needs: ['answerChat'], severity: 'warning' },
  { members: ['rings'], needs: ['answerChat'], severity: 'warning' },
  { members: ['guessParity'], needs: ['noParity'], severity: 'warning' },
];

/** An entry may hold part of a group for the classes that take it in to complete. */
function* checkGroups(classes: readonly InForce[]): Findings {
  for (const { members, needs, severity } of GROUPS) {
    const used = new Set<Field>();
    const idle = new Map<Field, string[]>();
    for (const get of classes) {
      const fields = members.flatMap((member) => get(member)?.field ?? []);
      const missing = needs.filter((need) => !get(need)).map((need) => CAPABILITIES[need].code);
      if (missing.length === 0) for (const field of fields) used.add(field);
      else if (fields[0] && !idle.has(fields[0])) idle.set(fields[0], missing);
    }
    for (const [field, missing] of idle) {
      if (used.has(field)) continue;
      const what =
        members.length > 1 ? 'a partial flag set is ignored' : `"${field.code}" does nothing alone`;
      yield {
        severity,
        place: field.place,
        message: `${what}: add ${missing.join(', ')}, or remove it`,
      };
    }
  }
}

export function byPlace({ place: a }: Diagnostic, { place: b }: Diagnostic): number {
  return a.line - b.line || a.column - b.column;
}

/** Everything that can be told from the text alone, in the file's order. */
export function checkGettytab(table: Gettytab): Diagnostic[] {
  const found = [...table.diagnostics, ...checkBackslashes(table)];
  const classes = table.definitions.map((definition) => {
    const get = inForce(table, definition);
    for (const diagnostic of checkNames(table, definition)) found.push(diagnostic);
    for (const diagnostic of checkFields(table, definition)) found.push(diagnostic);
    for (const diagnostic of checkClass(table, definition, get)) found.push(diagnostic);
    return get;
  });
  return [...found, ...checkGroups(classes)].sort(byPlace);
}
