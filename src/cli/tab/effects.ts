// What an edit of a gettytab does beyond what was typed, and what of it does nothing.
import type { Diagnostic } from '../../config/diagnostic';
import { CAPABILITIES, capabilityOf } from '../../config/gettytab/capabilities';
import { findClass } from '../../config/gettytab/expand';
import type { Definition, Gettytab } from '../../config/gettytab/parse';
import { entryOf, settingsNamed } from '../../config/gettytab/resolve';
import { counted } from '../report';
import { passwordless } from './machine-checks';

const MAX_NAMED = 100;

function listed(names: readonly string[]): string {
  const rest = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : '';
  return names.slice(0, MAX_NAMED).join(', ') + rest;
}

const textsOf = (definition?: Definition): string[] =>
  definition?.fields.map(({ text }) => text) ?? [];

/** The same for two classes that do the same. */
function behaviourOf(table: Gettytab, name: string): string {
  const inForce = [...settingsNamed(table, name)].filter(
    ([property, { value }]) => value !== undefined && !CAPABILITIES[property].status,
  );
  return inForce
    .map(([, { field }]) => field.text)
    .sort()
    .join(':');
}

// Longer than any ring of speeds.
const MAX_BREAKS = 32;

/** Says who gets in on a class without a password, at once or after some breaks. */
function waysIn(table: Gettytab): (name: string) => string | undefined {
  const known = new Map<string, { user: string | undefined; next: string | undefined }>();
  const look = (name: string) => {
    const entry = entryOf(name, settingsNamed(table, name));
    return { user: passwordless(entry), next: entry.nextClass };
  };
  return (first) => {
    let name: string | undefined = first;
    for (let breaks = 0; name && findClass(table, name) && breaks <= MAX_BREAKS; breaks++) {
      const step: ReturnType<typeof look> = known.get(name) ?? look(name);
      known.set(name, step);
      if (step.user) return step.user;
      name = step.next;
    }
    return undefined;
  };
}

/** Fields that the edit has written and that Linux has no use for, unless `known` has them. */
export function idleFields(
  before: Gettytab,
  after: Gettytab,
  known: readonly Diagnostic[],
): Diagnostic[] {
  return after.definitions.flatMap(({ name, fields }) => {
    const old = new Set(textsOf(before.byName.get(name)));
    return fields.flatMap(({ code, marker, text, place }): Diagnostic[] => {
      const isKnown = () =>
        known.some(
          (each) => each.place.line === place.line && each.message.startsWith(`"${code}"`),
        );
      if (capabilityOf(code)?.status !== 'retired' || marker === '@' || old.has(text) || isKnown())
        return [];
      return [
        {
          severity: 'warning',
          place,
          message: `"${code}" has no effect, as it is for printing terminals: remove it`,
        },
      ];
    });
  });
}

/** Sentences for the one who made the edit. */
export function effectsOf(before: Gettytab, after: Gettytab): string[] {
  const others: string[] = [];
  const inVain: string[] = [];
  const opened = new Map<string, string[]>();
  const [usedToGetIn, getsIn] = [waysIn(before), waysIn(after)];
  for (const definition of after.definitions) {
    const name = definition.names.find(({ text }) => after.byName.get(text) === definition)?.text;
    if (name === undefined) continue;
    const existed = findClass(before, name) !== undefined;
    const old = before.byName.get(name);
    const isEdited = !old || textsOf(old).join(':') !== textsOf(definition).join(':');
    const isSame = existed && behaviourOf(before, name) === behaviourOf(after, name);
    if (isSame && isEdited) inVain.push(name);
    if (!isSame && !isEdited) others.push(name);
    const user = getsIn(name);
    if (!user || usedToGetIn(name) === user) continue;
    if (!opened.get(user)?.push(name)) opened.set(user, [name]);
  }
  return [
    ...(others.length > 0
      ? [
          `This also changes ${counted(others.length, 'other class', 'other classes')}: ${listed(others)}.`,
        ]
      : []),
    ...(inVain.length > 0
      ? [`This has no effect on what ${listed(inVain)} ${inVain.length > 1 ? 'do' : 'does'}.`]
      : []),
    ...[...opened].map(
      ([user, names]) =>
        `Warning: no password is asked any more, and whoever is at the line gets in as ${user}, on: ${listed(names)}.`,
    ),
  ];
}
