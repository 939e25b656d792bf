// `gettyplex check`: finds the mistakes in all config files, and between them.
import type { Command } from 'commander';
import { formatDiagnostic, hasErrors, InputError } from '../../config/diagnostic';
import type { SettingKey, Settings } from '../../config/settings';
import { parseConserverConfig } from '../../config/conserver';
import { readSiteFiles, USUAL_PLACES } from '../../config/server-files';
import { DEFAULT_GETTYTAB } from '../../getty/classes';
import { listUsbPorts } from '../../os/serial-ports';
import { checkSite } from '../check/all-files';
import { explain } from '../check/explain';
import { checkHostLists } from '../check/host-lists';
import { checkIdentities } from '../check/identities';
import { localRules } from '../check/local-rules';
import { Reader } from '../check/reader';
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
    .usage('[options] [--explain USER@ADDRESS [CONSOLE]]')
    .argument('[console]', 'with --explain, the console to ask about')
    .option(
      '--explain <user@address>',
      'say for each way in whether that caller gets in, and which line decides',
    )
    .addHelpText(
      'after',
      `\nWith no file named, those that exist of these are checked:\n  ${usual.join('\n  ')}`,
    );
  return { program, flags: addServerFlags(program, [...FILE_KEYS, ...ACCESS_KEYS]) };
}

async function runExplain(
  flags: Partial<Settings>,
  subject: string,
  name?: string,
): Promise<number> {
  const reader = new Reader();
  const files = readSiteFiles(flags, reader.read);
  const [failure] = reader.failures.values();
  if (failure) throw new InputError(formatDiagnostic(failure), { exitCode: EXIT_NO_INPUT });
  const { config } = files.given;
  const conserver =
    config === undefined ? undefined : parseConserverConfig(reader.read(config), { places: true });
  await explain(await localRules({ ...files, conserver }), subject, name);
  if (hasErrors([conserver, files.ini].flatMap((file) => file?.diagnostics ?? [])))
    console.log(
      '\nThe files have errors, which narrow access: "check" without --explain lists them.',
    );
  return 0;
}

export async function run(args: string[], name: string): Promise<number> {
  const { program, flags } = checkProgram(name);
  const { explain: subject } = program.parse(args, { from: 'user' }).opts<{ explain?: string }>();
  const [consoleName] = program.args;
  if (subject !== undefined) return runExplain(flags(), subject, consoleName);
  if (consoleName !== undefined)
    program.error(`error: "${consoleName}" follows no flag: name a file with one, as in -C FILE`);
  const { files, site, sourceOf, ...verdict } = checkSite(flags(), await listUsbPorts(true));
  const rules = await localRules(site);
  const diagnostics = [
    ...verdict.diagnostics,
    ...(await checkHostLists(rules)),
    ...(await checkIdentities(rules.consoles.filter(rules.isHere))),
  ];
  printDiagnostics(process.stdout, diagnostics, sourceOf);
  if (files.length > 0) console.log(`${files.join(', ')}: ${summarise(diagnostics)}`);
  else console.log(`There are no config files in the usual places, which "${name} --help" lists.`);
  return hasErrors(diagnostics) ? 1 : 0;
}
