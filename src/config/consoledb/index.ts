// Reads a consoledb into console records.
import { dirname, resolve } from 'node:path';
import { quote, Report } from '../report';
import { CONSOLE_DEFAULTS, RAW_SERIAL, type ConsoleSpec } from '../console';
import { formatPlace, InputError, type Diagnostic } from '../diagnostic';
import { MAX_FILE_BYTES, readSource, type Source } from '../source';
import { finish, type Steps } from '../steps';
import { didYouMean, printable } from '../text';
import { CONSOLEDB_ATTRIBUTES, DEFAULT_SPEED, ROOM_DEVICE } from './attributes';
import { isHead, pairsOf, readEntries, type NdbEntry, type Pair } from './ndb';
import { Users } from './users';

export interface ConsoledbConfig {
  readonly consoles: readonly ConsoleSpec[];
  readonly diagnostics: readonly Diagnostic[];
  /** Every file that was read or looked for, to be watched for edits. */
  readonly files: readonly string[];
}

// Each is looked at for changes whenever a console's file is opened.
const MAX_FILES = 64;
// With "stat" behind it, a name still has to fit a directory entry.
const MAX_NAME_BYTES = 250;

/** The entries of every file, in the order of the `database` entry. An unlisted first file leads. */
function* readFiles(source: Source, report: Report): Steps<Map<string, readonly NdbEntry[]>> {
  const own = yield* readEntries(source, report);
  const listed = own
    .filter((entry) => pairsOf(entry, 'database').length > 0)
    .flatMap((entry) => pairsOf(entry, 'file').filter(({ value }) => value));
  const files = new Map<string, readonly NdbEntry[]>();
  let size = source.text.length;
  for (const { value, place } of listed) {
    const path = resolve(dirname(source.path), value);
    if (path === resolve(source.path)) files.set(source.path, own);
    else if (files.size >= MAX_FILES || size > MAX_FILE_BYTES) {
      const limits = `${MAX_FILES} files and ${MAX_FILE_BYTES >> 20} MiB`;
      report.error(place, `this file is left out: a database has at most ${limits}`);
    } else if (!files.has(path)) {
      files.set(path, []);
      try {
        const further = (source.readOther ?? readSource)(path);
        size += further.text.length;
        files.set(path, yield* readEntries(further, report));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        report.error(place, `cannot read ${error.message}`);
      }
    }
  }
  return files.has(source.path) ? files : new Map([[source.path, own], ...files]);
}

/** An ndb file may hold anything, so of unknown attributes only likely slips are mentioned. */
function checkAttributes(entry: NdbEntry, kind: string | undefined, report: Report): void {
  for (const { attribute, value, place } of entry) {
    const known = Object.hasOwn(CONSOLEDB_ATTRIBUTES, attribute) && CONSOLEDB_ATTRIBUTES[attribute];
    const warn = (text: string): void =>
      report.add('warning', place, `${quote(attribute)} ${text}`);
    if (!known) {
      const guess = didYouMean(attribute, Object.keys(CONSOLEDB_ATTRIBUTES));
      if (guess || kind) warn(`is not an attribute of a consoledb, and is ignored${guess}`);
    } else if (!known.entries.some((allowed) => allowed === kind)) {
      const fix = kind ? '' : ': indent the line, and leave no empty line before it';
      warn(`is ignored outside a ${known.entries.join(' or ')} entry${fix}`);
    } else if (known.argument && !value) {
      report.error(place, `write ${attribute}=${known.argument}, with no blank after the "="`);
    } else if (!known.argument && /^(0|no|off|false)$/i.test(value)) {
      warn('is on whatever its value: to switch it off, remove it');
    }
  }
}

function speedOf(entry: NdbEntry, report: Report): number {
  const pair = pairsOf(entry, 'speed').at(-1);
  if (!pair?.value) return DEFAULT_SPEED;
  if (/^\d{1,9}$/.test(pair.value) && Number(pair.value) > 0) return Number(pair.value);
  const message = `${quote(pair.value)} is not a speed, so ${DEFAULT_SPEED} is used: write a number, as in speed=115200`;
  report.error(pair.place, message);
  return DEFAULT_SPEED;
}

