// The `agetty` command: util-linux's command line, for the same getty.
import {
  AGETTY_OPTIONS,
  type AgettyArguments,
  type AgettyOption,
  parseAgettyArguments,
} from '../../config/agetty/arguments';
import { AGETTY_CLASS } from '../../config/agetty/class';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { VERSION } from '../../config/version';
import { agettyClassesFor, agettyOpening, agettyTable, withCredentials } from '../../getty/agetty';
import { issueBytes } from '../../getty/banner';
import { lineName } from '../../getty/device';
import { DIRECT_DISK } from '../../getty/disk';
import { survey } from '../../getty/machine-facts';
import { RELOAD_FILE, requestReload } from '../../getty/reload';
import { runGetty } from '../../getty/single';
import { nameOfStandardInput } from '../../os/login-terminal';
import { getTermios } from '../../os/termios';
import { STANDARD_SPEEDS } from '../../os/termios-flags';
import { multiplexerAt } from '../../server/gettys/multiplexer';
import { helpRow } from '../wrap';

export const AGETTY_SUMMARY = "Run a getty from the command line of util-linux's agetty.";
export const AGETTY_OPERANDS = {
  LINE: 'name under /dev, a path, or - for standard input',
  SPEEDS: 'speeds with commas between, which breaks step through; they may also stand before LINE',
  TERM: 'terminal type (linux on a virtual console, else vt102)',
};

function spellOption(name: string, { letter, argument, optional }: AgettyOption): string {
  const value = argument ? (optional ? `[=${argument}]` : ` ${argument}`) : '';
  return `${letter ? `-${letter}, ` : ''}--${name}${value}`;
}

function help(program: string): string {
  const row = (name: string, meaning: string): string => helpRow(name, meaning, 29);
  return [
    `Usage: ${program} [options] LINE [SPEEDS] [TERM]\n\n${AGETTY_SUMMARY}\n\nArguments:`,
    ...Object.entries(AGETTY_OPERANDS).map(([name, meaning]) => row(name, meaning)),
    '\nOptions:',
    ...Object.entries(AGETTY_OPTIONS).map(([name, option]) =>
      row(spellOption(name, option), option.meaning),
    ),
  ].join('\n');
}

async function issueOf(args: AgettyArguments): Promise<Buffer> {
  const entry = agettyClassesFor(args)(AGETTY_CLASS);
  const path = nameOfStandardInput();
  const place = { line: lineName(path ?? ''), speed: path ? getTermios(0).ospeed : 0 };
  return (
    await survey(DIRECT_DISK, new Date(), (machine) => issueBytes(entry, { ...place, machine }))
  ).result;
}

function reload(): string {
  try {
    requestReload();
    return '';
  } catch (error) {
    const hint = process.geteuid?.() ? ' (run it as root)' : '';
    throw new InputError(`cannot touch ${RELOAD_FILE}: ${describeSystemError(error)}${hint}`);
  }
}

/** What a command line that starts no getty prints. */
function outputOf(args: AgettyArguments, program: string): Promise<Buffer> | string | undefined {
  const { flags } = args;
  if ('help' in flags) return `${help(program)}\n`;
  if ('version' in flags) return `agetty from gettyplex ${VERSION}\n`;
  if ('reload' in flags) return reload();
  if ('list-speeds' in flags)
    return STANDARD_SPEEDS.map((speed) => `${String(speed).padStart(10)}\n`).join('');
  if ('show-issue' in flags) return issueOf(args);
  return 'show-class' in flags ? agettyTable(args) : undefined;
}

export async function run(words: string[], program: string): Promise<number> {
  const wrong = (problem: string) =>
    new InputError(`${problem}\n"${program} --help" lists the options.`);
  let args: AgettyArguments;
  try {
    // Alone, -h can mean nothing else.
    args = withCredentials(parseAgettyArguments(words.join() === '-h' ? ['--help'] : words));
  } catch (error) {
    throw error instanceof InputError ? wrong(error.message) : error;
  }
  const output = await outputOf(args, program);
  if (output !== undefined) {
    process.stdout.write(output);
    return 0;
  }
  if (!args.line) throw wrong('name a line, such as ttyS0, or - for standard input');
  return runGetty({
    program,
    tty: args.line,
    className: AGETTY_CLASS,
    classesFor: () => (device) => (device ? agettyClassesFor(args, device) : agettyOpening(args)),
    term: undefined,
    multiplexer: multiplexerAt(),
  });
}
