// Where the settings make each way in listen, for the server and for `check` alike.
import type { Address, TcpAddress } from './address';
import type { NetworkEndpoint } from './console';
import { CONSERVER_PORT } from './port-numbers';
import type { Settings } from './settings';

export const LOOPBACK = '127.0.0.1';

// In each result, no host stands for every address.

export function consolePortOf({ config, tcp, listenHost, port }: Settings): TcpAddress | undefined {
  const listens = tcp && (config !== undefined || port !== undefined);
  return listens ? { host: listenHost, port: port ?? CONSERVER_PORT } : undefined;
}

const withHost = (address: Address, host: string): Address =>
  'path' in address ? address : { ...address, host: address.host ?? host };

export function httpAddressOf({ http, listenHost }: Settings): Address | undefined {
  return http && withHost(http, listenHost ?? LOOPBACK);
}

/** 9P has no passwords, so it is open to the network only where its own address says so. */
export function ninepAddressOf({ ninep }: Settings): Address | undefined {
  return ninep && withHost(ninep, LOOPBACK);
}

export function endpointAddressOf(
  { host, port }: NetworkEndpoint,
  { listenHost }: Settings,
): TcpAddress {
  const named = host ?? listenHost ?? LOOPBACK;
  return { host: named === '*' ? undefined : named, port };
}
