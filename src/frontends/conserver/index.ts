// conserver's protocol: its master and group stages on one TCP port, and on the Unix socket.
import { LOGIN_TIMEOUT, type Connection } from '../listeners';
import type { Frontend, Site } from '../site';
import { Client, refusalFor } from './client';
import { serveCommands } from './commands';
import { Listening } from './listen';
import { logIn } from './login';
import { Gone, Peer } from './peer';
import { Encryption } from './tls';

export async function startConserver(site: Site): Promise<Frontend> {
  const encryption = new Encryption(site);
  const peers = new Set<Peer>();
  const listening = new Listening(site, (connection) => void serve(connection));

  async function serve(connection: Connection): Promise<void> {
    const peer = new Peer(connection.socket, 'address' in connection.peer);
    peers.add(peer);
    connection.socket.once(LOGIN_TIMEOUT, () => peer.reply('login timed out'));
    try {
      const visit = { site, peer, connection, encryption, port: listening.port };
      const login = await logIn(visit);
      if (!login) return;
      connection.admit();
      const end = (): void => {
        peer.reply(refusalFor(visit, login));
        peer.close();
      };
      await serveCommands(new Client(visit, login)).finally(
        site.access.hold(login.caller, { end }),
      );
    } catch (error) {
      peer.close();
      if (!(error instanceof Gone)) throw error;
    } finally {
      peers.delete(peer);
    }
  }

  function reload(): void {
    if (listening.port !== 0) encryption.review();
  }

  await listening.open();
  reload();
  return {
    reload,
    close() {
      for (const peer of peers) peer.close();
      return listening.close();
    },
  };
}
