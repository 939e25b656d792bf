// Runs the small programs that come with the server, also after their files or Node are gone.
// An upgrade replaces those files under a running server, and nvm removes them with their Node.
import { existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { NATIVE_MODULE } from './koffi';

const PROGRAMS = ['pam-helper', 'login-child'] as const;
type OwnProgram = (typeof PROGRAMS)[number];

const PROC = `/proc/${process.pid}`;
// Node would look for a script under the name that its file no longer has, so this loads both.
const LOADER = `const [, script, koffi] = process.argv, native = { exports: {} };
process.dlopen(native, koffi);
const load = (name) => (name.includes('koffi') ? native.exports : require(name));
new Function('require', require('fs').readFileSync(script, 'utf8'))(load);`;

const held = new Map<OwnProgram, string[]>();

const fileOf = (name: OwnProgram): string => join(__dirname, `${name}.js`);

/** Keeps the files open from now on. Without /proc, or where one is missing, their paths have to do. */
export function holdOwnPrograms(): void {
  if (!existsSync(`${PROC}/exe`)) return;
  const hold = (path: string): string => `${PROC}/fd/${openSync(path, 'r')}`;
  try {
    const koffi = hold(require.resolve(NATIVE_MODULE));
    for (const name of PROGRAMS)
      held.set(name, [`${PROC}/exe`, '--eval', LOADER, hold(fileOf(name)), koffi]);
  } catch {
    // Whoever needs the program is told what is missing.
  }
}

export function ownProgram(name: OwnProgram): string[] {
  return held.get(name) ?? [process.execPath, fileOf(name)];
}
