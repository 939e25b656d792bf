// Reads a BSD ttys file: for each terminal, what runs on it, its type and its flags.
import { basename } from 'node:path';
import { type Diagnostic, InputError, type Place } from '../diagnostic';
import { type GettyArguments, parseGettyArguments } from '../getty-arguments';
import { linesOf, type Source, type SourceLine } from '../source';
import { findPasted, nearest } from '../text';
import { type TtysField, splitCommand, splitFields } from './words';

// A real line has about 60 characters, and a large terminal server a few hundred lines.
export const MAX_TTYS_LINE_LENGTH = 4096;
export const MAX_TTYS_ENTRIES = 20_000;

export type TtysCommand =
  | { readonly kind: 'none' }
  /** A program called getty, or `gettyplex getty`: the server plays it itself. */
  | ({ readonly kind: 'getty' } & Omit<GettyArguments, 'tty'>)
  /** The terminal's name is added as its last argument. */
  | { readonly kind: 'program'; readonly argv: readonly string[] };

export interface TtysFlags {
  readonly status: 'on' | 'off' | 'onifexists' | 'onifconsole';
  /** root may log in. */
  readonly secure: boolean;
  readonly noCarrier: boolean;
  readonly hardwareFlowControl: boolean;
  /** Started before the command. */
  readonly window: readonly string[] | undefined;
}

export interface TtysEntry extends TtysFlags {
  /** Under /dev, or a path. */
  readonly name: string;
  readonly command: TtysCommand;
  /** Undefined where the column is missing, or names a kind of line and no terminal. */
  readonly terminalType: string | undefined;
  readonly place: Place;
}

export interface Ttys {
  readonly entries: readonly TtysEntry[];
  /** The terminals whose lines were left out for an error. */
  readonly unreadable: readonly string[];
  readonly diagnostics: readonly Diagnostic[];
}

interface Flag {
  readonly meaning: string;
  readonly sets?: Partial<TtysFlags>;
  readonly unsupported?: true;
}

// prettier-ignore
export const TTYS_FLAGS: Readonly<Record<string, Flag>> = {
  on: { meaning: 'run the command', sets: { status: 'on' } },
  off: { meaning: 'run nothing (the default)', sets: { status: 'off' } },
  onifexists: { meaning: 'on while the device exists', sets: { status: 'onifexists' } },
  onifconsole: { meaning: "on if it is one of the kernel's consoles", sets: { status: 'onifconsole' } },
  ifconsole: { meaning: 'turns on into onifconsole' },
  secure: { meaning: "root's name is accepted", sets: { secure: true } },
  insecure: { meaning: "root's name is refused (the default)", sets: { secure: false } },
  local: { meaning: 'no carrier, as nc in gettytab', sets: { noCarrier: true } },
  softcar: { meaning: 'the same as local', sets: { noCarrier: true } },
  rtscts: { meaning: 'RTS/CTS flow control, as hw in gettytab', sets: { hardwareFlowControl: true } },
  dialup: { meaning: 'says what kind of line it is' },
  dialin: { meaning: 'says what kind of line it is' },
  network: { meaning: 'says what kind of line it is' },
  'window=': { meaning: 'a command to start before the one in the second column' },
  'group=': { meaning: 'a login.conf group, which Linux does not have', unsupported: true },
  mdmbuf: { meaning: 'flow control by DTR and carrier, which Linux does not have', unsupported: true },
};

const NOT_TERMINAL_TYPES = ['', 'unknown', 'dialup', 'dialin', 'network'];

type Report = (severity: Diagnostic['severity'], column: number, message: string) => void;

function wordsOf(field: TtysField, text: string, report: Report): string[] {
  const words = splitCommand(text);
  if (!words) report('error', field.column, "a ' in this command is never closed");
  return words ?? [];
}

function readCommand(field: TtysField | undefined, report: Report): TtysCommand {
  const argv = field ? wordsOf(field, field.text, report) : [];
  const [program = 'none', ...args] = argv;
  if (!field || program === 'none') return { kind: 'none' };
  const ours = basename(program) === 'gettyplex' && args[0] === 'getty';
  if (!ours && basename(program) !== 'getty') return { kind: 'program', argv };
  try {
    const { tty, ...getty } = parseGettyArguments(ours ? args.slice(1) : args);
    if (tty !== undefined) {
      report('warning', field.column, `"${tty}" is ignored: the first column names the terminal`);
    }
    return { kind: 'getty', ...getty };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    report('error', field.column, `getty: ${error.message}`);
    return { kind: 'none' };
  }
}

function flagOf({ text }: TtysField): Flag | undefined {
  const word = text.replace(/=.*/s, '=');
  return Object.hasOwn(TTYS_FLAGS, word) ? TTYS_FLAGS[word] : undefined;
}

