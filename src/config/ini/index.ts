// Reads gettyplex.ini: the server's long flags as keys, and `[console NAME]` sections.
import { unsafe as unquote } from 'ini';
import type { AccessBlock } from '../access';
import { InputError, type Diagnostic, type Place } from '../diagnostic';
import { parseSetting, SETTING_KEYS, SETTINGS, type Settings } from '../settings';
import { linesOf, type Source } from '../source';
import { finish, type Steps } from '../steps';
import { didYouMean, findPasted, nearest, strayByteIn } from '../text';
import type { UnknownSetting } from '../unknown-settings';
import { ACCESS_KEYS, AccessKeys, isAccessKey } from './access-keys';
import {
  adapterNaming,
  alertsOf,
  CONSOLE_KEYS,
  DEFAULT_ALERT_SECONDS,
  type ConsoleSection,
} from './keys';
import { isGuard, mayHaveKey, restrictionsFor } from './lost-lines';

export type { ConsoleSection };

export interface IniConfig {
  readonly settings: Partial<Settings>;
  readonly sections: readonly ConsoleSection[];
  readonly access?: AccessBlock;
  /** Where each of the server's keys stands, by its name. */
  readonly places?: ReadonlyMap<string, Place>;
  /** Where `default-access` stands. */
  readonly defaultAccessAt?: Place;
  /** A line that could not be read may have been a `ca-file`. */
  readonly mayNameAuthorities?: boolean;
  readonly unknown?: readonly UnknownSetting[];
  readonly diagnostics: readonly Diagnostic[];
}

const MAX_LINE = 8192;
const MAX_DIAGNOSTICS = 1000;
const KEYS_BY_NAME = new Map(
  SETTING_KEYS.filter((key) => key !== 'settings').map((key) => [SETTINGS[key].name, key]),
);

const ALL_KEYS = [
  ...KEYS_BY_NAME.keys(),
  ...Object.keys(CONSOLE_KEYS),
  ...Object.keys(ACCESS_KEYS),
];

// What other programs call these keys.
const OTHER_WORDS: ReadonlyMap<string, string> = new Map([
  ...['speed', 'baudrate'].map((word) => [word, ': write baud = SPEED'] as const),
  ...['parity', 'databits', 'stopbits'].map(
    (word) => [word, ': write framing = 8E1, say'] as const,
  ),
  ...['kickolduser', 'readonly'].map((word) => [word, `: write tcp = PORT ${word}`] as const),
  ['logfile', ': write log = FILE'],
  ...['user', 'users'].map((word) => [word, ': write rw = USERS or ro = USERS'] as const),
  ['password', ': run "gettyplex passwd USER" instead'],
  ...['type', 'command'].map((word) => [word, ': write device = PATH or exec = COMMAND'] as const),
]);

/** Its key is, or is a slip for, one that lets nobody in or out. */
function isHarmless(line: string): boolean {
  const word = /^\s*([\w-]{3,}|rw|ro)\s*=/.exec(line)?.[1];
  if (!word || !nearest(word, ALL_KEYS)) return false;
  const guards = ALL_KEYS.filter((key) => isAccessKey(key) || isGuard(key));
  const isExact = ALL_KEYS.includes(word);
  return isExact ? !guards.includes(word) : !guards.some((key) => mayHaveKey(line, key, true));
}

/** A problem at this offset in its line. */
class LineError extends InputError {
  constructor(
    readonly offset: number,
    message: string,
  ) {
    super(message);
  }
}

const needsValue = (name: string, argument: string): LineError =>
  new LineError(0, `"${name}" needs a value: write ${name} = ${argument}`);

function refusePasted(text: string, offset: number): void {
  const pasted = findPasted(text);
  if (pasted) throw new LineError(offset + pasted.index, pasted.message);
}

