// Raw TCP and RFC 2217 endpoints: a port that leads to one console and asks for no name.
import { formatAddress, type TcpAddress } from '../../config/address';
import type { Console } from '../../mux/console';
import { Endpoints, type OpenEndpoint, type WantedEndpoint } from '../endpoints';
import { isLoopback } from '../../access/hosts';
import { WAYS } from '../../access/ways';
import type { Connection } from '../listeners';
import type { Frontend, Site } from '../site';
import { dropWhenVanished } from '../../os/dead-peers';
import { Client, rawDialect } from './client';
import { NextClient } from './next-client';
import { Rfc2217Dialect } from './rfc2217';

type Kind = 'tcp' | 'rfc2217';

const LOOPBACK = '127.0.0.1';

class TcpEndpoint {
  readonly #clients = new Set<Client>();
  /** With `block`, what the console said while no client was there. */
  #nextClient: NextClient | undefined;
  #blocked = false;
  #closed = false;

  constructor(
    private readonly site: Site,
    private readonly console: Console,
    private readonly kind: Kind,
    private readonly address: TcpAddress,
  ) {}

  async listen(isDefault: boolean): Promise<OpenEndpoint> {
    const { site } = this;
    const listener = await site.listeners.listen(
      this.address,
      (connection) => void this.#accept(connection),
      { way: this.kind, allowHalfOpen: true, pauseOnConnect: true },
    );
    const bound = formatAddress(listener.address);
    const reach = this.#describeReach(isDefault);
    this.console.journal.info(`${WAYS[this.kind].title} on ${bound}, ${reach}`);
    this.#reconfigured();
    site.consoles.on('set', this.#reconfigured);
    return {
      bound,
      status: () => `listening on ${bound}; clients: ${this.#clients.size}`,
      close: () => {
        this.#closed = true;
        site.consoles.off('set', this.#reconfigured);
        this.#keepOutput();
        for (const client of this.#clients) client.hangUp();
        return listener.close();
      },
    };
  }

  #describeReach(isDefault: boolean): string {
    if (isDefault) return 'loopback only: -M or "address" in gettyplex.ini opens it to other hosts';
    const { host = '*' } = this.address;
    if (isLoopback(host) || host === 'localhost') return 'loopback only';
    return 'with no password: any host that reaches it gets in, unless a host list says otherwise';
  }

  /** Only for the port that comservd.conf gave the console, which comes first. */
  #keepOutput(): void {
    const [own] = this.console.spec.endpoints;
    const isOwn = own?.kind === 'tcp' && this.kind === 'tcp' && own.port === this.address.port;
    const isDeserted = [...this.#clients].every(({ socket }) => socket.readableEnded);
    if (this.console.spec.block && isOwn && isDeserted && !this.#closed) {
      this.#nextClient ??= new NextClient(this.console, this.#clients);
      this.#nextClient.forgetDelivered();
    } else {
      this.#nextClient?.close();
      this.#nextClient = undefined;
    }
  }

  readonly #reconfigured = (): void => {
    const wasBlocked = this.#blocked;
    this.#blocked = this.console.spec.block;
    this.#keepOutput();
    if (wasBlocked && !this.#blocked) for (const client of this.#clients) client.releaseLine();
  };

  async #accept({ socket, peer, admit }: Connection): Promise<void> {
    if (!('address' in peer)) return void socket.destroy();
    const { access } = this.site;
    const { address } = peer;
    // The client takes itself for connected already, and look-ups may take a moment.
    const meanwhile = this.console.stream.read({ wake() {} });
    const caller = await access.identify({ way: this.kind, proof: 'endpoint', address });
    const from = this.#nextClient ?? { position: meanwhile.position };
    meanwhile.close();
    if (!caller.refusal) admit();
    if (caller.refusal || this.#closed || socket.destroyed) return void socket.destroy();

    const client = Client.attach(this.console, caller, socket, from);
    if (typeof client === 'string') return void socket.destroy();
    dropWhenVanished(socket);
    const dialect =
      this.kind === 'tcp' ? rawDialect(client) : new Rfc2217Dialect(client, this.site.consoles);
    client.start(dialect, () => this.#keepOutput());
    this.#clients.add(client);
    this.#keepOutput();
    socket.once('close', () => {
      this.#clients.delete(client);
      this.#keepOutput();
    });
  }
}

function wantedOf(site: Site, console: Console): WantedEndpoint[] {
  return console.spec.endpoints.flatMap((endpoint) => {
    if (endpoint.kind === 'pty') return [];
    const { kind, port } = endpoint;
    const given = endpoint.host ?? site.settings.listenHost;
    const address = { host: given === '*' ? undefined : (given ?? LOOPBACK), port };
    const open = (): Promise<OpenEndpoint> =>
      new TcpEndpoint(site, console, kind, address).listen(given === undefined);
    return { kind, where: formatAddress(address), owner: console, open };
  });
}

export function startTcp(site: Site): Promise<Frontend> {
  return Endpoints.keep(site, () => site.consoles.all.flatMap((one) => wantedOf(site, one)));
}
