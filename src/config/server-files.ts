// Reads all of the server's files, and merges their consoles into one list.
import { existsSync } from 'node:fs';
import { parseComservd, type ComservdConfig } from './comservd';
import { parseConserverConfig, type ConserverConfig } from './conserver';
import type { ConsoleSpec } from './console';
import { parseConsoledb, type ConsoledbConfig } from './consoledb';
import { formatPlace, InputError, type Diagnostic } from './diagnostic';
import { EXIT_NO_INPUT } from './exit-status';
import { parseIni, type ConsoleSection, type IniConfig } from './ini';
import { alertsOf } from './ini/keys';
import { isPattern, matchesPattern } from './name-pattern';
import type { Settings } from './settings';
import { readSource, type Source } from './source';
import { didYouMean } from './text';

/** Where each file is looked for when none is named. The first that exists is read. */
export const USUAL_PLACES = {
  settings: ['/etc/gettyplex.ini'],
  config: ['/etc/conserver/conserver.cf', '/etc/conserver.cf', '/usr/local/etc/conserver.cf'],
  comservd: ['/usr/local/etc/comservd.conf', '/etc/comservd.conf'],
  consoledb: ['/lib/ndb/consoledb', '/etc/consoledb'],
} as const;

export function usualPlace(
  file: keyof typeof USUAL_PLACES,
  exists: (path: string) => boolean = existsSync,
): string | undefined {
  return USUAL_PLACES[file].find((path) => exists(path));
}

export interface SiteFiles {
  /** The flags over gettyplex.ini. conserver.cf's config blocks go underneath. */
  readonly given: Partial<Settings>;
  readonly ini?: IniConfig;
  readonly conserver?: ConserverConfig;
  readonly comservd?: ComservdConfig;
  readonly consoledb?: ConsoledbConfig;
}

function readOrRefuse(path: string): Source {
  try {
    return readSource(path);
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(error.message, { exitCode: EXIT_NO_INPUT, cause: error.cause })
      : error;
  }
}

function namesAFile({ config, comservd, consoledb, ttys }: Partial<Settings>): boolean {
  return [config, comservd, consoledb, ttys].some((path) => path !== undefined);
}

/** When any file is named, only named ones are read. Throws an `InputError` for one that cannot be. */
export function readSiteFiles(
  flags: Partial<Settings>,
  read = readOrRefuse,
  exists?: (path: string) => boolean,
): SiteFiles {
  const parseFile = <T>(path: string | undefined, parse: (source: Source) => T): T | undefined =>
    path === undefined ? undefined : parse(read(path));
  const settings =
    flags.settings ?? (namesAFile(flags) ? undefined : usualPlace('settings', exists));
  const ini = parseFile(settings, parseIni);
  let given: Partial<Settings> = { ...ini?.settings, ...flags, settings };
  if (!namesAFile(given) && flags.settings === undefined) {
    given = {
      ...given,
      config: usualPlace('config', exists),
      comservd: usualPlace('comservd', exists),
      consoledb: usualPlace('consoledb', exists),
    };
  }
  return {
    given,
    ini,
    conserver: parseFile(given.config, parseConserverConfig),
    comservd: parseFile(given.comservd, parseComservd),
    consoledb: parseFile(given.consoledb, parseConsoledb),
  };
}

/** The flags that set an option on every console. */
function withServerOptions(spec: ConsoleSpec, settings: Partial<Settings>): ConsoleSpec {
  const { onDemand, reinitOnConnect, stripHigh, unloved, autoReinit = true } = settings;
  if (!onDemand && !reinitOnConnect && !stripHigh && !unloved && autoReinit) return spec;
  return {
    ...spec,
    onDemand: onDemand || spec.onDemand,
    reinitOnConnect: reinitOnConnect || spec.reinitOnConnect,
    stripHigh: stripHigh || spec.stripHigh,
    unloved: unloved || spec.unloved,
    autoReinit: autoReinit && spec.autoReinit,
  };
}

function withSection(spec: ConsoleSpec, section: ConsoleSection): ConsoleSpec {
  return {
    ...spec,
    writers: section.writers ?? spec.writers,
    endpoints: [...spec.endpoints, ...section.endpoints],
    alerts: [...spec.alerts, ...alertsOf(section)],
  };
}

export interface SiteConsoles {
  readonly consoles: readonly ConsoleSpec[];
  /** Those of each file, and those that only show between files. */
  readonly diagnostics: readonly Diagnostic[];
}

export function mergeConsoles({
  given,
  ini,
  conserver,
  comservd,
  consoledb,
}: SiteFiles): SiteConsoles {
  const diagnostics = [ini, conserver, comservd, consoledb].flatMap(
    (file) => file?.diagnostics ?? [],
  );
  const consoles: ConsoleSpec[] = [];
  const indexByName = new Map<string, number>();
  const named = (name: string): ConsoleSpec | undefined =>
    consoles[indexByName.get(name.toLowerCase()) ?? -1];

  for (const spec of [conserver, comservd, consoledb].flatMap((file) => file?.consoles ?? [])) {
    const earlier = named(spec.name);
    if (earlier) {
      const message = `the name "${spec.name}" is taken by the console at ${formatPlace(earlier.place)}: rename one of them`;
      diagnostics.push({ severity: 'error', place: spec.place, message });
      continue;
    }
    for (const name of [spec.name, ...spec.aliases])
      indexByName.set(name.toLowerCase(), consoles.length);
    consoles.push(withServerOptions(spec, given));
  }

  const sections = ini?.sections ?? [];
  const isForMany = ({ name }: ConsoleSection): boolean =>
    name === '*' || (isPattern(name) && !named(name));
  // A console's own section has the last word, wherever a pattern's stands.
  for (const section of sections.filter(isForMany)) {
    const { name: pattern, place, endpoints } = section;
    const warn = (message: string): void =>
      void diagnostics.push({ severity: 'warning', place, message });
    if (endpoints.length > 0) warn('an endpoint leads to one console: name it, not a pattern');
    let matches = 0;
    consoles.forEach((spec, index) => {
      if (![spec.name, ...spec.aliases].some((name) => matchesPattern(pattern, name))) return;
      consoles[index] = withSection(spec, { ...section, endpoints: [] });
      matches++;
    });
    if (matches === 0 && pattern !== '*') warn(`no console's name matches "${pattern}"`);
  }
  for (const section of sections.filter((section) => !isForMany(section))) {
    const spec = named(section.name);
    if (spec) {
      consoles[indexByName.get(spec.name.toLowerCase()) ?? -1] = withSection(spec, section);
    } else {
      const hint = diagnostics.length < 100 ? didYouMean(section.name, indexByName.keys()) : '';
      diagnostics.push({
        severity: 'warning',
        place: section.place,
        message: `no file defines a console "${section.name}"${hint}`,
      });
    }
  }
  return { consoles, diagnostics };
}
