// The small dialogues inside an escape: a line of text, a number, a yes or no.
import { printable } from '../../config/text';
import type { Session } from './session';

const MAX_TEXT_BYTES = 1024;
const MAX_DIGITS = 4;
const [BACKSPACE, NEWLINE, RETURN, KILL, SPACE, DELETE] = [0x08, 0x0a, 0x0d, 0x15, 0x20, 0x7f];
const KEY_NAMES: Readonly<Record<string, string>> = {
  ' ': '<space>',
  '^': '<circumflex>',
  '\\': '<backslash>',
};

/** A byte as conserver shows it: `^E`, `M-x`, `<space>`. */
export function showKey(byte: number): string {
  if (byte > DELETE) return `M-${showKey(byte & DELETE)}`;
  if (byte < SPACE || byte === DELETE) return `^${String.fromCharCode(byte ^ 0x40)}`;
  const character = String.fromCharCode(byte);
  return KEY_NAMES[character] ?? character;
}

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** Echoes and edits up to a return. Bytes that are not `wanted`, or past `limit`, are ignored. */
async function edit(
  session: Session,
  wanted: (byte: number) => boolean,
  limit: number,
): Promise<string> {
  const bytes: number[] = [];
  const erase = (): void => {
    while (isContinuation(bytes.pop() ?? 0));
    session.say('\b \b');
  };
  for (;;) {
    const byte = await session.key();
    if (byte === RETURN || byte === NEWLINE) return printable(Buffer.from(bytes).toString());
    if (byte === KILL) while (bytes.length > 0) erase();
    else if (byte === BACKSPACE || byte === DELETE) {
      if (bytes.length > 0) erase();
    } else if (wanted(byte) && bytes.length < limit) {
      bytes.push(byte);
      session.say(Buffer.of(byte));
    }
  }
}

export function askText(session: Session): Promise<string> {
  return edit(session, (byte) => byte >= SPACE, MAX_TEXT_BYTES);
}

/** Undefined if nothing was typed. */
export async function askNumber(session: Session): Promise<number | undefined> {
  const digits = await edit(session, (byte) => byte >= 0x30 && byte <= 0x39, MAX_DIGITS);
  return digits ? Number(digits) : undefined;
}

export async function askCharacter(session: Session): Promise<string> {
  return String.fromCharCode(await session.key());
}

export async function confirm(session: Session): Promise<boolean> {
  session.say('confirm? [y/N] ');
  const yes = /y/i.test(await askCharacter(session));
  session.say(yes ? 'y ' : 'n ');
  return yes;
}
