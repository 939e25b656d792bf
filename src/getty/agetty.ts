// Gives agetty's command line what it needs to know of this machine, and makes classes of it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { AgettyArguments } from '../config/agetty/arguments';
import { agettyClasses, openingClass } from '../config/agetty/class';
import { parseGettytab } from '../config/gettytab/parse';
import { type Entry, resolveClass } from '../config/gettytab/resolve';
import { bytesToText, decodeSource } from '../config/source';
import { IFLAG } from '../os/termios-flags';
import type { Classes } from './classes';
import { DIRECT_DISK } from './disk';
import type { Device } from './device';

// login.defs is a fifth of this.
const MAX_FILE_BYTES = 64 * 1024;

const read = (path: string): string =>
  bytesToText(DIRECT_DISK.file(path, MAX_FILE_BYTES) ?? Buffer.alloc(0));

/** systemd's credential counts as `--autologin`, unless that is given. */
export function withCredentials(args: AgettyArguments): AgettyArguments {
  const folder = process.env.CREDENTIALS_DIRECTORY;
  const autologin = folder && read(join(folder, 'agetty.autologin')).trim();
  return autologin ? { ...args, flags: { autologin, ...args.flags } } : args;
}

function wantsPlainPrompt(): boolean {
  const settings = read('/etc/login.defs');
  return (
    settings.includes('LOGIN_PLAIN_PROMPT') &&
    /^[ \t]*LOGIN_PLAIN_PROMPT[ \t=]+"?yes\b/im.test(settings)
  );
}

/** Without the open line, its name tells whether it is a virtual console. */
export function agettyTable(args: AgettyArguments, device?: Device): string {
  const iflag = device?.inherited.iflag ?? 0;
  return agettyClasses(args, {
    virtualConsole: device?.virtualConsole ?? /^(\/dev\/)?tty\d+$/.test(args.line ?? ''),
    inputModes: Object.entries(IFLAG).flatMap(([name, bit]) =>
      iflag & bit ? name.toLowerCase() : [],
    ),
    plainPrompt: wantsPlainPrompt(),
    login: existsSync('/bin/login') ? '/bin/login' : '/usr/bin/login',
  });
}

function classesOf(text: string): Classes {
  const table = parseGettytab(decodeSource('agetty', text));
  const entries = new Map<string, Entry>();
  return (name) => {
    // The places are in a text that nobody has seen.
    const entry = entries.get(name) ?? { ...resolveClass(table, name).entry, given: {} };
    entries.set(name, entry);
    return entry;
  };
}

export function agettyClassesFor(args: AgettyArguments, device?: Device): Classes {
  return classesOf(agettyTable(args, device));
}

export function agettyOpening(args: AgettyArguments): Classes {
  return classesOf(openingClass(args));
}
