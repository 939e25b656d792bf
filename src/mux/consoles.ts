// The set of consoles: finding one by name, and bringing the set in line with a new config.
import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { ConsoleSpec, LineSpec } from '../config/console';
import { finish, type Steps } from '../config/steps';
import { within } from '../os/pacing';
import { mapInSlices } from '../os/slices';
import { Console, type ConsoleHost } from './console';

export type NameMatch =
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

type Names = Map<string, { readonly name: string; readonly spec: ConsoleSpec }>;
type Renewal = readonly [Console, ConsoleSpec];

// Longer than a stubborn command takes to end.
const LEAVING_MS = 5000;

/** What two lines cannot have at once. A device has many names, so all count as one. */
function resourceOf(line: LineSpec): string {
  if (line.kind === 'exec') return `exec ${line.command.text}`;
  if (line.kind === 'uds') return `uds ${line.path}`;
  return 'host' in line ? `host ${line.host}` : line.kind;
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
  #names: Names = new Map();
  readonly #leaving = new Map<string, Promise<unknown>>();
  readonly #retiring = new Set<Promise<void>>();
  readonly #host: ConsoleHost;

  constructor(host: Omit<ConsoleHost, 'statusChanged'>) {
    super();
    this.setMaxListeners(0);
    this.#host = {
      ...host,
      openLine: async (spec, context) => {
        await this.#leaving.get(resourceOf(spec.line));
        context.signal.throwIfAborted();
        return host.openLine(spec, context);
      },
      statusChanged: (console) => this.emit('status', console),
    };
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
  async match(name: string, byPrefix: boolean): Promise<NameMatch> {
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

  /** As `changeTo`, in one go. */
  apply(placement: Placement): Console[] {
    return finish(this.changeTo(placement));
  }

  /**
   * Adds, changes and removes consoles. One whose record is the same is not touched. `atSwitch` is
   * called as the new set takes over. Gives those that are to be opened, once whatever listens to
   * their output is in place.
   */
  *changeTo(placement: Placement, atSwitch?: () => void): Steps<Console[]> {
    const previous = this.#byName;
    const byName = new Map<string, Console>();
    const names: Names = new Map();
    const [toOpen, same, changed]: [Console[], Renewal[], Renewal[]] = [[], [], []];
    for (const spec of [...placement.here, ...placement.elsewhere, ...placement.undecided.keys()]) {
      for (const name of [...spec.aliases, spec.name]) names.set(fold(name), { name, spec });
      yield;
    }
    for (const spec of placement.here) {
      const known = previous.get(fold(spec.name));
      const console = known ?? new Console(spec, this.#host);
      byName.set(fold(spec.name), console);
      if (known) {
        const isSame = isDeepStrictEqual({ ...known.spec, place: spec.place }, spec);
        (isSame ? same : changed).push([known, spec]);
      } else {
        this.emit('spec', console, spec);
        toOpen.push(console);
      }
      yield;
    }

    atSwitch?.();
    [this.#placement, this.#byName, this.#names] = [placement, byName, names];
    this.all = [...byName.values()];
    for (const [console, spec] of same) console.spec = spec;
    for (const [key, console] of previous)
      if (!byName.has(key)) yield this.#leave(console.spec.line, this.#retire(console, 'removed'));
    for (const [console, spec] of changed) {
      const { line, onDemand } = console.spec;
      this.emit('spec', console, spec);
      const closing = console.update(spec);
      if (closing) this.#leave(line, closing);
      if (closing !== undefined || onDemand !== spec.onDemand) toOpen.push(console);
      yield;
    }
    this.emit('set');
    return toOpen;
  }

  /** Opens those that are down and should not be. */
  bringUp(): void {
    void mapInSlices(this.all, (console) => console.status === 'down' && console.openOrClose());
  }

  async shutDown(): Promise<void> {
    this.isShutDown = true;
    for (const console of this.all) void this.#retire(console, 'shutdown');
    this.all = [];
    this.#byName.clear();
    await Promise.all(this.#retiring);
  }

  #retire(console: Console, cause: 'removed' | 'shutdown'): Promise<void> {
    const retiring = console.retire({ cause }).then(() => void this.#retiring.delete(retiring));
    this.#retiring.add(retiring);
    return retiring;
  }

  /** A line that a reload has given to another console is opened only once it has been let go. */
  #leave(line: LineSpec, closed: Promise<void>): void {
    const key = resourceOf(line);
    const left = Promise.all([this.#leaving.get(key), within(LEAVING_MS, closed, undefined)]);
    this.#leaving.set(key, left);
    void left.then(() => this.#leaving.get(key) === left && this.#leaving.delete(key));
  }
}
