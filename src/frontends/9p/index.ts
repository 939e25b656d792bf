// Consoles as files: a 9P server for Plan 9's clients and for Linux.
import { formatAddress } from '../../config/address';
import { ninepAddressOf } from '../../config/listening';
import { peerName } from '../listeners';
import type { Frontend, Site } from '../site';
import { NinepClient } from './client';
import { MAX_CONNECTIONS, PeerLimits } from './peer-limits';
import { Tree } from './tree';

export async function start9p(site: Site): Promise<Frontend> {
  const address = ninepAddressOf(site.settings);
  if (!address) throw new Error('9P has no address to listen on');
  const peers = new PeerLimits<NinepClient>();
  const shared = { peers, tree: new Tree(site.consoles) };
  let lastRefused: string | undefined;

  const listener = await site.listeners.listen(
    address,
    (connection) => {
      const client = new NinepClient(site, shared, connection);
      const leave = peers.join(connection.peer, client);
      if (leave) return void client.serve().finally(leave);
      connection.socket.destroy();
      const label = peerName(connection.peer);
      if (label !== lastRefused)
        site.journal.error(`9P from ${label}: refusing more than ${MAX_CONNECTIONS} connections`);
      lastRefused = label;
    },
    { way: '9p' },
  );
  site.journal.info(`9P on ${formatAddress(listener.address)}`);

  // Readers use the listener's last moment to fetch their last bytes, see the end, and close.
  return { close: () => listener.close() };
}