function isFileName(name: string): boolean {
  const fits = Buffer.byteLength(name) <= MAX_NAME_BYTES;
  return fits && printable(name) === name && !/\/|^\.\.?$/.test(name);
}

/** Throws an `InputError` if the entry makes no console. */
function readConsole(head: Pair, entry: NdbEntry, users: Users, report: Report): ConsoleSpec {
  const { value: name, place } = head;
  const path = pairsOf(entry, 'dev').at(-1)?.value;
  if (!isFileName(name)) {
    const rule = `at most ${MAX_NAME_BYTES} bytes, and no "/" or control character`;
    throw new InputError(`${quote(name)} cannot be a file's name: use ${rule}`);
  }
  if (!path) throw new InputError(`console ${quote(name)} has no device: add dev=PATH`);
  const write = users.admittedBy(entry);
  if (write.length === 0)
    report.add('warning', place, `console ${quote(name)} admits nobody: add uid= or gid=`);
  const serial = { ...RAW_SERIAL, baud: speedOf(entry, report) };
  const isRoom = path === ROOM_DEVICE;
  return {
    ...CONSOLE_DEFAULTS,
    name,
    format: 'consoledb',
    place,
    line: isRoom ? { kind: 'room' } : { kind: 'device', path, serial },
    rights: { write, watch: [], admins: false },
    writers: 'all',
    onDemand: pairsOf(entry, 'openondemand').length > 0,
    crOnly: !isRoom && pairsOf(entry, 'cronly').length > 0,
  };
}

/** The console and group entries by their heads. As in any ndb search, the first of a name counts. */
function* findDefinitions(
  entries: readonly NdbEntry[],
  report: Report,
): Steps<Map<Pair, NdbEntry>> {
  const definitions = new Map<Pair, NdbEntry>();
  const heads = new Map<string, Pair>();
  for (const entry of entries) {
    yield;
    const has = (attribute: string): boolean => pairsOf(entry, attribute).length > 0;
    // A machine's entry, in which `console` names the server that has its console.
    if (has('sys') && !has('dev')) continue;
    const [head, second] = entry.filter(isHead);
    if (second) {
      const fix =
        second.attribute === 'group' ? 'to admit a group, write gid=' : 'start a new line';
      report.error(
        second.place,
        `an entry defines one console or group, so it is left out: ${fix}`,
      );
      continue;
    }
    checkAttributes(entry, head?.attribute ?? (has('database') ? 'database' : undefined), report);
    if (!head?.value) continue;
    const key = `${head.attribute} ${head.value}`;
    const earlier = heads.get(key);
    if (earlier) {
      const message = `${head.attribute} ${quote(head.value)} is defined at ${formatPlace(earlier.place)}, so this entry is ignored: join the two`;
      report.error(head.place, message);
    } else {
      heads.set(key, head);
      definitions.set(head, entry);
    }
  }
  return definitions;
}

export function parseConsoledb(source: Source): ConsoledbConfig {
  return finish(consoledbSteps(source));
}

export function* consoledbSteps(source: Source): Steps<ConsoledbConfig> {
  const report = new Report();
  const files = yield* readFiles(source, report);
  const definitions = yield* findDefinitions([...files.values()].flat(), report);
  const users = new Users(report);
  for (const [head, entry] of definitions)
    if (head.attribute === 'group') users.defineGroup(head.value, entry);

  const consoles: ConsoleSpec[] = [];
  for (const [head, entry] of definitions) {
    yield;
    try {
      if (head.attribute === 'console') consoles.push(readConsole(head, entry, users, report));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      report.error(head.place, error.message);
    }
  }
  return { consoles, diagnostics: report.diagnostics, files: [...files.keys()] };
}