/** Lines are split here and not by the ini package, which cannot say where a problem stands. */
function decodeValue(raw: string, offset: number): string {
  // Inside a text to watch for, look-alikes may be meant; at a value's edge they never are.
  refusePasted(raw.slice(0, 1), offset);
  refusePasted(raw.slice(-1), offset + raw.length - 1);
  const [, quoted, escaped] =
    /^(?:('[^']*')|("(?:[^"\\]|\\.)*"))(?:[ \t]*[;#].*)?$/.exec(raw) ?? [];
  if (quoted) return quoted.slice(1, -1);
  if (escaped) {
    const value = unquote(escaped);
    if (value !== escaped) return value;
    throw new LineError(
      offset,
      'a backslash between double quotes is an escape: double it, or use single quotes',
    );
  }
  const comment = /(?<!\\)[;#]/.exec(raw);
  if (comment && /\S/.test(raw[comment.index - 1] ?? ' ')) {
    throw new LineError(
      offset + comment.index,
      `"${comment[0]}" would start a comment: put the value in quotes`,
    );
  }
  return /^(["']).*\1$/.test(raw) ? raw : unquote(raw);
}

/** An alert's text with a look-alike in it would never match, and nobody would know. */
function doubtAbout(value: string, raw: string): string | undefined {
  const pasted = raw.startsWith("'") ? undefined : findPasted(value);
  return pasted ? `${pasted.message}; if it is meant, use single quotes` : strayByteIn(value);
}

function newSection(name: string, place: Place): ConsoleSection {
  return { name, place, endpoints: [], alertTexts: [], alertSeconds: DEFAULT_ALERT_SECONDS };
}

function readHeader(text: string, place: ConsoleSection['place']): ConsoleSection | 'server' {
  refusePasted(text, place.column - 1);
  const [, kind = '', name] =
    /^\[\s*([^\s\]]+)(?:\s+((?:\[[^[\]]+\]|[^\]])*?(?:\[[^[\]]+\]|[^\s\]])))?\s*\]\s*(?:[;#].*)?$/.exec(
      text,
    ) ?? [];
  if (kind.toLowerCase() === 'server' && !name) return 'server';
  if (kind.toLowerCase() === 'console' && name) {
    return newSection(name.replace(/^"(.*)"$/, '$1'), place);
  }
  throw new LineError(
    place.column - 1,
    'this is not a known section: write [console NAME] or [server]',
  );
}

function readServerKey(name: string, value: string | undefined): Partial<Settings> {
  const negated = value === undefined && name.startsWith('no-');
  const key = KEYS_BY_NAME.get(negated ? name.slice(3) : name);
  if (!key) {
    const hint = Object.hasOwn(CONSOLE_KEYS, name)
      ? ': it belongs under [console NAME]'
      : didYouMean(name, [...KEYS_BY_NAME.keys(), ...Object.keys(ACCESS_KEYS)]);
    throw new LineError(0, `unknown key "${name}"${hint}`);
  }
  const { argument } = SETTINGS[key];
  if (value === undefined && argument) throw needsValue(name, argument);
  return parseSetting(key, value ?? (negated ? 'no' : 'yes'));
}

function readConsoleKey(
  section: ConsoleSection,
  name: string,
  value: string | undefined,
  place: Place,
): void {
  const key = Object.hasOwn(CONSOLE_KEYS, name) ? CONSOLE_KEYS[name] : undefined;
  if (!key) {
    const hint =
      KEYS_BY_NAME.has(name) || isAccessKey(name)
        ? ': it belongs above the sections, or under [server]'
        : (OTHER_WORDS.get(name) ?? didYouMean(name, Object.keys(CONSOLE_KEYS)));
    throw new LineError(0, `unknown key "${name}"${hint}`);
  }
  if (!value) throw needsValue(name, key.argument);
  key.apply(section, value, place);
}

function checkAlerts(section: ConsoleSection): Diagnostic[] {
  const { place, alertCommand } = section;
  const hasAlerts = alertsOf(section).length > 0;
  if (hasAlerts === (alertCommand !== undefined)) return [];
  const rule = 'to run a command, a section needs both an alert and "alert-command"';
  const advice = hasAlerts
    ? 'if its alerts are only to be recorded, write alert-command = none'
    : 'add alert, alert-regex, alert-down or alert-silent';
  return [{ severity: hasAlerts ? 'warning' : 'error', place, message: `${rule}: ${advice}` }];
}

export function parseIni(source: Source): IniConfig {
  return finish(iniSteps(source));
}

export function* iniSteps(source: Source): Steps<IniConfig> {
  let settings: Partial<Settings> = {};
  const places = new Map<string, Place>();
  let mayNameAuthorities = false;
  const unknown: UnknownSetting[] = [];
  const sections: ConsoleSection[] = [];
  const diagnostics: Diagnostic[] = [];
  const access = new AccessKeys();
  const report = (severity: Diagnostic['severity'], place: Place, message: string): void => {
    if (diagnostics.length < MAX_DIAGNOSTICS) diagnostics.push({ severity, place, message });
  };
  let section: ConsoleSection | 'server' | 'unknown' = 'server';

  /** A lost `!NAME` must not let NAME in. Outside a section, it may have been for any console. */
  const loseLine = (text: string, place: Place): void => {
    const isServerLine = typeof section !== 'object' && !isHarmless(text);
    settings = { ...settings, ...restrictionsFor(text, isServerLine) };
    // A switch that stands alone is on.
    const statement = text
      .replace(/\s[;#].*/, '')
      .trim()
      .replace(/^[\w-]+$/, '$& = yes');
    if (
      isServerLine &&
      !nearest(statement.split(/\s*=/, 1)[0] ?? '', ALL_KEYS) &&
      unknown.length < MAX_DIAGNOSTICS
    )
      unknown.push({ place, text: statement });
    access.lose(text, isServerLine, place);
    mayNameAuthorities ||= isServerLine;
    if (!/[!\uff01]/.test(text) || /^\s*(alert|exec)/i.test(text)) return;
    if (typeof section === 'object') section.lostDenial = true;
    else sections.push({ ...newSection('*', place), lostDenial: true });
    const whose = typeof section === 'object' ? "this section's consoles" : 'any console';
    const message = `this line may be meant to keep someone out: until it is mended, no rw or ro list of ${whose} counts`;
    report('warning', place, message);
  };

  for (const { number, text } of linesOf(source)) {
    yield;
    const indent = text.search(/[^ \t]/);
    if (indent < 0 || text[indent] === ';' || text[indent] === '#') continue;
    const at = (offset: number): Diagnostic['place'] => ({
      file: source.path,
      line: number,
      column: offset + 1,
    });
    let valueOffset = indent;
    try {
      // The keys under a header that has lost its bracket are not for the section before it.
      const isHeader = /^\s*=?(\[|[^=;#]*\][^=]*$|console\s[^=]*$)/i.test(text);
      if (isHeader) section = 'unknown';
      if (text.length > MAX_LINE)
        throw new LineError(0, `a line can have at most ${MAX_LINE} characters`);
      if (isHeader) {
        section = readHeader(text.slice(indent), at(indent));
        if (section !== 'server') sections.push(section);
        continue;
      }
      const equals = text.indexOf('=');
      const spelled = equals < 0 ? text.replace(/[ \t][;#].*/, '') : text.slice(0, equals);
      refusePasted(spelled, 0);
      const raw = text.slice(equals + 1).replace(/^[ \t]+/, '');
      valueOffset = text.length - raw.length;
      const value =
        equals < 0 ? undefined : decodeValue(raw.replace(/(?<![ \t])[ \t]+$/, ''), valueOffset);
      const name = spelled.trim().toLowerCase();
      const [, first = '', rest] = /^([\w-]+)(?::\s*|\s+)(\S.*?);?$/.exec(spelled.trim()) ?? [];
      if (equals < 0 && rest && ALL_KEYS.includes(first.toLowerCase()))
        throw new LineError(0, `an "=" is missing: write ${first} = ${rest}`);
      if (section === 'server' && isAccessKey(name)) {
        if (!value) throw needsValue(name, ACCESS_KEYS[name].argument);
        access.add(name, value, at(indent), (message, severity = 'error') =>
          report(severity, at(valueOffset), message),
        );
      } else if (section === 'server') settings = { ...settings, ...readServerKey(name, value) };
      else if (section === 'unknown') loseLine(text, at(indent));
      else readConsoleKey(section, name, value, at(indent));
      if (section === 'server') places.set(name, at(indent));
      const doubt = value && doubtAbout(value, raw);
      if (doubt) report('warning', at(valueOffset), doubt);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const offset = error instanceof LineError ? Math.max(indent, error.offset) : valueOffset;
      report('error', at(offset), error.message);
      loseLine(text, at(indent));
    }
  }

  for (const extra of sections.filter(adapterNaming).slice(1)) {
    const message = 'an earlier section takes every USB adapter already: remove one of the two';
    report('error', extra.place, message);
    sections.splice(sections.indexOf(extra), 1);
  }
  diagnostics.push(...sections.flatMap(checkAlerts));
  const block = access.finish();
  const defaultAccessAt = places.get(SETTINGS.defaultAccess.name);
  return {
    settings,
    sections,
    ...(block && { access: block }),
    ...(places.size > 0 && { places }),
    ...(defaultAccessAt && { defaultAccessAt }),
    ...(mayNameAuthorities ? { mayNameAuthorities } : {}),
    ...(unknown.length > 0 && { unknown }),
    diagnostics,
  };
}
