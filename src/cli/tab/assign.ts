// Applies the words of `tab set`: fields as the file or `tab show` has them, and stty's words.
import { InputError } from '../../config/diagnostic';
import {
  CAPABILITIES,
  type Capability,
  capabilityOf,
  PROPERTIES,
} from '../../config/gettytab/capabilities';
import { adoptClass, setCapability, setField, unsetCapability } from '../../config/gettytab/edit';
import { markerOf, readField } from '../../config/gettytab/field';
import { formatValue } from '../../config/gettytab/format';
import { type Field, splitField } from '../../config/gettytab/parse';
import type { Source } from '../../config/source';
import { didYouMean } from '../../config/text';
import { builtInTable, tableOf } from '../../getty/classes';
import { remark } from './file';
import { isModeWord, MODE_WORDS, modeWordsIn, setModes } from './line-words';
import { CHARACTERS } from './stty';

// Other names for a capability. stty's for the control characters are added below.
const NAMES: Record<string, string> = { baud: 'sp', ispeed: 'is', ospeed: 'os', term: 'tt' };
for (const property of PROPERTIES) NAMES[property.toLowerCase()] = CAPABILITIES[property].code;
for (const [name, { code }] of Object.entries(CHARACTERS)) NAMES[name] = code;

function capabilityNamed(name: string): Capability | undefined {
  const lower = name.toLowerCase();
  return (
    capabilityOf(name) ??
    (Object.hasOwn(NAMES, lower) ? capabilityOf(NAMES[lower] ?? '') : undefined)
  );
}

/** Whether `tab show` prints this very value for some class, so that it has been copied from there. */
function isShown(source: Source, capability: Capability, value: string): boolean {
  const shows = ({ code, text }: Field): boolean => {
    if (code !== capability.code) return false;
    const { effect } = readField(text);
    return typeof effect === 'object' && formatValue(capability, effect.value) === value;
  };
  return [tableOf(source), builtInTable()].some(({ definitions }) =>
    definitions.some(({ fields }) => fields.some(shows)),
  );
}

function setString(
  source: Source,
  name: string,
  capability: Capability,
  given: string,
  escaped: boolean,
): Source {
  const { code, type } = capability;
  // `tab show` quotes a value that ends in a blank.
  const quoted = type === 'chat' ? undefined : /^"(.* )"$/s.exec(given)?.[1];
  const value = type === 'character' && /^(undef|\^-)$/.test(given) ? '' : (quoted ?? given);
  if (type === 'character' && /^0x[\da-f]{2}$/i.test(value))
    return setCapability(source, name, code, Number(value));
  const isCopied =
    type !== 'chat' &&
    value.includes('\\') &&
    (quoted !== undefined ||
      (type === 'character' ? /^\\./.test(value) : isShown(source, capability, value)));
  if (escaped || isCopied) {
    // A colon has no other reading in a string, even in the file's own spelling.
    return setField(
      source,
      name,
      `${code}=${value.replace(/(\\\\|\^\\)|\\?:/g, (_, kept?: string) => kept ?? '\\072')}`,
    );
  }
  if (type !== 'chat' && /\\[rnEe0-3]/.test(value)) {
    remark(
      `The backslashes in "${code}" are kept as backslashes; --escaped reads them as escapes.`,
    );
  }
  return setCapability(source, name, code, value);
}

function setOne(source: Source, name: string, word: string, escaped: boolean): Source {
  const { code, marker, value } = splitField(word);
  const capability = capabilityNamed(code);
  if (!capability) {
    const hint = code.length > 3 && didYouMean(code, MODE_WORDS);
    if (hint) throw new InputError(`"${code}" is neither a capability nor a mode${hint}`);
    return setField(source, name, word);
  }
  if (marker !== '=') return setField(source, name, capability.code + marker + value);
  if (markerOf(capability) === '=') return setString(source, name, capability, value, escaped);
  if (capability.type === 'number' && /^\d/.test(value))
    return setField(source, name, `${capability.code}#${value}`);
  const isOn = /^(true|yes|on)$/.test(value);
  if (capability.type === 'boolean' && (isOn || /^(false|no|off)$/.test(value))) {
    return setCapability(source, name, capability.code, isOn);
  }
  return setField(source, name, `${capability.code}=${value}`);
}

/** Takes apart a pasted line of stty's words, and joins a word such as `erase` to its value. */
function wordsIn(given: readonly string[]): string[] {
  const isField = (word: string): boolean => {
    const { code, marker } = splitField(word);
    return marker !== '' && capabilityNamed(code) !== undefined;
  };
  const rest = given.flatMap((word) => (isField(word) ? word : word.trim().split(/\s+/)));
  const words: string[] = [];
  for (let word; (word = rest.shift()) !== undefined;) {
    const type = word.length > 2 && !isModeWord(word) ? capabilityNamed(word)?.type : undefined;
    const takesNext =
      type === 'number' ? /^\d/.test(rest[0] ?? '') : type === 'character' && rest.length > 0;
    if (takesNext) words.push(`${word}=${rest.shift()}`);
    else if (word !== 'baud') words.push(word);
  }
  return words;
}

/** A built-in class is written into the file first, unless nothing comes of the change. */
function changing(source: Source, name: string, change: (source: Source) => Source): Source {
  const adopted = adoptClass(tableOf(source), name);
  const changed = change(adopted);
  return changed.text === adopted.text ? source : changed;
}

export function assign(
  source: Source,
  name: string,
  given: readonly string[],
  { escaped = false }: { escaped?: boolean },
): Source {
  const words = wordsIn(given);
  const fields = words.filter((word) => !isModeWord(word));
  return changing(source, name, (start) => {
    const withFields = fields.reduce(
      (current, word) => setOne(current, name, word, escaped),
      start,
    );
    return setModes(withFields, name, words.flatMap(modeWordsIn));
  });
}

export function unassign(
  source: Source,
  name: string,
  words: readonly string[],
  { inherit }: { inherit?: boolean },
): Source {
  const unset = (current: Source, word: string): Source =>
    isModeWord(word) && isModeWord(`-${word}`)
      ? setModes(current, name, modeWordsIn(`-${word}`))
      : unsetCapability(current, name, capabilityNamed(word)?.code ?? word, {
          inherit,
          builtIn: builtInTable,
        });
  return changing(source, name, (start) => words.reduce(unset, start));
}
