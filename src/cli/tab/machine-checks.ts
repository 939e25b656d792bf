// Finds the values in a gettytab that parse, but will not do on this machine what they say.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Diagnostic } from '../../config/diagnostic';
import { type Property, SYSTEM_ISSUE } from '../../config/gettytab/capabilities';
import { programFault } from '../../config/gettytab/check-files';
import { expand, withAncestors } from '../../config/gettytab/expand';
import { excerpt } from '../../config/gettytab/field';
import { type Definition, type Gettytab, placeIn } from '../../config/gettytab/parse';
import {
  DEFAULT_CLASS,
  type Entry,
  entryOf,
  PARITY,
  settingsOf,
} from '../../config/gettytab/resolve';
import { didYouMean, nearest } from '../../config/text';
import { DIRECT_DISK } from '../../getty/disk';
import { sttyMode, wordsOf } from '../../getty/stty-modes';
import { strftime } from '../../os/strftime';
import { STANDARD_SPEEDS } from '../../os/termios-flags';

// Modems, MIDI, boot loaders and 3D printers use these on purpose.
const ALSO_IN_USE = [7200, 14400, 28800, 31250, 33600, 56000, 74880, 76800, 128000, 250000, 256000];
const TERMINFO = ['/etc/terminfo', '/lib/terminfo', '/usr/share/terminfo'];
// A directory that is down must not hold the check up.
const LOOK_UP_MS = 3000;
// Each takes a process, and a real file names one or two.
const MAX_LOOK_UPS = 20;

export function speedFault(speed: number): string | undefined {
  if (speed === 0 || STANDARD_SPEEDS.includes(speed) || ALSO_IN_USE.includes(speed))
    return undefined;
  const guess = nearest(String(speed), STANDARD_SPEEDS.map(String));
  const fix = guess ? `did you mean ${guess}?` : 'make sure that the other end has it too';
  return `${speed} is no standard speed: ${fix}`;
}

export function terminalFault(type: string): string | undefined {
  const folders = TERMINFO.filter(existsSync).map((folder) => join(folder, type.charAt(0)));
  if (folders.length === 0 || folders.some((folder) => existsSync(join(folder, type))))
    return undefined;
  const hint = didYouMean(
    type,
    folders.flatMap((folder) => DIRECT_DISK.folder(folder) ?? []),
  );
  return `terminfo has no terminal "${excerpt(type)}"${hint || ': install its entry, or name another'}`;
}

const accounts = new Map<string, string | undefined>();

/** The user's line of the password database; empty if there is none, and undefined if nobody can say. */
function accountOf(user: string): string | undefined {
  if (!accounts.has(user) && accounts.size < MAX_LOOK_UPS) {
    const { status, stdout } = spawnSync('getent', ['passwd', '--', user], {
      encoding: 'utf8',
      timeout: LOOK_UP_MS,
    });
    const account = status === 0 && stdout.startsWith(`${user}:`) ? stdout.trim() : '';
    accounts.set(user, status === 0 || status === 2 ? account : undefined);
  }
  return accounts.get(user);
}

function userFault(user: string, entry: Entry): string | undefined {
  // Another root has other users, and the check of the text reports the odd names.
  if (entry.rootFolder || /^-|\s/.test(user)) return undefined;
  const account = accountOf(user);
  if (account === '')
    return `there is no user "${excerpt(user)}" to log in: add the account, or name another`;
  const shell = account?.split(':')[6] ?? '';
  return /\/(nologin|false)$/.test(shell)
    ? `the shell of "${user}" is ${shell}, so each login ends at once: name another user`
    : undefined;
}

const forcesLogin = (entry: Entry): boolean =>
  basename(entry.loginProgram) === 'login' &&
  wordsOf(entry.loginArguments).some((word) => /^-[a-z]*f/i.test(word));

/** Who gets in without a password, if anyone does. */
export function passwordless(entry: Entry): string | undefined {
  if (entry.multiplex || entry.multiplexAttach || (entry.pppAlways && entry.pppProgram))
    return undefined;
  if (/^(a|ba|da|k|z|c|tc|fi)?sh$/.test(basename(entry.loginProgram))) return 'root';
  if (entry.autoLogin) return entry.autoLogin;
  if (!forcesLogin(entry)) return undefined;
  return entry.noName ? 'the user that la names' : 'any user';
}

