// The program's entry: picks the command from the name we were run under or the first argument.
import { readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { STATE_VARIABLE, TRIAL, TRIAL_FLAG } from '../config/reexec';
import { VERSION } from '../config/version';
import { COMMANDS, LINKS } from './catalogue';
import { EXIT_USAGE, runToExit, usageError } from './exit';

function usage(): string {
  const rows = Object.entries(COMMANDS).map(
    ([name, { summary }]) => `  ${name.padEnd(9)}${summary}`,
  );
  return [
    'Usage: gettyplex COMMAND [ARGUMENT...]',
    '',
    ...rows,
    '',
    '"gettyplex COMMAND --help" describes a command.',
  ].join('\n');
}

async function dispatch(program: string, args: string[]): Promise<number> {
  const link = Object.hasOwn(LINKS, program) ? LINKS[program] : undefined;
  if (link) return (await link()).run(args, program);

  const [name, ...rest] = args;
  if (name === undefined) {
    console.error(usage());
    return EXIT_USAGE;
  }
  if (name === 'help' && rest[0] !== undefined) return dispatch(program, [rest[0], '--help']);
  if (['help', '--help', '-h', '--version', '-V'].includes(name)) {
    console.log(['--version', '-V'].includes(name) ? `gettyplex ${VERSION}` : usage());
    return 0;
  }
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) {
    const hint = (await import('./not-a-command')).hintFor(name);
    throw usageError(`there is no command "${name}"${hint}`);
  }
  return (await command.load()).run(rest, `gettyplex ${name}`);
}

/** Debian's getty is a link to agetty, and inittab gives it agetty's arguments. */
function programName(path = 'gettyplex'): string {
  try {
    if (basename(path) === 'getty' && basename(readlinkSync(path)) === 'agetty') return 'agetty';
  } catch {
    // It is no link.
  }
  return basename(path);
}

if (process.argv[2] === TRIAL_FLAG) {
  process.argv.splice(2, 1);
  process.env[STATE_VARIABLE] = TRIAL;
}
// A server that is taking over reads its files and opens its logs anyway, and must not die of the request.
if (process.env[STATE_VARIABLE])
  for (const signal of ['SIGHUP', 'SIGUSR1', 'SIGUSR2']) process.on(signal, () => {});

const program = programName(process.argv[1]);
runToExit(program, () => dispatch(program, process.argv.slice(2)));
