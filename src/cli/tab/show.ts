// `tab show`: each effective value of a class with its meaning and origin, and the modes they give.
import {
  CAPABILITIES,
  type Capability,
  PROPERTIES,
  type Value,
} from '../../config/gettytab/capabilities';
import { markerOf } from '../../config/gettytab/field';
import { formatValue } from '../../config/gettytab/format';
import { type Gettytab, titleOf } from '../../config/gettytab/parse';
import { type Entry, type Origin, originOf, settingsOf } from '../../config/gettytab/resolve';
import { bytesToText } from '../../config/source';
import { printable } from '../../config/text';
import { type Phase, phaseModes, PHASES } from '../../getty/modes';
import { printColumns } from '../columns';
import { readClass } from './file';
import { type SttyWords, sttyWords } from './stty';

const WIDTH = 80;

const PHASE_TITLES: Readonly<Record<Phase, string>> = {
  banner: 'Phase 0, writing the banner',
  name: 'Phase 1, reading the name',
  login: 'Phase 2, handed to login',
};

interface Row {
  readonly property: string;
  readonly capability: Capability;
  readonly value: Value | undefined;
  /** None for a built-in default. */
  readonly origin: Origin | undefined;
  readonly place: string;
  readonly cancelled: boolean;
}

function rowsOf(table: Gettytab, entry: Entry): Row[] {
  const settings = settingsOf(table, table.byName.get(entry.name));
  return PROPERTIES.map((property) => {
    const setting = settings.get(property);
    return {
      property,
      capability: CAPABILITIES[property],
      value: entry[property],
      origin: setting && originOf(setting),
      place: setting
        ? `${titleOf(setting.definition)}, line ${setting.field.place.line}`
        : 'built in',
      cancelled: !!setting && setting.value === undefined,
    };
  });
}

function modesOf(entry: Entry, phase: Phase): SttyWords {
  return sttyWords(phaseModes(entry, phase, { ispeed: 0, ospeed: 0, iflag: 0, cflag: 0 }));
}

function jsonOf({ property, capability, value, origin, cancelled }: Row): object {
  const asText = capability.type === 'chat' || capability.type === 'character';
  const plain = Buffer.isBuffer(value) ? bytesToText(value) : value;
  return {
    name: property,
    value: value !== undefined && asText ? formatValue(capability, value) : (plain ?? null),
    meaning: capability.meaning,
    origin: origin ?? null,
    cancelled,
  };
}

function cellsOf({ capability, value, place, cancelled }: Row): string[] {
  const { code, status, meaning } = capability;
  const shown = formatValue(capability, value);
  const field = code + markerOf(capability) + (shown.endsWith(' ') ? `"${shown}"` : shown);
  const off = cancelled || value === undefined || value === false;
  return [
    `  ${off ? `${code}@` : value === true ? code : field}`,
    place,
    meaning + (status ? ` (${status}: no effect)` : ''),
  ];
}

function wrapped(words: readonly string[]): string {
  const lines: string[] = [];
  for (const word of words) {
    const last = lines.pop();
    if (last === undefined) lines.push(`  ${word}`);
    else if (last.length + word.length < WIDTH) lines.push(`${last} ${word}`);
    else lines.push(last, `    ${word}`);
  }
  return lines.join('\n');
}

function printModes(entry: Entry): void {
  let previous = '';
  for (const phase of PHASES) {
    const { speed, control, input, output, local, characters } = modesOf(entry, phase);
    const groups = [[...speed, ...control], input, output, local];
    // The characters seldom differ between phases.
    if (characters.join() !== previous) groups.push(characters);
    previous = characters.join();
    const kept = speed.length === 0 ? " (at the line's own speed)" : '';
    console.log(`\n${PHASE_TITLES[phase]}${kept}:\n${groups.map(wrapped).join('\n')}`);
  }
}

/** What surprises most in a class written for a modern terminal. */
export function parityNote(entry: Entry): string | undefined {
  if (entry.noParity || entry.evenParity || entry.oddParity || entry.anyParity) return undefined;
  return 'Without np, the banner and prompt are sent with even parity: an 8-bit terminal garbles them.';
}

export function showClass(
  options: { file?: string; json?: boolean; all?: boolean },
  name: string,
): number {
  const { table, entry } = readClass(options.file, name);
  const rows = rowsOf(table, entry).filter(
    ({ origin, capability }) => origin || (options.all && !capability.status),
  );
  const names = table.byName.get(name)?.names.map(({ text }) => text) ?? [name];
  const file = table.source.path;
  if (options.json) {
    const values = Object.fromEntries(rows.map((row) => [row.capability.code, jsonOf(row)]));
    const phases = Object.fromEntries(PHASES.map((phase) => [phase, modesOf(entry, phase)]));
    console.log(JSON.stringify({ class: name, names, file, values, phases }, undefined, 2));
    return 0;
  }
  console.log(printable(`${names.join('|')}, in ${file}:`));
  printColumns(rows.map(cellsOf));
  printModes(entry);
  const note = parityNote(entry);
  if (note) console.log(`\n${note}`);
  return 0;
}
