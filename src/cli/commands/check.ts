// `gettyplex check`: finds the mistakes in all config files, and between them.
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { formatDiagnostic, hasErrors, InputError } from '../../config/diagnostic';
import { kindByName } from '../../config/file-kind';
import { SETTING_KEYS, type SettingKey, type Settings } from '../../config/settings';
import { readSiteFiles, USUAL_PLACES } from '../../config/server-files';
import { DEFAULT_GETTYTAB } from '../../getty/classes';
import { listUsbPorts } from '../../os/serial-ports';
import { checkSite, readSite } from '../check/all-files';
import { checkConsoles } from '../check/consoles';
import { explain } from '../check/explain';
import { checkHostLists } from '../check/host-lists';
import { checkIdentities } from '../check/identities';
import { localRules } from '../check/local-rules';
import { withNamedFiles } from '../check/named-files';
import { CheckedFiles } from '../check/checked-files';
import { checkServing } from '../check/serving';
import { EXIT_NO_INPUT } from '../exit';
import { newProgram } from '../program';
import { printDiagnostics, summarise } from '../report';
import { addServerFlags, FILE_KEYS } from '../server-flags';

// The server's flags that bear on who gets in.
const ACCESS_KEYS: readonly SettingKey[] = [
  'listenHost',
  'defaultAccess',
  'passwordFile',
  'tokenFile',
  'trustDomains',
];

export function checkProgram(name: string): { program: Command; flags: () => Partial<Settings> } {
  const usual = [DEFAULT_GETTYTAB, ...Object.values(USUAL_PLACES).flat()];
  const program = newProgram(name, 'Check config files together; exit 1 if there are errors.')
    .usage('[options] [FILE...] [--explain USER@ADDRESS [CONSOLE]]')
    .argument('[FILE...]', 'files of any kind; after them, for --explain, the console to ask about')
    .option(
      '--explain <user@address>',
      'say for each way in whether that caller gets in, and which line decides',
    )
    .addHelpText(
      'after',
      `\nIt takes every other flag of "serve" too, and warns of what would not work on this machine.\nWith no file named, those that exist of these are checked:\n  ${usual.join('\n  ')}`,
    );
  return { program, flags: addServerFlags(program, SETTING_KEYS, [...FILE_KEYS, ...ACCESS_KEYS]) };
}

async function runExplain(
  flags: Partial<Settings>,
  reader: CheckedFiles,
  subject: string,
  name?: string,
): Promise<number> {
  const files = readSiteFiles(flags, reader.read, { places: true });
  const [failure] = reader.failures.values();
  if (failure) throw new InputError(formatDiagnostic(failure), { exitCode: EXIT_NO_INPUT });
  await explain(await localRules(files), subject, name);
  if (hasErrors([files.conserver, files.ini].flatMap((file) => file?.diagnostics ?? [])))
    console.log(
      '\nThe files have errors, which narrow access: "check" without --explain lists them.',
    );
  return 0;
}

export async function run(args: string[], name: string): Promise<number> {
  const { program, flags } = checkProgram(name);
  const { explain: subject } = program.parse(args, { from: 'user' }).opts<{ explain?: string }>();
  const paths = [...program.args];
  const [last = ''] = paths.slice(-1);
  const endsInFile = kindByName(last) !== undefined && existsSync(last);
  const consoleName = subject === undefined || endsInFile ? undefined : paths.pop();
  const reader = new CheckedFiles();
  const given = withNamedFiles(flags(), paths, reader);
  if (subject !== undefined) return runExplain(given, reader, subject, consoleName);
  const site = readSite(given, reader);
  const [rules, usbPorts] = await Promise.all([localRules(site), listUsbPorts(true)]);
  const { files, sourceOf, ...verdict } = checkSite(given, usbPorts, reader, rules.machine, site);
  const here = rules.consoles.filter(rules.isHere);
  const diagnostics = [
    ...verdict.diagnostics,
    ...(await checkHostLists(rules)),
    ...(await checkIdentities(here)),
    ...(await checkConsoles(here, usbPorts)),
    // What a damaged file leaves out is most likely in the damaged part.
    ...(reader.failures.size > 0 || site.conserver?.broken ? [] : await checkServing(site, rules)),
  ];
  printDiagnostics(process.stdout, diagnostics, sourceOf);
  if (files.length > 0) console.log(`${files.join(', ')}: ${summarise(diagnostics)}`);
  else console.log(`There are no config files in the usual places, which "${name} --help" lists.`);
  return hasErrors(diagnostics) ? 1 : 0;
}
