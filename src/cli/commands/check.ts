// `gettyplex check`: finds the mistakes in all config files, and between them.
import type { Command } from 'commander';
import { hasErrors } from '../../config/diagnostic';
import type { Settings } from '../../config/settings';
import { USUAL_PLACES } from '../../config/server-files';
import { DEFAULT_GETTYTAB } from '../../getty/classes';
import { listUsbPorts } from '../../os/serial-ports';
import { checkSite } from '../check/all-files';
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

export async function run(args: string[], name: string): Promise<number> {
  const { program, flags } = checkProgram(name);
  program.parse(args, { from: 'user' });
  const { files, diagnostics, sourceOf } = checkSite(flags(), await listUsbPorts(true));
  printDiagnostics(process.stdout, diagnostics, sourceOf);
  if (files.length > 0) console.log(`${files.join(', ')}: ${summarise(diagnostics)}`);
  else console.log(`There are no config files in the usual places, which "${name} --help" lists.`);
  return hasErrors(diagnostics) ? 1 : 0;
}
