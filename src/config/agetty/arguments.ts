// agetty's command line, read as getopt_long reads it. By hand, as loading a parser would delay the prompt.
import { InputError } from '../diagnostic';
import { didYouMean } from '../text';

export interface AgettyOption {
  readonly letter?: string;
  readonly argument?: string;
  /** The argument may be left out, and so must be joined on. */
  readonly optional?: true;
  readonly meaning: string;
}

// prettier-ignore
export const AGETTY_OPTIONS = {
  '8bits': { letter: '8', meaning: 'do not guess parity from the name' },
  autologin: { letter: 'a', argument: 'USER', meaning: 'log USER in, with no password' },
  noreset: { letter: 'c', meaning: "keep the line's framing and flow control" },
  chdir: { letter: 'C', argument: 'DIR', meaning: 'start login in DIR' },
  delay: { letter: 'd', argument: 'SECONDS', meaning: 'wait before opening the line' },
  remote: { letter: 'E', meaning: 'give login -h with --host, or -H with --nohostname' },
  'issue-file': { letter: 'f', argument: 'LIST', meaning: 'show these files and folders, with colons between' },
  'flow-control': { letter: 'h', meaning: 'use RTS/CTS' },
  host: { letter: 'H', argument: 'HOST', meaning: 'name HOST in utmp' },
  noissue: { letter: 'i', meaning: 'show no issue' },
  'init-string': { letter: 'I', argument: 'TEXT', meaning: 'send TEXT first; \\015 is a byte in octal' },
  noclear: { letter: 'J', meaning: 'do not clear a virtual console' },
  'login-program': { letter: 'l', argument: 'PATH', meaning: 'run this in place of login' },
  'local-line': { letter: 'L', argument: 'WHEN', optional: true, meaning: 'ignore carrier: always, never, or auto (as the line does)' },
  'extract-baud': { letter: 'm', meaning: "take the speed from a modem's CONNECT message" },
  'skip-login': { letter: 'n', meaning: 'ask for no name' },
  nonewline: { letter: 'N', meaning: 'start no new line before the issue' },
  'login-options': { letter: 'o', argument: 'WORDS', meaning: "all of login's arguments; \\u is the name" },
  'login-pause': { letter: 'p', meaning: 'wait for a key before the prompt' },
  nice: { letter: 'P', argument: 'NUMBER', meaning: "add this to login's niceness" },
  chroot: { letter: 'r', argument: 'DIR', meaning: 'run login with DIR as its root' },
  hangup: { letter: 'R', meaning: 'hang up whoever has the line open' },
  'keep-baud': { letter: 's', meaning: "start at the line's own speed; a break tries SPEEDS" },
  timeout: { letter: 't', argument: 'SECONDS', meaning: 'end if no name is given in time' },
  'detect-case': { letter: 'U', meaning: 'adapt to a terminal that has only capitals' },
  'wait-cr': { letter: 'w', meaning: 'wait for CR or LF before showing anything' },
  nohints: { meaning: 'do not mention Caps, Num or Scroll Lock' },
  nohostname: { meaning: 'leave the host name out of the prompt' },
  'long-hostname': { meaning: 'show it with its domain' },
  'erase-chars': { argument: 'KEYS', meaning: 'more keys that erase a character of the name' },
  'kill-chars': { argument: 'KEYS', meaning: 'more keys that erase the name' },
  reload: { meaning: 'have waiting gettys redraw what has changed, and end' },
  'show-issue': { meaning: 'print the issue, and end' },
  'show-class': { meaning: 'print this command line as a gettytab class, and end' },
  'list-speeds': { meaning: 'print the standard speeds, and end' },
  help: { meaning: 'show this help' },
  version: { letter: 'V', meaning: 'print the version' },
} satisfies Record<string, AgettyOption>;

type Name = keyof typeof AGETTY_OPTIONS;

/** A flag that takes no argument has an empty one. */
export type AgettyFlags = Readonly<Partial<Record<Name, string>>>;

export interface AgettyArguments {
  readonly flags: AgettyFlags;
  readonly line: string | undefined;
  readonly speeds: readonly number[];
  readonly term: string | undefined;
}

const NAMES = Object.keys(AGETTY_OPTIONS) as Name[];
const optionOf = (name: Name): AgettyOption => AGETTY_OPTIONS[name];

/** Any start of a name will do, if it is the start of only one of agetty's own. */
function longName(word: string): Name {
  const starting = NAMES.filter((name) => name.startsWith(word));
  const fitting = starting.length > 1 ? starting.filter((name) => name !== 'show-class') : starting;
  const name = fitting.length === 1 ? fitting[0] : fitting.find((each) => each === word);
  if (name) return name;
  const dashed = (names: Name[]): string[] => names.map((each) => `--${each}`);
  if (fitting.length > 1) throw new InputError(`--${word} may be ${dashed(fitting).join(' or ')}`);
  throw new InputError(`unknown option --${word}${didYouMean(`--${word}`, dashed(NAMES))}`);
}

function readFlags(args: readonly string[]): { flags: AgettyFlags; operands: string[] } {
  const flags: Partial<Record<Name, string>> = {};
  const operands: string[] = [];
  const rest = [...args];
  const take = (name: Name, joined: string | undefined): void => {
    const { argument, optional } = optionOf(name);
    if (!argument && joined !== undefined) throw new InputError(`--${name} takes no value`);
    flags[name] = joined ?? (argument && !optional ? rest.shift() : '');
    if (flags[name] === undefined) throw new InputError(`--${name} needs its ${argument}`);
  };
  for (let word; (word = rest.shift()) !== undefined;) {
    if (word === '--') {
      operands.push(...rest.splice(0));
    } else if (word.startsWith('--')) {
      const [, name = '', joined] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
      take(longName(name), joined);
    } else if (word === '-' || !word.startsWith('-')) {
      operands.push(word);
    } else {
      for (let at = 1; at < word.length; at++) {
        const letter = word.charAt(at);
        const name = NAMES.find((each) => optionOf(each).letter === letter);
        if (!name) throw new InputError(`unknown option -${letter}`);
        const { argument } = optionOf(name);
        take(name, (argument && word.slice(at + 1)) || undefined);
        if (argument) break;
      }
    }
  }
  return { flags, operands };
}

const FORMS: readonly [Name, RegExp, string][] = [
  ['delay', /^\+?\d+$/, 'a number of seconds'],
  ['timeout', /^\+?\d+$/, 'a number of seconds'],
  ['nice', /^[-+]?\d+$/, 'a whole number'],
  ['local-line', /^(=?(always|never|auto))?$/, 'always, never or auto'],
];

// What a termios word holds.
const MAX_SPEED = 0xffffffff;

/** Throws an `InputError` that says what is wrong. */
export function parseAgettyArguments(args: readonly string[]): AgettyArguments {
  const { flags, operands } = readFlags(args);
  for (const [name, form, wanted] of FORMS) {
    const value = flags[name];
    if (value !== undefined && !form.test(value))
      throw new InputError(`--${name} takes ${wanted}, not "${value}"`);
  }
  const at = operands.slice(0, 2).findIndex((word) => /^[\d,]*$/.test(word));
  const [list = ''] = at < 0 ? [] : operands.splice(at, 1);
  const speeds = list.split(',').filter(Boolean).map(Number);
  const wrong = speeds.find((speed) => speed > MAX_SPEED);
  if (wrong) throw new InputError(`${wrong} is no speed: "--list-speeds" has the standard ones`);
  const [line, term] = operands;
  return { flags, line, speeds, term: term || undefined };
}
