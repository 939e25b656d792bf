// Spots a tty that was given to getty where the class belongs.
import { statSync } from 'node:fs';
import { sessionOf } from '../os/login-terminal';
import { DEFAULT_CLASS } from '../config/gettytab/resolve';
import type { Classes } from './classes';
import { devicePath } from './device';

function isTty(word: string): boolean {
  if (/^(\/dev\/|pts\/\d|(tty[A-Za-z]*|hvc|rfcomm)\d+$)/.test(word)) return true;
  try {
    return statSync(devicePath(word), { throwIfNoEntry: false })?.isCharacterDevice() ?? false;
  } catch {
    return false;
  }
}

/** What to write instead, if the arguments are of that kind. `classes` must not log. */
export function argumentSlip(
  program: string,
  className: string,
  tty: string | undefined,
  classes: Classes,
): string | undefined {
  const isClass = (name: string): boolean => name === DEFAULT_CLASS || classes(name).name === name;
  if (!isTty(className) || isClass(className)) return undefined;
  if (tty === undefined) {
    // init has given us a terminal, and a prompt there is worth more than a hint.
    if (sessionOf(0) === process.pid) return undefined;
    return `"${className}" is a tty, and a class or speed comes first: ${program} 3wire ${className}`;
  }
  if (tty === '-' || (isTty(tty) && !isClass(tty))) return undefined;
  return `the class or speed comes first, and then the tty: ${program} ${tty} ${className}`;
}
