// conserver's protocol: its master and group stages on one TCP port, and on the Unix socket.
import { LOGIN_TIMEOUT, type Connection } from '../listeners';
import type { Frontend, Site } from '../site';
import { resumeBeforeOutput } from '../../os/parcels';
import { Client, refusalFor, type Login } from './client';
import { serveCommands } from './commands';
import { Listening } from './listen';
import { logIn } from './login';
import { Gone, Peer } from './peer';
import { attend, type SessionState } from './keyboard';
import { Encryption } from './tls';

async function resumeLogin(site: Site, { caller }: SessionState): Promise<Login> {
  const { way, address } = caller.caller;
  const judged = site.access.resume(caller);
  resumeBeforeOutput(judged);
  return { caller: await judged, arrival: { way, address } };
}

async function resumeSession(client: Client, state: SessionState): Promise<void> {
  await client.catchUp();
  const found = await client.site.consoles.match(state.console, false);
  if (found.is !== 'here') return client.peer.dismiss(`console \`${state.console}' not found`);
  return attend(client, found.console, state.console, state);
}

export async function startConserver(site: Site): Promise<Frontend> {
  const encryption = new Encryption(site);
  const peers = new Set<Peer>();
  const listening = new Listening<SessionState>(site, (connection) => void serve(connection));

  async function serve(connection: Connection<SessionState>): Promise<void> {
    const peer = new Peer(connection.socket, 'address' in connection.peer);
    peers.add(peer);
    connection.socket.once(LOGIN_TIMEOUT, () => peer.reply('login timed out'));
    try {
      const visit = { site, peer, connection, encryption, port: listening.port };
      const { resumed } = connection;
      const login = await (resumed ? resumeLogin(site, resumed) : logIn(visit));
      if (!login) return;
      connection.admit();
      const end = (): void => {
        peer.reply(refusalFor(visit, login));
        peer.close();
      };
      const client = new Client(visit, login);
      await (resumed ? resumeSession(client, resumed) : serveCommands(client)).finally(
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
