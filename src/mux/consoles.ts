// The set of consoles: finding one by name, and bringing the set in line with a new config.
import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { ConsoleSpec } from '../config/console';
import { Console, type ConsoleHost } from './console';

export type Match =
  | { readonly is: 'here'; readonly console: Console }
  | { readonly is: 'elsewhere'; readonly spec: ConsoleSpec; readonly master: string }
  /** The names and aliases that start so, last defined first. */
  | { readonly is: 'ambiguous'; readonly choices: readonly string[] }
  | { readonly is: 'unknown' };

export interface Placement {
  readonly here: readonly ConsoleSpec[];
  /** Those of other masters. */
  readonly elsewhere: readonly ConsoleSpec[];
  /** Those whose master's name is still being looked up. Each ends after the next `apply`. */
  readonly undecided: ReadonlyMap<ConsoleSpec, Promise<void>>;
}

interface Events {
  /** Consoles have come, gone or been given a new record. */
  set: [];
  /** A console is new, or is about to take a changed record. */
  spec: [Console, ConsoleSpec];
  /** One console's state, viewers or writer have changed. */
  status: [Console];
}

const fold = (name: string): string => name.toLowerCase();

export class Consoles extends EventEmitter<Events> {
  /** In the order of their files. */
  all: readonly Console[] = [];
  /** From the start of `shutDown`: a console that is not found may well exist. */
  isShutDown = false;
  #placement: Placement = { here: [], elsewhere: [], undecided: new Map() };
  #byName = new Map<string, Console>();
  /** Every name and alias in the site, folded. */
  #names = new Map<string, { readonly name: string; readonly spec: ConsoleSpec }>();
  readonly #retiring = new Set<Promise<void>>();
  readonly #host: ConsoleHost;

  constructor(host: Omit<ConsoleHost, 'statusChanged'>) {
    super();
    this.setMaxListeners(0);
    this.#host = { ...host, statusChanged: (console) => this.emit('status', console) };
  }

  /** The consoles of other masters. */
  get elsewhere(): readonly ConsoleSpec[] {
    return this.#placement.elsewhere;
  }

  /** The other masters, each once. */
  get masters(): string[] {
    return [...new Set(this.#placement.elsewhere.flatMap(({ master }) => master ?? []))];
  }

  /** A console of this server by its whole name or an alias, in any case. */
  find(name: string): Console | undefined {
    const spec = this.#names.get(fold(name))?.spec;
    return spec && this.#byName.get(fold(spec.name));
  }

  /** Searches the whole site; with `byPrefix`, the start of a name will do. */
  async match(name: string, byPrefix: boolean): Promise<Match> {
    const wanted = fold(name);
    const exact = this.#names.get(wanted);
    const found = exact
      ? [exact]
      : [...this.#names].flatMap(([key, entry]) =>
          byPrefix && wanted && key.startsWith(wanted) ? [entry] : [],
        );
    const spec = found[0]?.spec;
    if (!spec) return { is: 'unknown' };
    if (found.some((entry) => entry.spec !== spec)) {
      return { is: 'ambiguous', choices: found.map((entry) => entry.name).reverse() };
    }
    await this.#placement.undecided.get(spec);
    const console = this.find(spec.name);
    if (console) return { is: 'here', console };
    return spec.master ? { is: 'elsewhere', spec, master: spec.master } : { is: 'unknown' };
  }

  /**
   * Adds, changes and removes consoles. One whose record is the same is not touched.
   * Returns those that are to be brought up, once whatever listens to their output is in place.
   */
  apply(placement: Placement): Console[] {
    const previous = this.#byName;
    this.#placement = placement;
    this.#byName = new Map();
    this.#names = new Map();
    for (const spec of [...placement.here, ...placement.elsewhere, ...placement.undecided.keys()]) {
      for (const name of [...spec.aliases, spec.name]) this.#names.set(fold(name), { name, spec });
    }
    const kept = new Set(placement.here.map(({ name }) => fold(name)));
    for (const [key, console] of previous) if (!kept.has(key)) this.#retire(console, 'removed');

    const toOpen: Console[] = [];
    this.all = placement.here.map((spec) => {
      const known = previous.get(fold(spec.name));
      const console = known ?? new Console(spec, this.#host);
      this.#byName.set(fold(spec.name), console);
      if (known?.spec.onDemand !== spec.onDemand) toOpen.push(console);
      const isSame = known && isDeepStrictEqual({ ...known.spec, place: spec.place }, spec);
      if (!isSame) this.emit('spec', console, spec);
      if (known && !isSame) known.update(spec);
      else console.spec = spec;
      return console;
    });
    this.emit('set');
    return toOpen;
  }

  bringUp(): void {
    for (const console of this.all) if (console.status === 'down') console.bringUp();
  }

  async shutDown(): Promise<void> {
    this.isShutDown = true;
    for (const console of this.all) this.#retire(console, 'shutdown');
    this.all = [];
    this.#byName.clear();
    await Promise.all(this.#retiring);
  }

  #retire(console: Console, cause: 'removed' | 'shutdown'): void {
    const retiring = console.retire({ cause }).then(() => void this.#retiring.delete(retiring));
    this.#retiring.add(retiring);
  }
}
