// Gives agetty's command line what it needs to know of this machine, and makes classes of it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { AgettyArguments } from '../config/agetty/arguments';
import { agettyClasses } from '../config/agetty/class';
import { parseGettytab } from '../config/gettytab/parse';
import { resolveClass } from '../config/gettytab/resolve';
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

/** Without the open line, its name tells whether it is a virtual console. */
export function agettyTable(args: AgettyArguments, device?: Device): string {
  const iflag = device?.inherited.iflag ?? 0;
  return agettyClasses(args, {
    virtualConsole: device?.virtualConsole ?? /^(\/dev\/)?tty\d+$/.test(args.line ?? ''),
    inputModes: Object.entries(IFLAG).flatMap(([name, bit]) =>
      iflag & bit ? name.toLowerCase() : [],
    ),
    plainPrompt: /^[ \t]*LOGIN_PLAIN_PROMPT[ \t=]+"?yes\b/im.test(read('/etc/login.defs')),
    login: existsSync('/bin/login') ? '/bin/login' : '/usr/bin/login',
  });
}

export function agettyClassesFor(args: AgettyArguments, device?: Device): Classes {
  const table = parseGettytab(decodeSource('agetty', agettyTable(args, device)));
  // The places are in a text that nobody has seen.
  return (name) => ({ ...resolveClass(table, name).entry, given: {} });
}
