// Decodes one field by its capability's type, and says what is wrong with it.
import type { Diagnostic } from '../diagnostic';
import { bytesToText } from '../source';
import { findPasted } from '../text';
import {
  CAPABILITIES,
  type Capability,
  capabilityOf,
  CONTINUATION,
  PROPERTIES,
  type Value,
} from './capabilities';
import { parseChatScript } from './chat-script';
import { decodeString, type Flaw } from './escapes';
import { type Field, type FieldParts, placeIn, splitField } from './parse';

// A termios word or a speed has 32 bits.
const MAX_NUMBER = 0xffffffff;
// 23 days. Timers count milliseconds in 31 bits, and fire at once beyond that.
export const MAX_SECONDS = 2_000_000;
// A banner that fills the screen takes 2,000.
export const MAX_VALUE_LENGTH = 64 * 1024;
// After the first few, more complaints about one value tell nothing new.
const MAX_FLAWS = 5;

// How BSD switches a control character off.
const BSD_DISABLED = 0xff;

export interface FieldReading {
  /** `ignored` fields count for nothing, as if they were not there. */
  readonly effect: { readonly value: Value } | 'cancels' | 'ignored';
  /** Indexed from the start of the field. */
  readonly flaws: readonly Flaw[];
}

/** Cuts text short for quoting in a message. */
export function excerpt(text: string, length = 40): string {
  return text.length > length ? `${text.slice(0, length - 3)}...` : text;
}

function ignored(message: string, index = 0, severity: Flaw['severity'] = 'error'): FieldReading {
  return { effect: 'ignored', flaws: [{ severity, index, message }] };
}

export function markerOf({ type }: Capability): Field['marker'] {
  if (type === 'boolean') return '';
  return type === 'number' ? '#' : '=';
}

/** The capability that `code` is most likely a slip for, among those written with `marker`. */
function suggestCapability(code: string, marker: Field['marker']): Capability | undefined {
  const word = code.toLowerCase();
  const fitting = (known: Capability | undefined): known is Capability =>
    !!known && !known.status && (marker === '@' || markerOf(known) === marker);
  // With two letters nearly everything is one edit away, so the likelier slips go first.
  const slips = [word, word.charAt(1) + word.charAt(0) + word.slice(2), word.slice(0, 2)];
  const spelledOut = PROPERTIES.find(
    (name) => name.length === word.length && name.toLowerCase() === word,
  );
  if (spelledOut) return CAPABILITIES[spelledOut];
  if (word.length > 3) return undefined;
  const all = [...PROPERTIES.map((name) => CAPABILITIES[name]), CONTINUATION].filter(fitting);
  return (
    slips.map(capabilityOf).find(fitting) ??
    all.find((known) => known.code[0] === word[0]) ??
    all.find((known) => known.code[1] === word[1])
  );
}

/** `marker` is how it was written; with `@`, any type of capability may be meant. */
export function describeUnknown(code: string, marker: Field['marker'] = '@'): string {
  const guess = suggestCapability(code, marker);
  const hint = guess
    ? `did you mean "${guess.code}" (${guess.meaning})?`
    : 'gettytab(5) lists them; a colon inside a string is written \\072';
  return `"${excerpt(code)}" is no capability: ${hint}`;
}

function unknown({ code, marker, value, text }: FieldParts): FieldReading {
  if (code === '' && marker === '#') {
    return ignored('a comment cannot follow a field: give it a line of its own', 0, 'warning');
  }
  const pasted = findPasted(code);
  if (pasted) return ignored(pasted.message, pasted.index);
  if (marker && capabilityOf(code.trim())) {
    return ignored(
      `a blank follows the name: write ${code.trim()}${marker}${excerpt(value.trim())}`,
      2,
    );
  }
  const start = capabilityOf(code.slice(0, 2));
  if (!marker && start?.type === 'number' && /^..\s*\d+$/.test(code)) {
    return ignored(
      `"${start.code}" needs a #: write ${start.code}#${excerpt(code.slice(2).trim())}`,
      2,
    );
  }
  return ignored(describeUnknown(code || text, marker));
}

