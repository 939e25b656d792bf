// `gettyplex check`: finds the mistakes in all config files, and between them.
import type { Command } from 'commander';
import { hasErrors, InputError } from '../../config/diagnostic';
import type { Settings } from '../../config/settings';
import { USUAL_PLACES } from '../../config/site';
import { readSource, type Source } from '../../config/source';
import { DEFAULT_GETTYTAB } from '../../getty/classes';
import { listUsbPorts } from '../../os/serial-ports';
import { checkSite, type Verdict } from '../check/site';
import { newProgram } from '../program';
import { printDiagnostics, summarise } from '../report';
import { addServerFlags, FILE_KEYS } from '../server-flags';

export function checkProgram(name: string): { program: Command; flags: () => Partial<Settings> } {
  const usual = [DEFAULT_GETTYTAB, ...Object.values(USUAL_PLACES).flat()];
  const program = newProgram(
    name,
    'Check config files together; exit 1 if there are errors.',
  ).addHelpText(
    'after',
    `\nWith no file named, those that exist of these are checked:\n  ${usual.join('\n  ')}`,
  );
  return { program, flags: addServerFlags(program, FILE_KEYS) };
}

/** A pipe has nothing to give a second time, and then a message goes without its line. */
function reread(file: string): Source | undefined {
  try {
    return readSource(file);
  } catch {
    return undefined;
  }
}

export async function run(args: string[], name: string): Promise<number> {
  const { program, flags } = checkProgram(name);
  program.parse(args, { from: 'user' });
  let verdict: Verdict;
  try {
    verdict = checkSite(flags(), await listUsbPorts(true));
  } catch (error) {
    // To a script that asks whether the files are good, an unreadable one is one more error.
    throw error instanceof InputError ? new InputError(error.message, { cause: error }) : error;
  }
  const { files, diagnostics, passwordFile } = verdict;
  printDiagnostics(process.stdout, diagnostics, (file) =>
    file === passwordFile ? undefined : reread(file),
  );
  if (files.length > 0) console.log(`${files.join(', ')}: ${summarise(diagnostics)}`);
  else console.log(`There are no config files in the usual places, which "${name} --help" lists.`);
  return hasErrors(diagnostics) ? 1 : 0;
}
