// What is run on the line at the end: login or the PPP program, with its arguments and environment.
import { existsSync } from 'node:fs';
import type { Entry } from '../config/gettytab/resolve';

/** `lo`. Without one, systems that keep /bin apart from /usr/bin have their login there. */
export function loginProgram(entry: Entry): string {
  if (entry.given.loginProgram && entry.loginProgram) return entry.loginProgram;
  return ['/usr/bin/login', '/bin/login'].find(existsSync) ?? '/usr/bin/login';
}
