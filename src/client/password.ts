// Asks for a password on the user's terminal, wherever input and output are redirected.
import { closeSync, openSync, writeSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { printable } from '../config/text';
import type { PasswordRequest } from './dialler';
import { Keyboard } from './keyboard';

function openTerminal(): number | undefined {
  try {
    return openSync('/dev/tty', 'r+');
  } catch {
    return undefined;
  }
}

/** Undefined if the user gives up, or there is no terminal to ask on. */
export async function askPassword(
  standard: Keyboard,
  { user, host, attempt }: PasswordRequest,
): Promise<string | undefined> {
  const terminal = openTerminal();
  if (terminal === undefined && !standard.isTerminal) return undefined;
  const say = (text: string): number => writeSync(terminal ?? 2, text);
  const keyboard =
    standard.isTerminal || terminal === undefined
      ? standard
      : new Keyboard(terminal, () => new ReadStream(openSync('/dev/tty', 'r')));
  try {
    return await keyboard.whileRaw(async () => {
      if (attempt > 1) say('invalid password\r\n');
      say(printable(`Enter ${user}@${host}'s password: `));
      const password = await keyboard.readLine();
      say('\r\n');
      return password;
    });
  } finally {
    if (keyboard !== standard) keyboard.close();
    if (terminal !== undefined) closeSync(terminal);
  }
}
