// `gettyplex tab`: shows, edits and checks a gettytab.
import type { Command } from 'commander';
import { hasErrors } from '../../config/diagnostic';
import { checkWriters } from '../../config/gettytab/check-files';
import { addClass, removeClass, requireClass } from '../../config/gettytab/edit';
import type { Source } from '../../config/source';
import { builtInTable, DEFAULT_GETTYTAB, tableOf } from '../../getty/classes';
import { newProgram } from '../program';
import { printDiagnostics, summarise } from '../report';
import { assign, unassign } from '../tab/assign';
import { changeTab, readTab } from '../tab/file';
import { isModeWord } from '../tab/line-words';
import { problemsOf } from '../tab/problems';
import { getValue, listClasses } from '../tab/query';

interface Options {
  file?: string;
  json?: boolean;
  all?: boolean;
  default?: boolean;
  dryRun?: boolean;
  escaped?: boolean;
  inherit?: boolean;
  from?: string;
  tty: string;
}

/** A subcommand's work, given its flags and its arguments. It gives the exit status. */
type Action = (options: Options, args: string[]) => Promise<number> | number;

const SET_HELP = `
Write a speed as 57600, a framing as 8N1, and modes as stty does: crtscts,
-cstopb, erase ^H. Write any capability as "tab show" prints it: to#60, np,
'lm=Name: ', or np@ to cancel. A string that is not copied from there is taken
as it is and escaped for you. A chat script keeps its escapes: 'ic="" ATZ\\r OK'.`;

// Put before a word such as -echo, which is no flag. No real argument can hold it.
const NO_FLAG = '\0';

function check({ file }: Options): number {
  const source = readTab(file);
  const diagnostics = [...checkWriters(source.path), ...problemsOf(tableOf(source))];
  printDiagnostics(process.stdout, diagnostics, () => source);
  console.log(`${source.path}: ${summarise(diagnostics)}`);
  return hasErrors(diagnostics) ? 1 : 0;
}

/** `finish` is given the exit status of the subcommand that ran. */
export function tabProgram(name: string, finish: (status: number) => void = () => {}): Command {
  const program = newProgram(name, 'Show, edit and check the classes of a gettytab.')
    .option('-f, --file <gettytab>', `the file to work on (default: ${DEFAULT_GETTYTAB})`)
    .configureHelp({ showGlobalOptions: true });

  const command = (usage: string, description: string, action: Action): Command => {
    const made = program.command(usage).description(description);
    return made.action(async () => {
      finish(
        await action(
          made.optsWithGlobals<Options>(),
          made.args.map((word) => word.replace(NO_FLAG, '')),
        ),
      );
    });
  };
  const change = (
    usage: string,
    description: string,
    edit: (source: Source, args: string[], options: Options) => Source,
  ): Command =>
    command(usage, description, async (options, words) => {
      const target = { ...options, create: usage.startsWith('add') };
      await changeTab(target, (source) => edit(source, words, options));
      return 0;
    }).option('-n, --dry-run', 'print the change as a diff and write nothing');

  command('list', 'list the classes', listClasses).option('--json', 'print JSON');
  command(
    'show <class>',
    'explain each value of a class, and the modes it comes to',
    async (options, [name = '']) => (await import('../tab/show')).showClass(options, name),
  )
    .option('-a, --all', 'include the built-in defaults')
    .option('--json', 'print JSON');
  command(
    'get <class> <capability>',
    'print one value; exit 1 if it is not set',
    (options, [name = '', code = '']) => getValue(options, name, code),
  ).option('-d, --default', 'print the built-in default if it is not set');
  change(
    'set <class> <setting...>',
    'give a class values',
    (source, [name = '', ...settings], options) => assign(source, name, settings, options),
  )
    .option('-e, --escaped', "take strings in the file's own spelling, as in 'im=\\r\\n%h\\r\\n'")
    .addHelpText('after', SET_HELP);
  change(
    'unset <class> <capability...>',
    'take values from a class, inherited ones too',
    (source, [name = '', ...codes], options) => unassign(source, name, codes, options),
  ).option('-i, --inherit', "remove only the class's own value, so that it inherits one");
  change(
    'add <name>',
    "add a class; 'name|alias' gives it aliases",
    (source, [name = ''], options) => addClass(source, name, { ...options, builtIn: builtInTable }),
  ).option('--from <class>', 'inherit from this class, by tc=');
  change(
    'remove <class>',
    'remove a class that no other uses',
    (source, [name = '']) => requireClass(tableOf(source), name) && removeClass(source, name),
  );
  command(
    'edit',
    'edit a copy with $VISUAL or $EDITOR, and install it once it passes the check',
    async (options) => {
      await (await import('../tab/edit')).editTab({ ...options, create: true });
      return 0;
    },
  ).option('-n, --dry-run', 'print the change as a diff and write nothing');
  command(
    'preview <class>',
    "show a class's banner, prompt and chat steps",
    async (options, [name = '']) => (await import('../tab/preview')).previewClass(options, name),
  ).option('--tty <name>', 'the line to name in the banner', 'ttyS0');
  command('check', 'find mistakes; exit 1 if there are errors', check);
  return program;
}

export async function run(args: string[], name: string): Promise<number> {
  let status = 0;
  const isMode = (word: string): boolean =>
    /^-\w{3}/.test(word) && isModeWord(word.replace(/\s.*/s, ''));
  const words = args.map((word) => (isMode(word) ? NO_FLAG + word : word));
  await tabProgram(name, (given) => (status = given)).parseAsync(words, { from: 'user' });
  return status;
}
