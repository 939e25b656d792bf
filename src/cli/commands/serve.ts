// `gettyplex serve`, and the program under the name `conserver`.
import { Option } from 'commander';
import { describeConsole } from '../../config/conserver';
import { formatDiagnostic, hasErrors } from '../../config/diagnostic';
import { flagFor, kindByName } from '../../config/file-kind';
import { adapterNaming } from '../../config/ini/keys';
import type { Settings } from '../../config/settings';
import { mergeConsoles, readSiteFiles, USUAL_PLACES, usualPlace } from '../../config/server-files';
import { VERSION } from '../../config/version';
import { serve } from '../../server/run';
import { checkIdentities } from '../check/identities';
import { EXIT_BAD_CONFIG } from '../exit';
import { newProgram } from '../program';
import { addServerFlags } from '../server-flags';

async function checkSyntax(flags: Partial<Settings>, listConsoles: boolean): Promise<number> {
  const files = readSiteFiles(flags);
  const { consoles, ...merged } = mergeConsoles(files);
  const diagnostics = [...merged.diagnostics, ...(await checkIdentities(consoles))];
  for (const diagnostic of diagnostics) console.error(formatDiagnostic(diagnostic));
  if (listConsoles) for (const spec of consoles) console.log(describeConsole(spec));
  const empty =
    consoles.length === 0 &&
    files.given.ttys === undefined &&
    !files.ini?.sections.some(adapterNaming);
  if (empty) console.error('no consoles found in the configuration');
  return empty || hasErrors(diagnostics) ? EXIT_BAD_CONFIG : 0;
}

export function serveProgram(name: string): {
  program: ReturnType<typeof newProgram>;
  flags: () => Partial<Settings>;
} {
  const program = newProgram(
    name,
    'Run the console server: many people watch a line, one types, everything is logged.',
  );
  const flags = addServerFlags(program);
  program
    .option(
      '-S, --syntax',
      'check the files and exit; twice, also list the consoles',
      (_, count: number = 0) => count + 1,
    )
    .addOption(new Option('-n', 'accepted and ignored, as by conserver'))
    .version(`gettyplex ${VERSION}`, '-V, --version', 'print the version')
    .addHelpText(
      'after',
      `\nWith no file named, those that exist of these are read:\n  ${Object.values(USUAL_PLACES).flat().join('\n  ')}`,
    );
  return { program, flags };
}

function whereItGoes(word: string): string {
  if (/^(\/dev\/|tty[A-Z]|usb:)/.test(word))
    return `for a port without a file, run "gettyplex share ${word}"`;
  return `write ${/^\d+$/.test(word) ? '-p' : flagFor(kindByName(word) ?? 'config')} ${word}`;
}

export async function run(args: string[], name: string): Promise<number> {
  const { program, flags: parsed } = serveProgram(name);
  program.allowExcessArguments().parse(args, { from: 'user' });
  const { syntax } = program.opts<{ syntax?: number }>();
  const [stray] = program.args;
  if (stray !== undefined)
    program.error(`error: "${stray}" follows no flag: ${whereItGoes(stray)}`);
  const asConserver = name === 'conserver';
  const flags = asConserver
    ? { config: usualPlace('config') ?? USUAL_PLACES.config[0], ...parsed() }
    : parsed();
  return syntax ? checkSyntax(flags, syntax > 1) : serve(flags, { alwaysPidFile: asConserver });
}
