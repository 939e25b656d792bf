// The judge as a server on this machine would set it up from the same files.
import { Admission } from '../../access/admission';
import { Directory } from '../../access/directory';
import { Passwords } from '../../access/passwords';
import type { ConsoleSpec } from '../../config/console';
import { mergeConsoles, type SiteFiles } from '../../config/server-files';
import type { Settings } from '../../config/settings';
import type { Journal } from '../../os/journal';
import { within } from '../../os/pacing';
import { Machine } from '../../server/machine';
import { planPolicy, planSettings } from '../../server/plan';

// Whoever checks a file is waiting, perhaps because the resolver is down.
const PATIENCE_MS = 2000;
export const SILENT: Journal = { info() {}, error() {}, detail() {} };

export interface LocalRules {
  readonly machine: Machine;
  readonly settings: Settings;
  readonly admission: Admission;
  readonly directory: Directory;
  readonly passwords: Passwords;
  readonly consoles: readonly ConsoleSpec[];
  /** False only if its master is known to be another machine. */
  isHere(spec: ConsoleSpec): boolean;
}

export async function localRules(files: SiteFiles): Promise<LocalRules> {
  const { consoles } = mergeConsoles(files);
  const machine = new Machine(SILENT, () => {});
  await machine.listenOn(files.given.listenHost);
  const { configs = [], access = [] } = files.conserver ?? {};
  const names = [...configs, ...access].map((block) => block.machine);
  const unknown = [
    ...new Set([...names, ...consoles.flatMap(({ master }) => master ?? [])]),
  ].filter((name) => machine.isMe(name) === undefined);
  await within(PATIENCE_MS, Promise.all(unknown.map((name) => machine.asked(name))), undefined);
  machine.close();

  const settings = planSettings(files, machine);
  const passwords = new Passwords(() => settings, SILENT);
  const directory = new Directory(undefined, PATIENCE_MS);
  const admission = new Admission(
    { settings, certificates: {}, passwords, journal: SILENT },
    directory,
  );
  admission.policy = planPolicy(files, consoles, machine);
  const isHere = ({ master = '*' }: ConsoleSpec): boolean => machine.isMe(master) !== false;
  return { machine, settings, admission, directory, passwords, consoles, isHere };
}
