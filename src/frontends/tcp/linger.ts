// How long to keep a client that has stopped sending. It may be waiting for a reply, as after
// `echo cmd | socat - TCP:...`, or be gone: TCP does not say which.
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Console } from '../../mux/console';
import { localPeerListens } from '../../os/local-peer';
import { Backoff } from '../../os/pacing';

// How long the console must be quiet. On demand, the port is held meanwhile and others wait for it.
const QUIET_MS = { usual: 5000, onDemand: 1000 };
const LOOK_MS = { first: 20, longest: 500 };

export interface Lingering {
  readonly console: Console;
  readonly socket: Socket;
  /** The console has said nothing since the client's last input. */
  readonly isUnanswered: boolean;
  /** Output is still on its way to it. */
  isBehind(): boolean;
}

/** `gone` where that is known. */
async function patienceWith(client: Lingering): Promise<number | 'gone'> {
  if (!client.console.spec.onDemand) return QUIET_MS.usual;
  const listens = await localPeerListens(client.socket);
  if (listens !== undefined) return listens ? QUIET_MS.usual : 'gone';
  return client.isUnanswered ? QUIET_MS.onDemand : 0;
}

/** Resolves when the client is to be let go, or has gone. */
export async function linger(client: Lingering): Promise<void> {
  const { input, stream } = client.console;
  const looks = new Backoff(LOOK_MS.first, LOOK_MS.longest);
  let busyAt = Date.now();
  while (client.socket.writable) {
    const patienceMs = await patienceWith(client);
    if (patienceMs === 'gone') return;
    if (client.isBehind() || !input.isEmpty) busyAt = Date.now();
    else if (Date.now() - Math.max(busyAt, stream.lastOutputAt) >= patienceMs) return;
    await sleep(looks.next(), undefined, { ref: false });
  }
}
