// Whether a TCP peer that has stopped sending still listens. TCP does not say, but for a peer on
// this machine the kernel does: its socket has no inode once the program has closed it.
import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

const hexPort = (port = 0): string => port.toString(16).toUpperCase().padStart(4, '0');

/** Undefined for a peer elsewhere. */
export async function localPeerListens(socket: Socket): Promise<boolean | undefined> {
  const ports = `:${hexPort(socket.remotePort)} \\w+:${hexPort(socket.localPort)}`;
  const row = new RegExp(`^ *\\d+: \\w+${ports}(?: +\\S+){6} +(\\d+)`, 'm');
  for (const table of ['tcp', 'tcp6']) {
    const [, inode] =
      row.exec(await readFile(`/proc/net/${table}`, 'latin1').catch(() => '')) ?? [];
    if (inode !== undefined) return inode !== '0';
  }
  return undefined;
}