/** As init has it, the first word that is no flag starts a comment. A slip must not pass for one. */
function checkComment([first, ...rest]: TtysField[], report: Report): void {
  if (!first) return;
  const guess = nearest(first.text, Object.keys(TTYS_FLAGS));
  const lost = rest.find((field) => flagOf(field)?.sets);
  const problem = `"${first.text}" is no flag, so the rest of the line is a comment`;
  if (guess) report('warning', first.column, `${problem}: did you mean "${guess}"?`);
  else if (lost) report('warning', first.column, `${problem}, "${lost.text}" too: start it with #`);
}

function readFlags(fields: TtysField[], report: Report): TtysFlags {
  let flags: TtysFlags = {
    status: 'off',
    secure: false,
    noCarrier: false,
    hardwareFlowControl: false,
    window: undefined,
  };
  for (const field of fields) {
    const flag = flagOf(field);
    flags = { ...flags, ...flag?.sets };
    if (flag?.unsupported) {
      report('warning', field.column, `"${field.text}" has no effect: it is ${flag.meaning}`);
    } else if (field.text.startsWith('window=')) {
      const window = wordsOf(field, field.text.slice('window='.length), report);
      flags = { ...flags, window: window.length > 0 ? window : undefined };
    }
  }
  const onlyIfConsole = flags.status === 'on' && fields.some(({ text }) => text === 'ifconsole');
  return onlyIfConsole ? { ...flags, status: 'onifconsole' } : flags;
}

function readLine(line: SourceLine, fields: TtysField[], report: Report) {
  const [, command, type, ...rest] = fields;
  const end = rest.findIndex((field) => !flagOf(field));
  const [flags, comment] = end < 0 ? [rest, []] : [rest.slice(0, end), rest.slice(end)];

  // The first word of a comment is looked at too: it may be two flags with a look-alike between.
  const live = line.text.slice(0, comment[1]?.column).replace(/#.*/s, '');
  const pasted = findPasted(live);
  const unclosed = fields.slice(0, fields.length - comment.length).find((one) => one.unclosed);
  if (pasted) report('error', pasted.index + 1, pasted.message);
  else if (unclosed) report('error', unclosed.column, 'this " is never closed');
  else if (type && flagOf(type)?.sets) {
    const fix = 'put a type such as vt220 before it';
    report('warning', type.column, `"${type.text}" stands where the terminal type belongs: ${fix}`);
  } else checkComment(comment, report);

  return {
    command: readCommand(pasted || unclosed ? undefined : command, report),
    terminalType: NOT_TERMINAL_TYPES.includes(type?.text ?? '') ? undefined : type?.text,
    ...readFlags(flags, report),
  };
}

/** Whether the entry has something to run, now or when its condition holds. */
export function isActive({ status, command }: TtysEntry): boolean {
  return status !== 'off' && command.kind !== 'none';
}

/** A line with an error is left out, and the others count. */
export function parseTtys(source: Source): Ttys {
  const entries: TtysEntry[] = [];
  const unreadable: string[] = [];
  const diagnostics: Diagnostic[] = [];
  const active = new Map<string, Place>();

  for (const line of linesOf(source)) {
    const placeAt = (column: number): Place => ({ file: source.path, line: line.number, column });
    let broken = false;
    const report: Report = (severity, column, message) => {
      diagnostics.push({ severity, place: placeAt(column), message });
      broken ||= severity === 'error';
    };
    const fields = splitFields(line.text.slice(0, MAX_TTYS_LINE_LENGTH));
    if (!fields[0]) continue;
    if (entries.length + unreadable.length >= MAX_TTYS_ENTRIES) {
      report(
        'error',
        1,
        `more than the limit of ${MAX_TTYS_ENTRIES} terminals: the rest is ignored`,
      );
      break;
    }
    const { text: name, column } = fields[0];
    const entry = { name, place: placeAt(column), ...readLine(line, fields, report) };
    if (line.text.length > MAX_TTYS_LINE_LENGTH) {
      report('error', 1, `the line is longer than the limit of ${MAX_TTYS_LINE_LENGTH} characters`);
    } else if (name === '' || /[\x00-\x08\x0a-\x1f]/.test(line.text.replace(/#.*/s, ''))) {
      report('error', column, name ? 'the line holds a control character' : 'the name is empty');
    }
    const earlier = isActive(entry) ? active.get(name) : undefined;
    if (earlier) {
      report(
        'error',
        column,
        `"${name}" is already on in line ${earlier.line}: turn one of them off`,
      );
    }
    if (broken) unreadable.push(name);
    else entries.push(entry);
    if (!broken && isActive(entry)) active.set(name, entry.place);
  }
  return { entries, unreadable, diagnostics };
}
