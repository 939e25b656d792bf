// Keeps a frontend's endpoints in step with the config. One that cannot be had is tried again.
import { describeSystemError } from '../config/diagnostic';
import { Backoff, within } from '../os/pacing';
import type { Console } from '../mux/console';
import type { Frontend, Site } from './site';

const RETRY = { firstMs: 500, longestMs: 10_000 };
// A try that takes longer is on a mount that hangs. The next start clears up after it.
const LAST_TRY_MS = 2000;

export interface OpenEndpoint {
  /** The address that it listens on, with the port that it really got. */
  readonly bound?: string;
  /** For listings, such as "2 clients". */
  status(): string;
  /** The address or path can be had again at once; the promise covers the last connections. */
  close(): void | Promise<void>;
}

export interface WantedEndpoint {
  readonly kind: 'tcp' | 'rfc2217' | 'pty' | 'control';
  /** The address or path. */
  readonly where: string;
  /** If these change, it is opened anew and its clients are let go. */
  readonly options?: readonly unknown[];
  /** The console that it leads to, or the id of a control device. */
  readonly owner: Console | string;
  /** `lost` is for an endpoint that has failed and closed itself. */
  open(lost: (error: unknown) => void): Promise<OpenEndpoint>;
}

export interface EndpointStatus extends Pick<WantedEndpoint, 'kind' | 'where'> {
  readonly name: string;
  readonly isOpen: boolean;
  readonly bound: string | undefined;
  /** Or why it is not open. */
  readonly status: string;
}

interface Entry {
  readonly key: string;
  readonly wanted: WantedEndpoint;
  readonly backoff: Backoff;
  open?: OpenEndpoint;
  /** While it is being tried. */
  opening?: Promise<void>;
  problem?: string;
  retry?: NodeJS.Timeout;
}

const keepers = new WeakMap<Site, Set<Endpoints>>();
const nameOf = ({ owner }: WantedEndpoint): string =>
  typeof owner === 'string' ? owner : owner.name;

/** Those of every frontend, once the changes that are under way have been made. */
export async function listEndpoints(site: Site): Promise<EndpointStatus[]> {
  return (await Promise.all([...(keepers.get(site) ?? [])].map((one) => one.list()))).flat();
}

export class Endpoints implements Frontend {
  #entries = new Map<string, Entry>();
  readonly #closing = new Set<Promise<void>>();

  private constructor(
    private readonly site: Site,
    private readonly wanted: () => readonly WantedEndpoint[],
  ) {}

  /** Resolves when each has been tried once. `wanted` is asked again whenever the consoles change. */
  static async keep(site: Site, wanted: () => readonly WantedEndpoint[]): Promise<Endpoints> {
    const endpoints = new Endpoints(site, wanted);
    keepers.set(site, (keepers.get(site) ?? new Set()).add(endpoints));
    site.consoles.on('set', endpoints.#follow);
    endpoints.#follow();
    await endpoints.reload();
    return endpoints;
  }

  /** Resolves when the changes that are under way have been made. */
  async reload(): Promise<void> {
    await Promise.all([...this.#closing, ...[...this.#entries.values()].map((one) => one.opening)]);
  }

  async close(): Promise<void> {
    this.site.consoles.off('set', this.#follow);
    this.#keepOnly([]);
    await Promise.all(this.#closing);
  }

  async list(): Promise<EndpointStatus[]> {
    await this.reload();
    return [...this.#entries.values()].map(({ wanted, open, problem = '' }) => ({
      name: nameOf(wanted),
      kind: wanted.kind,
      where: wanted.where,
      isOpen: open !== undefined,
      bound: open?.bound,
      status: open?.status() ?? problem,
    }));
  }

  readonly #follow = (): void => this.#keepOnly(this.wanted());

  /** Each is tried by itself, so that one on a hung mount holds up no other. */
  #keepOnly(all: readonly WantedEndpoint[]): void {
    const previous = this.#entries;
    this.#entries = new Map();
    for (const wanted of all) {
      const { kind, where, options } = wanted;
      const key = JSON.stringify([kind, where, options, nameOf(wanted).toLowerCase()]);
      if (this.#entries.has(key)) continue;
      const known = previous.get(key);
      const stays = known?.wanted.owner === wanted.owner && previous.delete(key);
      const backoff = new Backoff(RETRY.firstMs, RETRY.longestMs);
      this.#entries.set(key, stays ? known : { key, wanted, backoff });
    }
    // First, since an address may be moving from one console to another.
    for (const entry of previous.values()) this.#drop(entry);
    for (const entry of this.#entries.values()) this.#try(entry);
  }

  /** A try that is under way may have made files already, so it is waited for. */
  #drop(entry: Entry): void {
    clearTimeout(entry.retry);
    const close = async (): Promise<void> => entry.open?.close();
    const trying = entry.open ? undefined : entry.opening;
    const closed = trying ? within(LAST_TRY_MS, trying.then(close), undefined) : close();
    const closing = closed.then(() => void this.#closing.delete(closing));
    this.#closing.add(closing);
  }

  #try(entry: Entry): void {
    if (entry.open ?? entry.opening) return;
    clearTimeout(entry.retry);
    const isWanted = (): boolean => this.#entries.get(entry.key) === entry;
    const failed = (error: unknown): void => void (isWanted() && this.#failed(entry, error));
    const opened = (open: OpenEndpoint): void => {
      entry.open = open;
      entry.problem = undefined;
      entry.backoff.reset();
    };
    entry.opening = entry.wanted
      .open(failed)
      .then(opened, failed)
      .finally(() => (entry.opening = undefined));
  }

  #failed(entry: Entry, error: unknown): void {
    const problem = describeSystemError(error);
    if (problem !== entry.problem)
      this.site.journal.error(`[${nameOf(entry.wanted)}] ${problem}; trying again until it works`);
    entry.problem = problem;
    entry.open = undefined;
    entry.retry = setTimeout(() => this.#try(entry), entry.backoff.next());
  }
}
