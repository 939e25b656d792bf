// Checks each of the server's files, and then what only shows between them.
import { accessSync, constants, existsSync } from 'node:fs';
import { passwordFilePlaces } from '../../access/password-file';
import {
  describeSystemError,
  type Diagnostic,
  InputError,
  type Place,
} from '../../config/diagnostic';
import { checkWriters } from '../../config/gettytab/check-files';
import type { Gettytab } from '../../config/gettytab/parse';
import { parsePasswd } from '../../config/passwd';
import type { SettingKey, Settings } from '../../config/settings';
import { mergeConsoles, readSiteFiles, type SiteFiles } from '../../config/server-files';
import { readSource, type Source } from '../../config/source';
import { DEFAULT_TOKEN_FILE, parseTokens } from '../../config/tokens';
import { isActive, parseTtys, type TtysEntry } from '../../config/ttys';
import { builtInGettytab, DEFAULT_GETTYTAB, tableOf } from '../../getty/classes';
import type { SerialPort } from '../../os/serial-ports';
import { Machine } from '../../server/machine';
import { planSettings } from '../../server/plan';
import { FILE_KEYS } from '../server-flags';
import { problemsOf } from '../tab/problems';
import { checkClaims } from './claims';
import { SILENT } from './local-rules';
import { CheckedFiles } from './checked-files';
import { checkClassName, checkConsoleNames } from './references';
import { checkGettyLine, checkProgramLine } from './ttys-lines';

export interface Verdict {
  /** Those that were checked. */
  readonly files: readonly string[];
  readonly diagnostics: readonly Diagnostic[];
  /** For quoting a line. There is none for the files that hold secrets. */
  sourceOf(file: string): Source | undefined;
}

/** Reads each gettytab once. `undefined` is the one that getty uses when none is named. */
class Gettytabs {
  readonly #tables = new Map<string, Gettytab>();

  constructor(private readonly reader: CheckedFiles) {}

  get(path: string | undefined): Gettytab {
    const key = path ?? DEFAULT_GETTYTAB;
    const read = () => (path || existsSync(key) ? this.reader.read(key) : builtInGettytab());
    const table = this.#tables.get(key) ?? tableOf(read());
    this.#tables.set(key, table);
    return table;
  }

  checkClass(path: string | undefined, name: string, place: Place): Diagnostic[] {
    const table = this.get(path);
    return this.reader.failures.has(table.source.path) ? [] : checkClassName(table, name, place);
  }

  /** Without the built-in table, which is not the user's to mend. */
  get read(): Gettytab[] {
    return [...this.#tables].flatMap(([path, table]) =>
      table.source.path === path ? [table] : [],
    );
  }
}

function checkCommand(entry: TtysEntry, gettytabs: Gettytabs, gettytab?: string): Diagnostic[] {
  const { command, place } = entry;
  if (command.kind === 'getty') {
    const path = command.gettytab ?? gettytab;
    if (path === undefined || existsSync(path)) {
      const { className, term } = command;
      return [
        ...gettytabs.checkClass(path, className, place),
        ...checkGettyLine(entry, gettytabs.get(path), className, term),
      ];
    }
    return [{ severity: 'error', place, message: `there is no gettytab ${path}: mend the path` }];
  }
  return command.kind === 'program' ? checkProgramLine(entry, command.argv[0] ?? '') : [];
}

/** It is seldom readable by all, and a server without it still starts: failing is a warning. */
function checkSecrets(kind: 'password' | 'token', path: string): Diagnostic[] {
  const parse = kind === 'token' ? parseTokens : parsePasswd;
  try {
    return [...checkWriters(path), ...parse(readSource(path)).diagnostics];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const advice = existsSync(path) ? 'check as root' : '"gettyplex passwd USER" makes it';
    const message = `the ${kind} file is not checked: ${describeSystemError(error.cause ?? error)}: ${advice}`;
    return [{ severity: 'warning', place: { file: path, line: 1, column: 1 }, message }];
  }
}

function isReadable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

const SECRET_KEYS = ['passwordFile', 'tokenFile'] as const;

const namedIn = (flags: Partial<Settings>): SettingKey[] =>
  [...FILE_KEYS, ...SECRET_KEYS].filter((key) => key in flags);

/** When any file is named, only named ones are read. */
export function readSite(flags: Partial<Settings>, reader: CheckedFiles): SiteFiles {
  const named = namedIn(flags);
  const isForNoServer =
    named.length > 0 &&
    named.every((key) => key === 'gettytab' || SECRET_KEYS.some((one) => one === key));
  return isForNoServer ? { given: flags } : readSiteFiles(flags, reader.read);
}

/** The files of `readSite`, and a gettytab that they need. */
export function checkSite(
  flags: Partial<Settings>,
  usbPorts: readonly SerialPort[] = [],
  reader = new CheckedFiles(),
  machine = new Machine(SILENT),
  site = readSite(flags, reader),
): Verdict {
  const named = namedIn(flags);
  const { given } = site;
  const { consoles, diagnostics } = mergeConsoles(site);
  const ttys = given.ttys === undefined ? undefined : parseTtys(reader.read(given.ttys));
  const lines = ttys?.entries.filter(isActive) ?? [];

  const gettytabs = new Gettytabs(reader);
  if (given.gettytab !== undefined || named.length === 0) gettytabs.get(given.gettytab);
  const references = [
    ...lines.flatMap((entry) => checkCommand(entry, gettytabs, given.gettytab)),
    ...consoles.flatMap(({ line, place }) =>
      line.kind === 'device' && line.gettyClass
        ? gettytabs.checkClass(given.gettytab, line.gettyClass, place)
        : [],
    ),
  ];
  // With only some files named, the consoles may well be in the others.
  const knowsConsoles = (named.length === 0 || consoles.length > 0) && reader.failures.size === 0;
  const inGettytabs = gettytabs.read.flatMap((table) => [
    ...problemsOf(table),
    ...(knowsConsoles ? checkConsoleNames(table, consoles) : []),
  ]);

  const paths = [given.settings, given.config, given.comservd, given.consoledb, given.ttys];
  const files = [...paths, ...gettytabs.read.map(({ source }) => source.path)].filter(
    (path) => path !== undefined,
  );
  const settings = planSettings(site, machine);
  const usual =
    named.length === 0 && consoles.length > 0
      ? passwordFilePlaces(settings).find(existsSync)
      : undefined;
  const {
    passwordFile = usual !== undefined && isReadable(usual) ? usual : undefined,
    tokenFile = named.length === 0 ? DEFAULT_TOKEN_FILE : undefined,
  } = settings;
  const found = [
    ...files.flatMap(checkWriters),
    ...diagnostics,
    ...(ttys?.diagnostics ?? []),
    ...(passwordFile === undefined ? [] : checkSecrets('password', passwordFile)),
    ...(tokenFile !== undefined && existsSync(tokenFile) ? checkSecrets('token', tokenFile) : []),
    ...inGettytabs,
    ...references,
    ...checkClaims(site, consoles, lines, usbPorts, machine),
  ].filter(({ place }) => !reader.failures.has(place.file));
  return {
    files: [...files, ...SECRET_KEYS.flatMap((key) => flags[key] ?? [])],
    diagnostics: [...reader.failures.values(), ...found],
    sourceOf: (file) =>
      file === passwordFile || file === tokenFile ? undefined : reader.read(file),
  };
}
