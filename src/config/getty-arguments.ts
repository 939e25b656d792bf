// Getty's arguments, on its command line or in a ttys file. Read by hand, because loading a parser
// would delay every prompt.
import { InputError } from './diagnostic';
import { DEFAULT_CLASS } from './gettytab/resolve';
import { didYouMean } from './text';

export const DEFAULT_GETTYTAB = '/etc/gettytab';

export interface GettyArguments {
  readonly gettytab: string | undefined;
  readonly socket: string | undefined;
  readonly term: string | undefined;
  readonly className: string;
  /** `-` is standard input. */
  readonly tty: string | undefined;
}

// prettier-ignore
export const GETTY_OPTIONS = [
  { key: 'gettytab', flags: ['-f', '--gettytab'], argument: 'FILE', meaning: `gettytab to read (${DEFAULT_GETTYTAB}, or else a built-in table)` },
  { key: 'socket', flags: ['--socket'], argument: 'PATH', meaning: "the console server's socket, for mx and ma" },
  { key: 'term', flags: ['--term'], argument: 'TYPE', meaning: "TERM for login, overriding the class's tt" },
] as const;

const FLAGS: readonly string[] = GETTY_OPTIONS.flatMap(({ flags }) => flags);

/** Throws an `InputError` that says what is wrong. */
export function parseGettyArguments(args: readonly string[]): GettyArguments {
  const values: Partial<Record<(typeof GETTY_OPTIONS)[number]['key'], string>> = {};
  const operands: string[] = [];
  const rest = [...args];
  for (let word; (word = rest.shift()) !== undefined;) {
    if (word === '--') {
      operands.push(...rest.splice(0));
    } else if (word === '-' || !word.startsWith('-')) {
      operands.push(word);
    } else {
      const [, flag = word, joined] =
        /^(--[^=]+)=(.*)$/s.exec(word) ?? /^(-f)(.+)$/s.exec(word) ?? [];
      const option = GETTY_OPTIONS.find(({ flags }) => flags.some((known) => known === flag));
      if (!option) {
        const hint = flag.startsWith('--')
          ? didYouMean(flag, [...FLAGS, '--help', '--version'])
          : '';
        throw new InputError(`unknown option ${flag}${hint}`);
      }
      const value = joined ?? rest.shift();
      if (value === undefined) throw new InputError(`${flag} needs a ${option.argument}`);
      // A unit's `--term=${TERM}` is empty when the variable is.
      values[option.key] = value || undefined;
    }
  }
  const [className, tty, surplus] = operands;
  if (surplus !== undefined) {
    throw new InputError(`"${surplus}" is one argument too many: give a class and then a tty`);
  }
  const { gettytab, socket, term } = values;
  return { gettytab, socket, term, className: className || DEFAULT_CLASS, tty };
}
