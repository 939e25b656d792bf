// Reads all of the server's files, and merges their consoles into one list.
import { existsSync } from 'node:fs';
import { comservdSteps, type ComservdConfig } from './comservd';
import { conserverSteps, type ConserverConfig } from './conserver';
import type { ConsoleSpec } from './console';
import { consoledbSteps, type ConsoledbConfig } from './consoledb';
import { formatPlace, hasErrors, InputError, type Diagnostic } from './diagnostic';
import { EXIT_NO_INPUT } from './exit-status';
import { otherKindOf } from './file-kind';
import { iniSteps, type IniConfig } from './ini';
import { consolesOf, withSections, type Adapter } from './ini/consoles';
import { adapterNaming } from './ini/keys';
import type { GuardKey, Settings } from './settings';
import { readSource, type Source } from './source';
import { finish, type Steps } from './steps';
import { closeGuards } from './unknown-settings';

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
  /** Warnings about which files were named, and how. */
  readonly remarks?: readonly Diagnostic[];
  /** Warnings of the guards that unknown settings have closed. */
  readonly closures?: readonly Diagnostic[];
  /** For the section with `device = usb:*`. */
  readonly adapters?: readonly Adapter[];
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
  options: { readonly places?: boolean } = {},
): SiteFiles {
  return finish(siteFileSteps(flags, read, existsSync, options.places));
}

export function* siteFileSteps(
  flags: Partial<Settings>,
  read: (path: string) => Source,
  exists?: (path: string) => boolean,
  places?: boolean,
): Steps<SiteFiles> {
  const settings =
    flags.settings ?? (namesAFile(flags) ? undefined : usualPlace('settings', exists));
  const iniSource = settings === undefined ? undefined : read(settings);
  const ini = iniSource && (yield* iniSteps(iniSource));
  let given: Partial<Settings> = { ...ini?.settings, ...flags, settings };
  if (!namesAFile(given) && flags.settings === undefined) {
    given = {
      ...given,
      config: usualPlace('config', exists),
      comservd: usualPlace('comservd', exists),
      consoledb: usualPlace('consoledb', exists),
    };
  }
  const [config, comservd, consoledb] = [given.config, given.comservd, given.consoledb].map(
    (path) => (path === undefined ? undefined : read(path)),
  );
  const files = {
    given,
    ini,
    conserver: config && (yield* conserverSteps(config, places)),
    comservd: comservd && (yield* comservdSteps(comservd)),
    consoledb: consoledb && (yield* consoledbSteps(consoledb)),
  };
  const readAs = [
    ['settings', iniSource, ini],
    ['config', config, files.conserver],
    ['comservd', comservd, files.comservd],
    ['consoledb', consoledb, files.consoledb],
  ] as const;
  const misnamed = readAs.flatMap(([kind, source, file]) =>
    source && file && hasErrors(file.diagnostics) ? otherKindOf(source, kind) : [],
  );
  return withGuardsClosed({ ...files, remarks: misnamed });
}

/** Done once all files are read, since what is worth closing depends on the whole site. */
function withGuardsClosed(files: SiteFiles): SiteFiles {
  const { given, ini, conserver } = files;
  const layers = [given, ...(conserver?.configs ?? []).map(({ settings }) => settings)];
  const isOpen = (key: GuardKey): boolean => {
    if (given[key] !== undefined) return false;
    if (key === 'requireTls') return layers.some(({ requireTls }) => requireTls === false);
    if (key !== 'requireClientCertificate') return true;
    // Anonymous TLS cannot ask for a certificate.
    return conserver?.hasLostCredentials || layers.some(({ credentials }) => credentials);
  };
  const warnings: Diagnostic[] = [];
  const byIni = (ini?.unknown ?? []).map((one) => closeGuards(one, isOpen, warnings));
  const blocks = (conserver?.unknown ?? []).map(({ block, ...one }) => ({
    machine: block.machine,
    // conserver.cf has no word for the token file.
    settings: closeGuards(
      one,
      (key) => key !== 'tokenFile' && !(key in block.settings) && isOpen(key),
      warnings,
    ),
  }));
  if (warnings.length === 0) return files;
  return {
    ...files,
    given: byIni.reduce((all, closed) => ({ ...all, ...closed }), given),
    conserver: conserver && { ...conserver, configs: [...conserver.configs, ...blocks] },
    closures: warnings,
  };
}

/** A server for gettys alone has no use for them. */
export function unreadSettings(
  given: Partial<Settings>,
  exists: (path: string) => boolean,
): Diagnostic[] {
  const named = given.config ?? given.comservd ?? given.consoledb;
  const file =
    named !== undefined && given.settings === undefined && usualPlace('settings', exists);
  if (!file) return [];
  const message = `this file is not read, since ${named} is named: for its settings and alerts to count, add --settings ${file}`;
  return [{ severity: 'warning', place: { file, line: 1, column: 1 }, message }];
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

export interface SiteConsoles {
  readonly consoles: readonly ConsoleSpec[];
  /** Those of each file, and those that only show between files. */
  readonly diagnostics: readonly Diagnostic[];
}

/** The problems within each file. */
export function diagnosticsOf(files: SiteFiles): Diagnostic[] {
  const { remarks = [], closures = [], ini, conserver, comservd, consoledb } = files;
  const each = [ini, conserver, comservd, consoledb].flatMap((file) => file?.diagnostics ?? []);
  return [...remarks, ...each, ...closures];
}

export function mergeConsoles(files: SiteFiles): SiteConsoles {
  return finish(mergeSteps(files));
}

export function* mergeSteps(files: SiteFiles): Steps<SiteConsoles> {
  const { given, ini, conserver, comservd, consoledb, adapters = [] } = files;
  const diagnostics = diagnosticsOf(files);
  const consoles: ConsoleSpec[] = [];
  const indexByName = new Map<string, number>();
  const named = (name: string): ConsoleSpec | undefined =>
    consoles[indexByName.get(name.toLowerCase()) ?? -1];

  const sections = ini?.sections ?? [];
  const defined = [conserver, comservd, consoledb].flatMap((file) => file?.consoles ?? []);
  for (const section of sections) yield void defined.push(...consolesOf(section, []));
  // The adapters come last, so that no serial number can take the name of another console.
  defined.push(...sections.filter(adapterNaming).flatMap((one) => consolesOf(one, adapters)));
  for (const spec of defined) {
    yield;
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

  return {
    consoles: yield* withSections(consoles, indexByName, sections, diagnostics),
    diagnostics,
  };
}
