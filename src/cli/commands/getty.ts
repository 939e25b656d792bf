// The `getty` command.
import { InputError } from '../../config/diagnostic';
import { VERSION } from '../../config/version';
import {
  GETTY_OPTIONS,
  type GettyArguments,
  parseGettyArguments,
} from '../../config/getty-arguments';
import { argumentSlip } from '../../getty/argument-slips';
import { classesIn } from '../../getty/classes';
import { runGetty, WrongArguments } from '../../getty/single';
import { multiplexerAt } from '../../server/gettys/multiplexer';
import { usageError } from '../exit';
import { helpRow } from '../wrap';

function help(program: string): string {
  const row = (name: string, meaning: string): string => helpRow(name, meaning, 23);
  return [
    `Usage: ${program} [options] [CLASS [TTY]]`,
    '',
    'Set up a line, ask for a name, and hand the line to login or the console server',
    '',
    'Arguments:',
    row(
      'CLASS',
      'class in gettytab ("default" if none), or a speed; "gettyplex tab list" shows the classes',
    ),
    row('TTY', 'name under /dev, a path, or - for standard input (the default)'),
    '',
    'Options:',
    ...GETTY_OPTIONS.map(({ flags, argument, meaning }) =>
      row(`${flags.join(', ')} ${argument}`, meaning),
    ),
    row('-V, --version', 'print the version'),
    row('-h, --help', 'show this help'),
  ].join('\n');
}

function parse(args: string[], program: string): GettyArguments {
  try {
    return parseGettyArguments(args);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const isAgetty = /^unknown option -[^-]|too many/.test(error.message);
    const other = isAgetty ? `\nFor agetty's command line, run "gettyplex agetty".` : '';
    const message = `${error.message}\n"${program} --help" lists the options.${other}`;
    throw usageError(message);
  }
}

export async function run(args: string[], program: string): Promise<number> {
  // To agetty, -h with further arguments means flow control: that must not pass for success.
  if (args.includes('--help') || args.join() === '-h') {
    console.log(help(program));
    return 0;
  }
  if (args.includes('--version') || args.join() === '-V') {
    console.log(`gettyplex ${VERSION}`);
    return 0;
  }
  const { socket, tty, gettytab, className, term } = parse(args, program);
  return runGetty({
    program,
    tty: tty ?? '-',
    className,
    term,
    multiplexer: multiplexerAt(socket),
    classesFor(log) {
      const slip = argumentSlip(
        program,
        className,
        tty,
        classesIn(gettytab, () => {}),
      );
      if (slip) throw new WrongArguments(slip);
      const classes = classesIn(gettytab, log);
      return () => classes;
    },
  });
}
