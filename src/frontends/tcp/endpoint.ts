// One port that leads to a console, and the clients that are connected to it.
import { isLoopback } from '../../access/hosts';
import { WAYS } from '../../access/ways';
import { formatAddress } from '../../config/address';
import type { NetworkEndpoint } from '../../config/console';
import { endpointAddressOf } from '../../config/listening';
import type { Settings } from '../../config/settings';
import type { Console } from '../../mux/console';
import { dropWhenVanished } from '../../os/dead-peers';
import { resumeBeforeOutput } from '../../os/parcels';
import type { OpenEndpoint } from '../endpoints';
import type { Connection } from '../listeners';
import type { Site } from '../site';
import { Blocking } from './blocking';
import { EndpointClient, rawProtocol, type EndpointClientState } from './client';
import { Rfc2217Protocol, type Rfc2217State } from './rfc2217';

interface Carried extends EndpointClientState {
  /** Its console's name. */
  readonly console: string;
  readonly rfc2217: Rfc2217State | undefined;
}

function describeReach({ host }: NetworkEndpoint, { listenHost }: Settings): string {
  const named = host ?? listenHost;
  if (named === undefined)
    return 'loopback only: -M or "address" in gettyplex.ini opens it to other hosts';
  if (isLoopback(named) || named === 'localhost') return 'loopback only';
  return 'with no password: any host that reaches it gets in, unless a host list says otherwise';
}

export class TcpEndpoint {
  readonly #clients = new Set<EndpointClient>();
  readonly #blocking: Blocking;
  #closed = false;

  constructor(
    private readonly site: Site,
    private readonly console: Console,
    private readonly spec: NetworkEndpoint,
  ) {
    this.#blocking = new Blocking(console, spec, this.#clients);
  }

  async listen(): Promise<OpenEndpoint> {
    const { listeners, settings, consoles } = this.site;
    const { spec } = this;
    const listener = await listeners.listen<Carried>(
      endpointAddressOf(spec, settings),
      (connection) => {
        const accepted = this.#accept(connection);
        if (connection.resumed) resumeBeforeOutput(accepted);
      },
      { way: spec.kind, allowHalfOpen: true, pauseOnConnect: true },
    );
    const bound = formatAddress(listener.address);
    const title = `${spec.readOnly ? 'read-only ' : ''}${WAYS[spec.kind].title}`;
    this.console.journal.info(`${title} on ${bound}, ${describeReach(spec, settings)}`);
    this.#blocking.update();
    consoles.on('set', this.#blocking.update);
    return {
      bound,
      status: () => `listening on ${bound}; clients: ${this.#clients.size}`,
      close: () => {
        this.#closed = true;
        consoles.off('set', this.#blocking.update);
        this.#blocking.close();
        for (const client of this.#clients) client.hangUp();
        return listener.close();
      },
    };
  }

  /** The port may have been given to another console, or to the other protocol. */
  #fits({ console, rfc2217 }: Carried): boolean {
    return console === this.console.name && (this.spec.kind === 'tcp') === !rfc2217;
  }

  async #accept(connection: Connection<Carried>): Promise<void> {
    const { socket, peer, admit, resumed } = connection;
    if (!('address' in peer) || (resumed && !this.#fits(resumed))) return void socket.destroy();
    // The client takes itself for connected already, so it gets what is said during the look-ups.
    const meanwhile = this.console.stream.read({ wake() {} });
    const caller = await this.site.access.identify({
      way: this.spec.kind,
      proof: 'endpoint',
      address: peer.address,
      watchOnly: this.spec.readOnly,
    });
    const from = this.#blocking.keptOutput ?? { position: meanwhile.position };
    meanwhile.close();
    if (!caller.refusal) admit();
    if (caller.refusal || this.#closed || socket.destroyed) return void socket.destroy();

    const client = EndpointClient.attach(this.console, caller, socket, from, resumed);
    if (!client) return void socket.destroy();
    if (this.spec.kickOld) for (const old of this.#clients) old.makeWayFor(client);
    this.#serve(client, connection);
  }

  #serve(client: EndpointClient, { carry, resumed }: Connection<Carried>): void {
    const telnet =
      this.spec.kind === 'tcp'
        ? undefined
        : new Rfc2217Protocol(client, this.site.consoles, resumed?.rfc2217);
    const console = this.console.name;
    carry({ pack: () => client.state && { ...client.state, console, rfc2217: telnet?.state } });
    dropWhenVanished(client.socket);
    client.start(telnet ?? rawProtocol(client), this.#blocking.update);
    this.#clients.add(client);
    this.#blocking.update();
    client.socket.once('close', () => {
      this.#clients.delete(client);
      this.#blocking.update();
    });
  }
}
