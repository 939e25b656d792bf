// Consoles as files: a 9P server for Plan 9's clients and for Linux.
import { formatAddress } from '../../config/address';
import type { Frontend, Site } from '../../mux/site';
import { Client } from './client';
import { Tree } from './tree';

export async function start9p(site: Site): Promise<Frontend> {
  const given = site.settings.ninep;
  if (!given) throw new Error('9P has no address to listen on');
  // 9P has no passwords, so it is open to the network only where an address says so.
  const address = 'path' in given ? given : { host: '127.0.0.1', ...given };
  const tree = new Tree(site.consoles);
  const clients = new Set<Client>();

  const listener = await site.listeners.listen(address, (connection) => {
    const client = new Client(site, tree, connection);
    clients.add(client);
    void client.serve().finally(() => clients.delete(client));
  });
  site.journal.info(`9P on ${formatAddress(listener.address)}`);

  return {
    close() {
      for (const client of clients) client.hangUpUnlessReading();
      return listener.close();
    },
  };
}
