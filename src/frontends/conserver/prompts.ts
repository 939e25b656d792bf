// The small dialogues inside an escape: a line of text, a number, a yes or no.
import { printable } from '../../config/text';
import { inCaretNotation } from '../../wire/conserver/keys';
import type { AttachedClient } from './attached-client';

const MAX_TEXT_BYTES = 1024;
const MAX_DIGITS = 4;
const [BACKSPACE, NEWLINE, RETURN, KILL, SPACE, DELETE] = [0x08, 0x0a, 0x0d, 0x15, 0x20, 0x7f];
const KEY_NAMES: Readonly<Record<string, string>> = {
  ' ': '<space>',
  '^': '<circumflex>',
  '\\': '<backslash>',
};

/** A byte as conserver shows it: `^E`, `M-x`, `<space>`. */
export const showKey = (byte: number): string => inCaretNotation(byte, KEY_NAMES);

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** Echoes and edits up to a return. Bytes that are not `wanted`, or past `limit`, are ignored. */
async function edit(
  attached: AttachedClient,
  wanted: (byte: number) => boolean,
  limit: number,
): Promise<string> {
  const bytes: number[] = [];
  const erase = (): void => {
    while (isContinuation(bytes.pop() ?? 0));
    attached.say('\b \b');
  };
  for (;;) {
    const byte = await attached.key();
    if (byte === RETURN || byte === NEWLINE) return printable(Buffer.from(bytes).toString());
    if (byte === KILL) while (bytes.length > 0) erase();
    else if (byte === BACKSPACE || byte === DELETE) {
      if (bytes.length > 0) erase();
    } else if (wanted(byte) && bytes.length < limit) {
      bytes.push(byte);
      attached.say(Buffer.of(byte));
    }
  }
}

export function askText(attached: AttachedClient): Promise<string> {
  return edit(attached, (byte) => byte >= SPACE, MAX_TEXT_BYTES);
}

/** Undefined if nothing was typed. */
export async function askNumber(attached: AttachedClient): Promise<number | undefined> {
  const digits = await edit(attached, (byte) => byte >= 0x30 && byte <= 0x39, MAX_DIGITS);
  return digits ? Number(digits) : undefined;
}

export async function askCharacter(attached: AttachedClient): Promise<string> {
  return String.fromCharCode(await attached.key());
}

export async function confirm(attached: AttachedClient): Promise<boolean> {
  attached.say('confirm? [y/N] ');
  const yes = /y/i.test(await askCharacter(attached));
  attached.say(yes ? 'y ' : 'n ');
  return yes;
}
