// The frontends and other services. Each is loaded and started once the config first calls for it.
import type { Frontend, Site } from '../frontends/site';
import { watchAdapters } from './adapters';

interface Service {
  wanted(site: Site): boolean;
  start(site: Site): Promise<Frontend>;
}

const anyEndpoint = (site: Site, kind: string): boolean =>
  site.consoles.all.some(({ spec }) => spec.endpoints.some((endpoint) => endpoint.kind === kind));

const takesConsoleClients = ({ settings }: Site): boolean =>
  [settings.config, settings.port, settings.socket].some((given) => given !== undefined);

export function remarkIfUnreachable(site: Site): void {
  if (takesConsoleClients(site)) return;
  site.journal.info('console, clog and C cannot reach this server: give it --socket or -p');
}

const GETTYS: Service = {
  wanted: ({ settings }) => settings.ttys !== undefined,
  start: async (site) => (await import('./gettys')).startGettys(site),
};

// The console protocol comes before the gettys, which may hand their lines over through it.
const SERVICES: readonly Service[] = [
  {
    wanted: ({ settings, consoles }) =>
      settings.unifiedLog !== undefined || consoles.all.some(({ spec }) => spec.unloved),
    start: async (site) => (await import('../records/log/copies')).startLogCopies(site),
  },
  {
    wanted: ({ consoles }) => consoles.all.some(({ spec }) => spec.alerts.length > 0),
    start: async (site) => (await import('../records/alerts')).startAlerts(site),
  },
  {
    wanted: takesConsoleClients,
    start: async (site) => (await import('../frontends/conserver')).startConserver(site),
  },
  {
    wanted: (site) => anyEndpoint(site, 'tcp') || anyEndpoint(site, 'rfc2217'),
    start: async (site) => (await import('../frontends/tcp')).startTcp(site),
  },
  {
    wanted: (site) => site.comservd !== undefined || anyEndpoint(site, 'pty'),
    start: async (site) => (await import('../frontends/pty')).startPty(site),
  },
  {
    wanted: ({ settings }) => settings.ninep !== undefined,
    start: async (site) => (await import('../frontends/9p')).start9p(site),
  },
  {
    wanted: ({ settings }) => settings.http !== undefined,
    start: async (site) => (await import('../frontends/web')).startWeb(site),
  },
  { wanted: (site) => site.takesAdapters, start: async (site) => watchAdapters(site) },
  GETTYS,
];

/** For a trial: throws if a library that some service needs is missing or will not load. */
export async function loadEveryService(): Promise<void> {
  await Promise.all([
    import('../records/alerts'),
    import('../frontends/conserver'),
    import('../frontends/tcp'),
    import('../frontends/pty'),
    import('../frontends/9p'),
    import('../frontends/web'),
    import('./gettys'),
  ]);
}

export class Services {
  readonly #running = new Map<Service, Frontend>();

  constructor(private readonly site: Site) {}

  get running(): Frontend[] {
    return [...this.#running.values()];
  }

  /** Starts those that are wanted by now. `onFailure` may throw, which leaves the rest. */
  async start(onFailure: (error: unknown) => void): Promise<void> {
    for (const service of SERVICES) await this.#start(service).catch(onFailure);
  }

  startGettys(): Promise<void> {
    return this.#start(GETTYS);
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.running.map(async (frontend) => frontend.close()));
  }

  async #start(service: Service): Promise<void> {
    if (this.#running.has(service) || !service.wanted(this.site)) return;
    this.#running.set(service, await service.start(this.site));
  }
}
