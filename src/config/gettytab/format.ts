// Spells values as a gettytab has them: the inverse of reading a field.
import { InputError } from '../diagnostic';
import { bytesToText, textToBytes } from '../source';
import { type Capability, capabilityOf, type Value } from './capabilities';
import type { ChatStep, SendPart } from './chat-script';
import { describeUnknown, markerOf, readField } from './field';

// prettier-ignore
const SHORT: Readonly<Record<string, string>> = {
  '\b': '\\b', '\t': '\\t', '\n': '\\n', '\f': '\\f', '\r': '\\r', '\x1b': '\\E', '\\': '\\\\', '^': '\\^',
};

const UNSEEN = '[\\p{Cc}\\p{Cf}\\p{Cs}\\p{Zl}\\p{Zp}]';

/** Controls, invisible marks and bytes that are not UTF-8. The pattern is slow to build, and ASCII needs none. */
function isUnseen(character: string): boolean {
  return character < '\x7f' ? character < ' ' : new RegExp(UNSEEN, 'u').test(character);
}

function octal(character: string): string {
  const digits = [...textToBytes(character)].map((byte) => byte.toString(8).padStart(3, '0'));
  return `\\${digits.join('\\')}`;
}

function mapCharacters(text: string, spell: (character: string) => string): string {
  return Array.from(text, spell).join('');
}

/** Bytes for people to read, with escapes where the file would need them, but plain colons. */
export function showBytes(bytes: Buffer): string {
  return mapCharacters(bytesToText(bytes), (c) => SHORT[c] ?? (isUnseen(c) ? octal(c) : c));
}

function showCharacter(byte: number): string {
  if (byte === 0) return '\\000';
  if (byte < 0x20 || byte === 0x7f) return `^${String.fromCharCode(byte ^ 0x40)}`;
  return showBytes(Buffer.of(byte));
}

function showChatPart(part: SendPart): string {
  if (part === 'pause') return '\\p';
  return mapCharacters(bytesToText(part), (character) => {
    if (character === ' ') return '\\s';
    if (/[\b\t\n\f\r]/.test(character)) return SHORT[character] ?? character;
    if (!isUnseen(character) && !/[\\^"']/.test(character)) return character;
    return textToBytes(character).toString('hex').replace(/../g, '\\x$&');
  });
}

/** A step's word in a spelling that means the same in a gettytab and on a command line. */
export function showChatStep(step: ChatStep): string {
  return (step.kind === 'expect' ? [step.bytes] : step.parts).map(showChatPart).join('') || '""';
}

/** A value for people to read: `9600`, `0x4b00`, `^U`, `\r\nlogin: `. None gives an empty text. */
export function formatValue(capability: Capability, value: Value | undefined): string {
  if (value === undefined) return '';
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'number') {
    if (capability.type === 'character') return showCharacter(value);
    return capability.unit === 'bits' ? `0x${value.toString(16)}` : String(value);
  }
  if (typeof value === 'string') return showBytes(textToBytes(value));
  return Buffer.isBuffer(value) ? showBytes(value) : value.map(showChatStep).join(' ');
}

/** A chat script keeps its own escapes; only what the file would misread gets another. */
function escapeChat(script: string): string {
  return script.replace(/\\?[^]/gu, (piece) => {
    const character = piece.length > 1 ? piece.replace(/^\\/, '') : piece;
    if (character === '^') return '\\^';
    if (piece === '\t') return ' ';
    return character === ':' || isUnseen(character)
      ? showChatPart(textToBytes(character)).replace(':', '\\072')
      : piece;
  });
}

function escapeString({ type }: Capability, value: string | Buffer): string {
  const bytes = typeof value === 'string' ? textToBytes(value) : value;
  const text = bytesToText(bytes);
  if (type === 'chat') return escapeChat(text);
  if (type === 'character' && /^\^[?-_a-z]$/.test(text)) return text;
  // To BSD's getty, a value of @ cancels.
  if (text === '@' && type !== 'character') return octal(text);
  const [only] = bytes;
  const isCharacter = type === 'character' && bytes.length === 1 && only !== undefined;
  return (isCharacter ? showCharacter(only) : showBytes(bytes)).replaceAll(':', '\\072');
}

/** What may be assigned: a string is taken literally, but for chat escapes and `^X` as a character. */
export type Assignable = boolean | number | string | Buffer;

function spell(code: string, value: Assignable): string {
  if (typeof value === 'boolean') return value ? code : `${code}@`;
  const capability = capabilityOf(code);
  if (typeof value === 'number') {
    if (capability?.type !== 'character') return `${code}#${value}`;
    return `${code}=${escapeString(capability, Buffer.of(value))}`;
  }
  const literal = capability && markerOf(capability) === '=';
  return `${code}=${literal ? escapeString(capability, value) : showBytes(Buffer.from(value))}`;
}

/** Throws an `InputError` unless `text` is one field that takes effect. */
export function requireSoundField(text: string): void {
  if (/[:\r\n]/.test(text)) {
    throw new InputError('a field cannot hold a colon or a line end: write \\072, \\r or \\n');
  }
  const error = readField(text).flaws.find(({ severity }) => severity === 'error');
  if (error) throw new InputError(error.message);
  if (!capabilityOf(text.slice(0, 2))) throw new InputError(`"${text}" is no capability`);
}

/** The field that gives a capability this value. Throws an `InputError` if there is none. */
export function spellField(code: string, value: Assignable): string {
  if (!capabilityOf(code)) throw new InputError(describeUnknown(code));
  const text = spell(code, value);
  requireSoundField(text);
  return text;
}
