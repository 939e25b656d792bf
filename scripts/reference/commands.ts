// What each command takes, read from the parsers that the commands themselves use.
import { Command } from 'commander';
import { COMMANDS, LINKS } from '../../src/cli/catalogue';
import { consoleProgram } from '../../src/cli/client-flags';
import { AGETTY_OPERANDS, AGETTY_SUMMARY } from '../../src/cli/commands/agetty';
import { attachProgram } from '../../src/cli/commands/attach';
import { chatProgram } from '../../src/cli/commands/chat';
import { checkProgram } from '../../src/cli/commands/check';
import { clogProgram } from '../../src/cli/commands/clog';
import { comservdProgram } from '../../src/cli/commands/comservd';
import { consolefsProgram } from '../../src/cli/commands/consolefs';
import { passwdProgram } from '../../src/cli/commands/passwd';
import { logProgram } from '../../src/cli/commands/log';
import { reexecProgram } from '../../src/cli/commands/reexec';
import { portsProgram } from '../../src/cli/commands/ports';
import { serveProgram } from '../../src/cli/commands/serve';
import { shareProgram } from '../../src/cli/commands/share';
import { tabProgram } from '../../src/cli/commands/tab';
import { AGETTY_OPTIONS, type AgettyOption } from '../../src/config/agetty/arguments';
import { tokenProgram } from '../../src/cli/commands/token';
import { GETTY_OPTIONS } from '../../src/config/getty-arguments';

export interface Flag {
  readonly names: readonly string[];
  /** In capitals. */
  readonly argument: string | undefined;
  readonly meaning: string;
  readonly group: string;
}

export interface Operand {
  readonly name: string;
  readonly repeats: boolean;
  readonly meaning: string;
}

export interface Syntax {
  readonly name: string;
  readonly usage: string;
  readonly description: string;
  readonly operands: readonly Operand[];
  readonly flags: readonly Flag[];
  /** What `--help` says after the flags. */
  readonly notes: string;
  readonly subcommands: readonly Syntax[];
}

/** getty reads its arguments without commander, to start sooner. */
function gettyProgram(name: string): Command {
  const program = new Command(name)
    .description('Set up a line, ask for a name, and hand the line to login or the console server.')
    .argument('[CLASS]', 'class in gettytab ("default" if none), or a speed')
    .argument('[TTY]', 'name under /dev, a path, or - for standard input (the default)');
  for (const { flags, argument, meaning } of GETTY_OPTIONS) {
    program.option(`${flags.join(', ')} <${argument}>`, meaning);
  }
  return program.option('-V, --version', 'print the version');
}

function agettyProgram(name: string): Command {
  const program = new Command(name).description(AGETTY_SUMMARY).helpOption(false);
  for (const [operand, meaning] of Object.entries(AGETTY_OPERANDS)) {
    program.argument(operand === 'LINE' ? '<LINE>' : `[${operand}]`, meaning);
  }
  for (const [long, option] of Object.entries<AgettyOption>(AGETTY_OPTIONS)) {
    const { letter, argument, optional, meaning } = option;
    const value = argument && !optional ? ` <${argument}>` : '';
    const note = optional ? `; the word is joined on, as in --${long}=never` : '';
    program.option(`${letter ? `-${letter}, ` : ''}--${long}${value}`, meaning + note);
  }
  return program;
}

const PROGRAMS: Readonly<Record<string, (name: string) => Command>> = {
  getty: gettyProgram,
  agetty: agettyProgram,
  tab: tabProgram,
  serve: (name) => serveProgram(name).program,
  conserver: (name) => serveProgram(name).program,
  console: consoleProgram,
  log: logProgram,
  chat: chatProgram,
  clog: clogProgram,
  check: (name) => checkProgram(name).program,
  token: tokenProgram,
  ports: portsProgram,
  reexec: reexecProgram,
  share: shareProgram,
  passwd: (name) => passwdProgram(name).program,
  comservd: comservdProgram,
  consolefs: consolefsProgram,
  C: attachProgram,
};

// Each program listens for a closed pipe, and here there are a dozen in one process.
process.stdout.setMaxListeners(0);

function notesOf(program: Command): string {
  let all = '';
  program.configureOutput({ writeOut: (text) => (all += text), getOutHelpWidth: () => 80 });
  program.outputHelp();
  return all.slice(program.helpInformation().length).trim();
}

const plain = (usage: string): string =>
  usage.replace(/<([^>]*)>/g, (_, name) => name.toUpperCase());

function syntaxOf(program: Command): Syntax {
  const help = program.createHelp();
  return {
    name: program.name(),
    usage: plain(program.usage()),
    description: program.description(),
    operands: program.registeredArguments.map((argument) => ({
      name: argument.name().toUpperCase(),
      repeats: argument.variadic,
      meaning: argument.description,
    })),
    flags: help.visibleOptions(program).map((option) => ({
      names: [option.short, option.long].filter((name) => name !== undefined),
      argument: /<(.*)>/.exec(option.flags)?.[1]?.toUpperCase(),
      meaning: help.optionDescription(option),
      group: (option.helpGroupHeading ?? 'Options').replace(/:$/, ''),
    })),
    notes: notesOf(program),
    subcommands: program.commands.map(syntaxOf),
  };
}

function syntaxFor(name: string): Syntax {
  const make = PROGRAMS[name];
  if (!make) throw new Error(`add the command "${name}" to PROGRAMS in ${__filename}`);
  return syntaxOf(make(name));
}

export const GETTYPLEX: Syntax = {
  name: 'gettyplex',
  usage: 'COMMAND [ARGUMENT...]',
  description: '',
  operands: [],
  flags: [
    {
      names: ['-V', '--version'],
      argument: undefined,
      meaning: 'print the version',
      group: 'Options',
    },
    {
      names: ['-h', '--help'],
      argument: undefined,
      meaning: 'list the commands',
      group: 'Options',
    },
  ],
  notes: '',
  subcommands: Object.keys(COMMANDS).map(syntaxFor),
};

/** The links that are not just another name for one of the commands. */
export const OWN_LINKS: readonly Syntax[] = Object.keys(LINKS)
  .filter((name) => !(name in COMMANDS) && name !== 'conserver')
  .map(syntaxFor);
