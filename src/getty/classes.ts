// Finds the gettytab to use, and looks classes up in it as it stands at that moment.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describeSystemError, formatDiagnostic } from '../config/diagnostic';
import { DEFAULT_GETTYTAB } from '../config/getty-arguments';
import { type Gettytab, parseGettytab } from '../config/gettytab/parse';
import { type Entry, resolveClass } from '../config/gettytab/resolve';
import { decodeSource, readSource, type Source } from '../config/source';
import type { Log } from './line';
import { Once } from '../os/once';

export { DEFAULT_GETTYTAB };

/** The package's own etc/gettytab. */
export function builtInGettytab(): Source {
  // One folder up from the bundles in dist/, two from this source file.
  const path = ['..', '../..'].map((up) => join(__dirname, up, 'etc/gettytab')).find(existsSync);
  return path ? readSource(path) : decodeSource('built-in gettytab', 'default:np:ce:ck:');
}

let builtIn: Gettytab | undefined;

export function builtInTable(): Gettytab {
  return (builtIn ??= parseGettytab(builtInGettytab()));
}

/** A gettytab as getty reads it: with the built-in table behind it. */
export function tableOf(source: Source): Gettytab {
  return parseGettytab(source, builtInTable);
}

/** The named file; with no name, /etc/gettytab or else the built-in table. Throws `InputError`. */
export function readGettytab(path: string | undefined): Source {
  if (path === undefined && !existsSync(DEFAULT_GETTYTAB)) return builtInGettytab();
  return readSource(path ?? DEFAULT_GETTYTAB);
}

/** Always gives an entry. Its name is `default` where that stands in for the class asked for. */
export type Classes = (name: string) => Entry;

/** Follows the file as it changes, and logs each fault once for as long as it does not. */
export function classesIn(path: string | undefined, log: Log, reread?: () => Source): Classes {
  let known: { table: Gettytab; entries: Map<string, Entry>; substitute: boolean } | undefined;
  const reported = new Once();
  const report = (message: string): void => {
    if (reported.isNew(message)) log('error', message);
  };

  const read = (): NonNullable<typeof known> => {
    let source: Source;
    try {
      source = reread ? reread() : readGettytab(path);
    } catch (error) {
      const instead = known && !known.substitute ? 'what it last held' : 'the built-in table';
      report(`${describeSystemError(error)}; using ${instead}`);
      return (known ??= {
        table: tableOf(decodeSource(path ?? DEFAULT_GETTYTAB, '')),
        entries: new Map(),
        substitute: true,
      });
    }
    if (known?.table.source.text === source.text && !known.substitute) return known;
    reported.forget();
    return (known = { table: tableOf(source), entries: new Map(), substitute: false });
  };

  // One reading serves all that happens in a turn of the event loop, such as many lines starting.
  let current: typeof known;
  return (name) => {
    if (!current) setImmediate(() => (current = undefined));
    const { table, entries } = (current = (!reread && current) || read());
    const cached = entries.get(name);
    if (cached) return cached;
    const { entry, fallback, diagnostics } = resolveClass(table, name);
    for (const diagnostic of diagnostics.filter(({ severity }) => severity === 'error')) {
      const instead = diagnostic === fallback ? ` (using "default" in place of "${name}")` : '';
      report(formatDiagnostic(diagnostic) + instead);
    }
    entries.set(name, entry);
    return entry;
  };
}
