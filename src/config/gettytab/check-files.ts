// Checks a gettytab against this machine: the programs it names, and who may change it.
import { realpathSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeSystemError, type Diagnostic } from '../diagnostic';
import { expand } from './expand';
import { excerpt } from './field';
import { type Gettytab, placeIn } from './parse';

export function programFault(path: string): string | undefined {
  if (!path.startsWith('/')) return 'write its full path';
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.mode & 0o111 ? undefined : 'it is not an executable file';
  } catch (error) {
    if (/\s/.test(path)) return 'it takes no arguments, so name a script that adds them';
    return `${describeSystemError(error)}; install it, or mend the path`;
  }
}

// Without `lo` nobody logs in. Stock files name a PPP program for classes that few use.
const PROGRAMS = [
  ['loginProgram', 'error'],
  ['pppProgram', 'warning'],
] as const;

export function checkPrograms(table: Gettytab): Diagnostic[] {
  return table.definitions.flatMap((definition) =>
    PROGRAMS.flatMap(([property, severity]) => {
      const setting = expand(table, definition).settings.get(property);
      if (setting?.definition !== definition || !setting.value) return [];
      const path = String(setting.value);
      const fault = programFault(path);
      const message = `the program "${excerpt(path, 200)}" cannot be run: ${fault}`;
      return fault ? [{ severity, place: placeIn(setting.field, 3), message }] : [];
    }),
  );
}

const STICKY = 0o1000;

function otherWriters({ mode, uid, gid }: Stats, path: string): string | undefined {
  if (mode & 0o002) return `chmod o-w ${path}`;
  if (mode & 0o020 && gid !== 0) return `chmod g-w ${path}`;
  return uid !== 0 && uid !== process.getuid?.() ? `chown root ${path}` : undefined;
}

/** Whoever can write one of our config files can have commands run as root. */
export function checkWriters(path: string): Diagnostic[] {
  const warn = (what: string, fix: string | undefined): Diagnostic[] => {
    const message = `others may write ${what}, and so have commands run as root: ${fix}`;
    return fix ? [{ severity: 'warning', place: { file: path, line: 1, column: 1 }, message }] : [];
  };
  try {
    const real = realpathSync(path);
    const [file, folder] = [statSync(real), statSync(dirname(real))];
    if (!file.isFile()) return [];
    return [
      ...warn('this file', otherWriters(file, real)),
      ...(folder.mode & STICKY ? [] : warn('its folder', otherWriters(folder, dirname(real)))),
    ];
  } catch {
    // A pipe, or the built-in table.
    return [];
  }
}
