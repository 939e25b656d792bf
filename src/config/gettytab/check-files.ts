// Checks a config file against this machine: a program that it names, and who may change it.
import { realpathSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeSystemError, type Diagnostic } from '../diagnostic';

export function programFault(path: string): string | undefined {
  if (!path.startsWith('/')) return 'write its full path';
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.mode & 0o111 ? undefined : 'it is not an executable file';
  } catch (error) {
    if (/\s/.test(path))
      return 'it takes no arguments: those for lo go in la, and others in a script';
    return `${describeSystemError(error)}; install it, or mend the path`;
  }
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
