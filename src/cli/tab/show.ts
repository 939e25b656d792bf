// `tab show`: each effective value of a class with its meaning and origin, and the modes they give.
import {
  CAPABILITIES,
  type Capability,
  PROPERTIES,
  type Value,
} from '../../config/gettytab/capabilities';
import { findClass, type DecidedValue } from '../../config/gettytab/expand';
import { markerOf } from '../../config/gettytab/field';
import { formatValue } from '../../config/gettytab/format';
import { type Gettytab, titleOf } from '../../config/gettytab/parse';
import { type Entry, type Origin, originOf, settingsNamed } from '../../config/gettytab/resolve';
import { bytesToText } from '../../config/source';
import { printable } from '../../config/text';
import { type Phase, phaseModes, PHASES } from '../../getty/modes';
import { printColumns } from '../columns';
import { widthOf, wrapText, wrapWords } from '../wrap';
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

function placeOf(table: Gettytab, { definition, field: { place } }: DecidedValue): string {
  return `${titleOf(definition)}, ${place.file === table.source.path ? `line ${place.line}` : 'built in'}`;
}

function rowsOf(table: Gettytab, entry: Entry): Row[] {
  const settings = settingsNamed(table, entry.name);
  return PROPERTIES.map((property) => {
    const setting = settings.get(property);
    return {
      property,
      capability: CAPABILITIES[property],
      value: entry[property],
      origin: setting && originOf(setting),
      place: setting ? placeOf(table, setting) : 'built in',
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

const wrapped = (words: readonly string[]): string =>
  wrapWords('  ', words, 4, Math.min(WIDTH, widthOf(process.stdout)));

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
  const names = findClass(table, name)?.names.map(({ text }) => text) ?? [name];
  const file = table.source.path;
  if (options.json) {
    const values = Object.fromEntries(rows.map((row) => [row.capability.code, jsonOf(row)]));
    const phases = Object.fromEntries(PHASES.map((phase) => [phase, modesOf(entry, phase)]));
    console.log(JSON.stringify({ class: name, names, file, values, phases }, undefined, 2));
    return 0;
  }
  const where = table.byName.has(name) ? `in ${file}` : `built in, as ${file} lacks it`;
  console.log(wrapText(printable(`${names.join('|')}, ${where}:`), widthOf(process.stdout)));
  printColumns(rows.map(cellsOf));
  printModes(entry);
  const note = parityNote(entry);
  if (note) console.log(`\n${wrapText(note, widthOf(process.stdout), 0)}`);
  return 0;
}
