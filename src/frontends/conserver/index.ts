// conserver's protocol: its master and group stages on one TCP port, and on the Unix socket.
import { LOGIN_TIMEOUT, type Connection } from '../listeners';
import type { Frontend, Site } from '../site';
import { resumeBeforeOutput } from '../../os/parcels';
import { serveAttached } from './attach';
import { LoggedInClient, refusalFor, type Login } from './client';
import { serveCommands } from './commands';
import { Listening } from './listen';
import { logIn } from './login';
import { ClientGone, ClientWire } from './client-wire';
import type { AttachedState } from './client-input';
import { Encryption } from './tls';

async function resumeLogin(site: Site, { caller }: AttachedState): Promise<Login> {
  const { way, address } = caller.caller;
  const judged = site.access.resume(caller);
  resumeBeforeOutput(judged);
  return { caller: await judged, arrival: { way, address } };
}

async function resumeAttached(client: LoggedInClient, state: AttachedState): Promise<void> {
  await client.catchUp();
  const found = await client.site.consoles.match(state.console, false);
  if (found.is !== 'here') return client.wire.dismiss(`console \`${state.console}' not found`);
  return serveAttached(client, found.console, state.console, state);
}

export async function startConserver(site: Site): Promise<Frontend> {
  const encryption = new Encryption(site);
  const wires = new Set<ClientWire>();
  const listening = new Listening<AttachedState>(site, (connection) => void serve(connection));

  async function serve(connection: Connection<AttachedState>): Promise<void> {
    const wire = new ClientWire(connection.socket, 'address' in connection.peer);
    wires.add(wire);
    connection.socket.once(LOGIN_TIMEOUT, () => wire.reply('login timed out'));
    try {
      const accepted = { site, wire, connection, encryption, port: listening.port };
      const { resumed } = connection;
      const login = await (resumed ? resumeLogin(site, resumed) : logIn(accepted));
      if (!login) return;
      connection.admit();
      const end = (): void => {
        wire.reply(refusalFor(accepted, login));
        wire.close();
      };
      const client = new LoggedInClient(accepted, login);
      await (resumed ? resumeAttached(client, resumed) : serveCommands(client)).finally(
        site.access.hold(login.caller, { end }),
      );
    } catch (error) {
      wire.close();
      if (!(error instanceof ClientGone)) throw error;
    } finally {
      wires.delete(wire);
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
      for (const wire of wires) wire.close();
      return listening.close();
    },
  };
}
