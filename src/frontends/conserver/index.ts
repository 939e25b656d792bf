// conserver's protocol: its master and group stages on one TCP port, and on the Unix socket.
import type { Address } from '../../config/address';
import type { Settings } from '../../config/settings';
import type { Connection, Listener } from '../../mux/listeners';
import type { Frontend, Site } from '../../mux/site';
import { Client } from './client';
import { serveCommands } from './commands';
import { logIn } from './login';
import { Gone, Peer } from './peer';
import { Encryption } from './tls';

const DEFAULT_PORT = 782;

function addressesFor({ config, tcp, port, listenHost, socket }: Settings): Address[] {
  const addresses: Address[] = [];
  if (tcp && (config !== undefined || port !== undefined))
    addresses.push({ host: listenHost, port: port ?? DEFAULT_PORT });
  if (socket !== undefined) addresses.push({ path: socket });
  return addresses;
}

export async function startConserver(site: Site): Promise<Frontend> {
  const listeners: Listener[] = [];
  const encryption = new Encryption(site);
  const peers = new Set<Peer>();
  let port = 0;

  async function serve(connection: Connection): Promise<void> {
    const peer = new Peer(connection.socket, 'address' in connection.peer);
    peers.add(peer);
    try {
      const visit = { site, peer, connection, encryption, port };
      const login = await logIn(visit);
      if (!login) return;
      connection.admit();
      await serveCommands(new Client(visit, login));
    } catch (error) {
      peer.close();
      if (!(error instanceof Gone)) throw error;
    } finally {
      peers.delete(peer);
    }
  }

  async function close(): Promise<void> {
    for (const peer of peers) peer.close();
    await Promise.all(listeners.map((listener) => listener.close()));
  }

  try {
    for (const address of addressesFor(site.settings)) {
      // A script may send all its commands and close its side before it reads the answers.
      const listener = await site.listeners.listen(address, (accepted) => void serve(accepted), {
        allowHalfOpen: true,
      });
      listeners.push(listener);
      if ('port' in listener.address) port = listener.address.port;
    }
  } catch (error) {
    await close();
    throw error;
  }
  const reload = (): void => void (port && encryption.review());
  reload();
  return { reload, close };
}