function argumentsFault(_: string, entry: Entry): string | undefined {
  if (basename(entry.loginProgram) !== 'login') return undefined;
  if (entry.autoLogin && !forcesLogin(entry))
    return `"al" will still ask for a password: put -f into "la"`;
  if (passwordless(entry) === 'any user')
    return '-f lets anyone in under any name, with no password: remove it, or add al';
  return undefined;
}

function programProblem(path: string, { rootFolder }: Entry): string | undefined {
  // A link under another root cannot be followed from here.
  const fault = rootFolder && path.startsWith('/') ? undefined : programFault(path);
  return fault && `the program "${excerpt(path, 200)}" cannot be run: ${fault}`;
}

const missing = (path: string, effect: string): string | undefined =>
  existsSync(path) ? undefined : `there is no ${excerpt(path, 200)}, so ${effect}: mend the path`;

function modesFault(words: string): string | undefined {
  const wrong = wordsOf(words).find((word) => !sttyMode(word));
  return (
    wrong && `"${excerpt(wrong)}" is skipped: "gettyplex tab show" prints the modes that there are`
  );
}

const FAULTS: Partial<Record<Property, (value: string, entry: Entry) => string | undefined>> = {
  speed: (value) => speedFault(Number(value)),
  inputSpeed: (value) => speedFault(Number(value)),
  outputSpeed: (value) => speedFault(Number(value)),
  loginProgram: programProblem,
  pppProgram: programProblem,
  loginArguments: argumentsFault,
  autoLogin: userFault,
  terminalType: terminalFault,
  moreModes: modesFault,
  issueFile: (path) => (path === SYSTEM_ISSUE ? undefined : missing(path, 'nothing is shown')),
  issueList: (list) =>
    list.split(':').some(existsSync) ? undefined : missing(list, 'nothing is shown'),
  rootFolder: (path) => missing(path, 'nobody can log in'),
  workingFolder: (path, { rootFolder = '' }) => missing(rootFolder + path, 'it is ignored'),
  locale: (name) =>
    strftime(Buffer.of(), name, new Date())
      ? undefined
      : `the locale "${excerpt(name)}" is not installed, so %d is in English: "locale -a" lists those that are`,
  noCarrier: (_, { answerChat, multiplex }) =>
    answerChat?.length && !multiplex
      ? `with "nc" a hang-up goes unseen, and the next caller gets the last one's shell: remove it, unless the cable has no carrier wire`
      : undefined,
  upperCaseOnly: () => '"uc" has no effect: write ud to adapt to a terminal that has only capitals',
};

// Without these nobody logs in.
const ERRORS: readonly Property[] = ['loginProgram', 'rootFolder'];

/** Getty's own output has even parity then, as BSD's has. */
function isGarbled(entry: Entry): boolean {
  const isSilent = entry.multiplex || (entry.pppAlways && entry.pppProgram);
  return !isSilent && !PARITY.some((property) => entry[property]);
}

const garbled = (name: string): string =>
  `"${excerpt(name)}" sends its prompt with even parity, which an 8-bit terminal garbles: add np`;

const textOf = (definition?: Definition): string | undefined =>
  definition?.fields.map(({ text }) => text).join(':');

export function checkOnThisMachine(table: Gettytab): Diagnostic[] {
  const parents = withAncestors(
    table,
    table.definitions.flatMap((each) => expand(table, each).parents),
  );
  return table.definitions.flatMap((definition) => {
    const { name, names } = definition;
    // The package's own classes are there for whoever wants them, pppd or no pppd.
    if (textOf(table.builtIn?.().byName.get(name)) === textOf(definition)) return [];
    const entry = entryOf(name, settingsOf(table, definition));
    const { settings, broken } = expand(table, definition);
    const found = [...settings].flatMap(([property, setting]): Diagnostic[] => {
      const message =
        setting.definition === definition &&
        setting.value &&
        FAULTS[property]?.(String(setting.value), entry);
      const severity = ERRORS.includes(property) ? 'error' : 'warning';
      return message
        ? [{ severity, place: placeIn(setting.field, setting.field.marker ? 3 : 0), message }]
        : [];
    });
    // Whoever writes no `default` is likely to count on the built-in one, which has np.
    const isAlone = !table.byName.has(DEFAULT_CLASS) && !broken && !parents.has(definition);
    if (isAlone && isGarbled(entry))
      found.push({ severity: 'warning', place: names[0].place, message: garbled(name) });
    return found;
  });
}