function wrongType(capability: Capability, { code, value, text }: FieldParts): FieldReading {
  const written = excerpt(text);
  if (capability.type === 'boolean') {
    return ignored(`"${code}" takes no value: write ${code}, or ${code}@ for off, not ${written}`);
  }
  const kind = capability.type === 'number' ? 'number' : 'string';
  const sample = excerpt(value) || kind.toUpperCase();
  return ignored(
    `"${code}" is a ${kind}: write ${code}${markerOf(capability)}${sample}, not ${written}`,
  );
}

function readNumber({ code, unit }: Capability, text: string): FieldReading {
  const pasted = findPasted(text);
  if (pasted) return ignored(pasted.message, pasted.index);
  if (/^0\d+$/.test(text) && /[89]/.test(text)) {
    const fix = `write ${code}#${excerpt(text.replace(/^0+/, ''))} if it is decimal`;
    return ignored(`a leading 0 means octal, which has no 8 or 9: ${fix}`, text.search(/[89]/));
  }
  const valid = /^(?:0[xX][\da-fA-F]+|\d*)/.exec(text)?.[0] ?? '';
  if (valid === '' || valid !== text) {
    const message = `"${code}" needs a whole number: write it in decimal, 0octal or 0xhex, with no sign or unit`;
    return ignored(message, valid.length);
  }
  const value = /^0\d/.test(text) ? parseInt(text, 8) : Number(text);
  const max = unit === 'seconds' ? MAX_SECONDS : MAX_NUMBER;
  if (value > max) return ignored(`"${code}" is too large: write at most ${max}`);
  return { effect: { value }, flaws: [] };
}

function readValue(capability: Capability, text: string): FieldReading {
  const { code, type } = capability;
  if (text.length > MAX_VALUE_LENGTH) {
    return ignored(`"${code}" is longer than the limit of ${MAX_VALUE_LENGTH} characters`);
  }
  if (type === 'boolean') return { effect: { value: true }, flaws: [] };
  if (type === 'number') return readNumber(capability, text);
  if (type === 'chat') {
    const { steps, flaws } = parseChatScript(text, 'gettytab');
    return { effect: { value: steps }, flaws };
  }
  const { bytes, flaws } = decodeString(text);
  const warn = (message: string, index = 0) => flaws.push({ severity: 'warning', index, message });
  if (type === 'bytes') return { effect: { value: bytes }, flaws };
  if (type === 'character') {
    const [byte = 0] = bytes;
    if (bytes.length > 1)
      warn(`only the first byte of "${code}" counts: write one, as in ^H or \\010`);
    return { effect: { value: byte === BSD_DISABLED && code !== 'pc' ? 0 : byte }, flaws };
  }
  if (bytes.includes(0)) return ignored(`"${code}" cannot hold a NUL byte: remove it`);
  const pasted = code === 'df' ? undefined : findPasted(text);
  if (pasted) warn(pasted.message, pasted.index);
  return { effect: { value: bytesToText(bytes) }, flaws };
}

export function readField(text: string): FieldReading {
  const field = splitField(text);
  const { code, marker, value } = field;
  const capability = capabilityOf(code);
  if (!capability) return unknown(field);
  if (marker === '@' && value !== '') {
    return ignored(`nothing may follow the @ that cancels "${code}": put a colon after it`, 3);
  }
  if (marker === '@' || (marker === '#' && value === '@')) return { effect: 'cancels', flaws: [] };
  if (marker !== markerOf(capability)) return wrongType(capability, field);
  const { effect, flaws } = readValue(capability, value);
  const shift = (flaw: Flaw): Flaw => ({ ...flaw, index: flaw.index + code.length + 1 });
  return { effect, flaws: flaws.slice(0, MAX_FLAWS).map(shift) };
}

export function diagnose(field: Field, flaws: readonly Flaw[]): Diagnostic[] {
  return flaws.map(({ severity, index, message }) => ({
    severity,
    place: placeIn(field, index),
    message,
  }));
}
