// Keeps a frontend's endpoints in step with the config. One that cannot be had is tried again.
import { describeSystemError } from '../config/diagnostic';
import { Backoff, Lane } from '../os/pacing';
import type { Console } from '../mux/console';
import type { Frontend, Site } from './site';

const RETRY = { firstMs: 500, longestMs: 10_000 };

export interface OpenEndpoint {
  /** The address that it listens on, with the port that it really got. */
  readonly bound?: string;
  /** For listings, such as "2 clients". */
  status(): string;
  /** Frees the address or path before it returns; the promise covers the last connections. */
  close(): void | Promise<void>;
}

export interface WantedEndpoint {
  readonly kind: 'tcp' | 'rfc2217' | 'pty' | 'control';
  /** The address or path. */
  readonly where: string;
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
  readonly wanted: WantedEndpoint;
  readonly backoff: Backoff;
  open?: OpenEndpoint;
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
  readonly #changes = new Lane(1);
  readonly #closing = new Set<Promise<void>>();
  #closed = false;

  private constructor(
    private readonly site: Site,
    private readonly wanted: () => readonly WantedEndpoint[],
  ) {}

  /** Resolves when each has been tried once. `wanted` is asked again whenever the consoles change. */
  static async keep(site: Site, wanted: () => readonly WantedEndpoint[]): Promise<Endpoints> {
    const endpoints = new Endpoints(site, wanted);
    keepers.set(site, (keepers.get(site) ?? new Set()).add(endpoints));
    site.consoles.on('set', endpoints.#follow);
    await endpoints.#update();
    return endpoints;
  }

  reload(): Promise<void> {
    return this.#changes.run(async () => {});
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.site.consoles.off('set', this.#follow);
    await this.#update();
    await Promise.all(this.#closing);
  }

  list(): Promise<EndpointStatus[]> {
    return this.#changes.run(async () =>
      [...this.#entries.values()].map(({ wanted, open, problem = '' }) => ({
        name: nameOf(wanted),
        kind: wanted.kind,
        where: wanted.where,
        isOpen: open !== undefined,
        bound: open?.bound,
        status: open?.status() ?? problem,
      })),
    );
  }

  readonly #follow = (): void => void this.#update();

  #update(): Promise<void> {
    return this.#changes.run(async () => {
      const previous = this.#entries;
      this.#entries = new Map();
      for (const wanted of this.#closed ? [] : this.wanted()) {
        const key = JSON.stringify([wanted.kind, wanted.where, nameOf(wanted).toLowerCase()]);
        if (this.#entries.has(key)) continue;
        const known = previous.get(key);
        const stays = known?.wanted.owner === wanted.owner && previous.delete(key);
        const backoff = new Backoff(RETRY.firstMs, RETRY.longestMs);
        this.#entries.set(key, stays ? known : { wanted, backoff });
      }
      // First, since an address may be moving from one console to another.
      for (const entry of previous.values()) this.#drop(entry);
      for (const entry of this.#entries.values()) if (!entry.open) await this.#open(entry);
    });
  }

  #drop({ open, retry }: Entry): void {
    clearTimeout(retry);
    const closing = Promise.resolve(open?.close()).then(() => void this.#closing.delete(closing));
    this.#closing.add(closing);
  }

  async #open(entry: Entry): Promise<void> {
    clearTimeout(entry.retry);
    try {
      entry.open = await entry.wanted.open((error) => this.#failed(entry, error));
      entry.problem = undefined;
      entry.backoff.reset();
    } catch (error) {
      this.#failed(entry, error);
    }
  }

  #failed(entry: Entry, error: unknown): void {
    const problem = describeSystemError(error);
    if (problem !== entry.problem)
      this.site.journal.error(`[${nameOf(entry.wanted)}] ${problem}; trying again until it works`);
    entry.problem = problem;
    entry.open = undefined;
    const again = async (): Promise<void> => {
      if (!entry.open && [...this.#entries.values()].includes(entry)) await this.#open(entry);
    };
    entry.retry = setTimeout(() => void this.#changes.run(again), entry.backoff.next());
  }
}
