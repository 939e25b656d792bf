// Reads conserver.cf into console records, settings and access blocks.
import type { AccessBlock } from '../access';
import type { ConsoleSpec } from '../console';
import type { Diagnostic, Place } from '../diagnostic';
import { readSource, type Source } from '../source';
import { finish, type Steps } from '../steps';
import { readBlocks, type Grammar, type KeywordShape } from './blocks';
import { lossesIn, NO_LOSSES } from './damage';
import { Definitions, type ConfigBlock, type UnknownConfig } from './definitions';
import { BLOCKS } from './keywords';
import { quote, Report } from '../report';
import { Resolver, type LeftOut } from './resolve';

export { KEYWORDS } from './keywords';
export { describeConsole } from './line';
export type { ConfigBlock };

export interface ConserverConfig {
  /** In file order, whichever machine is their master. */
  readonly consoles: ConsoleSpec[];
  /** Those whose blocks lack something. */
  readonly leftOut: readonly LeftOut[];
  /** In file order. A setting that is present but undefined was cleared with `""`. */
  readonly configs: ConfigBlock[];
  /** For each of them that sets `defaultaccess`, where it does. */
  readonly defaultAccessAt?: ReadonlyMap<ConfigBlock, Place>;
  readonly access: AccessBlock[];
  readonly diagnostics: Diagnostic[];
  /** Damaged in structure, so that parts may be missing: not fit to replace a running set. */
  readonly broken: boolean;
  /** What could not be read may have been an `sslcacertificatefile`. */
  readonly mayNameAuthorities?: boolean;
  readonly unknown?: readonly UnknownConfig[];
  /** An `sslcredentials` stands in text that has no effect. */
  readonly hasLostCredentials?: boolean;
}

const GRAMMAR: Grammar = new Map<string, ReadonlyMap<string, KeywordShape>>(Object.entries(BLOCKS));

/** A name belongs to one console: the one that is called so, or else the first to claim it. */
function withUniqueAliases(consoles: readonly ConsoleSpec[], report: Report): ConsoleSpec[] {
  const owners = new Map(consoles.map(({ name }) => [name.toLowerCase(), name]));
  const seen = new Set<string>();
  return consoles.map((spec) => {
    seen.add(spec.name);
    const aliases = spec.aliases.filter((alias) => {
      const owner = owners.get(alias.toLowerCase());
      if (owner === undefined) owners.set(alias.toLowerCase(), spec.name);
      else {
        // conserver lets a later console take an alias for its name without a word.
        const severity = seen.has(owner) ? 'error' : 'warning';
        report.add(
          severity,
          spec.place,
          `alias ${quote(alias)} is taken by console ${quote(owner)}`,
        );
      }
      return owner === undefined;
    });
    return aliases.length === spec.aliases.length ? spec : { ...spec, aliases };
  });
}

/** Each file's problems together, from its top down. */
function inReadingOrder(diagnostics: Diagnostic[]): Diagnostic[] {
  const files = [...new Set(diagnostics.map(({ place }) => place.file))];
  return diagnostics.sort(
    ({ place: a }, { place: b }) =>
      files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column,
  );
}

/** With `places`, each rule of a user list says where it stands, so consoles share fewer lists. */
export function parseConserverConfig(
  source: Source,
  options: { readonly places?: boolean } = {},
): ConserverConfig {
  return finish(conserverSteps(source, options.places));
}

export function* conserverSteps(source: Source, places = false): Steps<ConserverConfig> {
  const report = new Report();
  const sources = new Set([source]);
  const readOther = (path: string): Source => {
    const included = (source.readOther ?? readSource)(path);
    sources.add(included);
    return included;
  };
  const blocks = yield* readBlocks({ ...source, readOther }, GRAMMAR, report);
  const losses = report.broken ? lossesIn([...sources], blocks) : NO_LOSSES;
  const definitions = new Definitions(blocks, report, places, losses.barsLoopback);
  for (const block of blocks) yield definitions.add(block);
  const { breaks, tasks, budget, configs, access } = definitions;
  const resolver = new Resolver(breaks, tasks, budget, report);
  const resolved: ConsoleSpec[] = [];
  for (const named of definitions.consoles.values()) {
    const spec = resolver.resolve(named);
    if (spec) resolved.push(spec);
    yield;
  }
  if (Object.keys(losses.guards).length > 0)
    configs.push({ machine: '*', settings: losses.guards });
  const isMisplaced = ({ severity, message }: Diagnostic): boolean =>
    severity === 'error' && /^"ssl/i.test(message);
  return {
    mayNameAuthorities:
      report.broken || definitions.hasDamagedConfig || report.diagnostics.some(isMisplaced),
    consoles: withUniqueAliases(resolved, report),
    leftOut: resolver.leftOut,
    configs,
    unknown: definitions.unknown,
    hasLostCredentials: losses.namesCredentials,
    defaultAccessAt: definitions.defaultAccessAt,
    access,
    diagnostics: inReadingOrder(report.diagnostics),
    broken: report.broken || budget.exhausted,
  };
}

/** A slip in editing a console must not close its line. Who gets in is still for the new file to say. */
export function withRunningKept(next: ConserverConfig, running?: ConserverConfig): ConserverConfig {
  if (next.leftOut.length === 0) return next;
  const earlier = new Map(running?.consoles.map((spec) => [spec.name.toLowerCase(), spec]));
  const report = new Report();
  const kept = next.leftOut.flatMap(({ name, place, rights, login }) => {
    const spec = earlier.get(name.toLowerCase());
    if (!spec) return [];
    report.add('warning', place, `console ${quote(name)} runs on as it was until this is mended`);
    return [{ ...spec, place, rights, login: login && spec.login }];
  });
  if (kept.length === 0) return next;
  return {
    ...next,
    consoles: withUniqueAliases([...next.consoles, ...kept], report),
    diagnostics: inReadingOrder([...next.diagnostics, ...report.diagnostics]),
  };
}
