// `tab list` and `tab get`.
import { CAPABILITIES, propertyOf } from '../../config/gettytab/capabilities';
import { expand, findClass } from '../../config/gettytab/expand';
import { describeUnknown } from '../../config/gettytab/field';
import { formatValue } from '../../config/gettytab/format';
import type { Definition, Gettytab } from '../../config/gettytab/parse';
import { type Entry, resolveClass } from '../../config/gettytab/resolve';
import { textToBytes } from '../../config/source';
import { builtInTable, tableOf } from '../../getty/classes';
import { printColumns } from '../columns';
import { usageError } from '../exit';
import { readClass, readTab } from './file';

/** What sets a class apart at a glance: who gets the line, and how. */
function notesOn(entry: Entry): string[] {
  return [
    entry.autoLogin && `logs in ${entry.autoLogin}`,
    (entry.initChat?.length || entry.answerChat?.length) && 'modem',
    entry.pppProgram && 'PPP',
    entry.multiplex && `console ${entry.multiplex}`,
    entry.multiplexAttach && `attaches to ${entry.multiplexAttach}`,
    entry.noCarrier && 'no carrier',
    entry.nextClass && `break to ${entry.nextClass}`,
  ].flatMap((note) => note || []);
}

function summaryOf(table: Gettytab, definition: Definition) {
  const names = definition.names.map(({ text }) => text);
  const reachedBy = names.find((name) => table.byName.get(name) === definition);
  const sound = reachedBy !== undefined && !expand(table, definition).broken;
  const entry = sound ? resolveClass(table, reachedBy).entry : undefined;
  return {
    name: definition.name,
    aliases: names.slice(1),
    line: definition.names[0].place.line,
    speed: entry?.outputSpeed || entry?.speed || null,
    notes: entry ? notesOn(entry) : [reachedBy === undefined ? 'shadowed' : 'broken'],
  };
}

/** The built-in classes that the file lacks, under the names that it leaves them. */
function borrowedSummaries(table: Gettytab) {
  return builtInTable().definitions.flatMap((definition) => {
    const [name, ...aliases] = definition.names
      .map(({ text }) => text)
      .filter((each) => !table.byName.has(each));
    if (name === undefined) return [];
    const { entry } = resolveClass(table, name);
    return {
      name,
      aliases,
      line: 0,
      speed: entry.speed || null,
      notes: ['built in', ...notesOn(entry)],
    };
  });
}

export function listClasses({ file, json }: { file?: string; json?: boolean }): number {
  const table = tableOf(readTab(file));
  const classes = [
    ...table.definitions.map((definition) => summaryOf(table, definition)),
    ...borrowedSummaries(table),
  ];
  const rows = classes.map(({ name, aliases, speed, notes }) => [
    name,
    aliases.join('|'),
    String(speed ?? '-'),
    notes.join(', '),
  ]);
  if (json) console.log(JSON.stringify(classes, undefined, 2));
  else
    printColumns([
      ...(process.stdout.isTTY ? [['CLASS', 'ALIASES', 'SPEED', 'NOTES']] : []),
      ...rows,
    ]);
  return 0;
}

/** What is printed can be given to `tab set` again. */
export function getValue(
  options: { file?: string; default?: boolean },
  name: string,
  code: string,
): number {
  const property = propertyOf(code);
  // Status 1 means "not set", so a misspelt name must not look like that.
  if (!property && code !== 'tc') throw usageError(describeUnknown(code));
  const { table, entry } = readClass(options.file, name);
  if (!property) {
    const own =
      findClass(table, name)?.fields.filter((field) => field.text.startsWith('tc=')) ?? [];
    for (const { value } of own) console.log(value);
    return own.length > 0 ? 0 : 1;
  }
  const value = entry[property];
  if (value === undefined || !(entry.given[property] || options.default)) return 1;
  const capability = CAPABILITIES[property];
  const text =
    typeof value === 'string' || capability.type === 'number'
      ? String(value)
      : formatValue(capability, value);
  process.stdout.write(
    Buffer.concat([Buffer.isBuffer(value) ? value : textToBytes(text), Buffer.from('\n')]),
  );
  return 0;
}
