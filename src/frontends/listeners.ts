// Every listening socket of the server, and the limits that its connections are held to.
import { once } from 'node:events';
import { existsSync, mkdirSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { formatAddress, type Address } from '../config/address';
import { describeSystemError, InputError } from '../config/diagnostic';
import { errorCode } from '../os/libc';
import { listenOnPath, peerCredentials, tuneTcp } from '../os/sockets';
import { plainAddress } from '../access/hosts';
import type { Journal } from '../os/journal';

export type Peer = { readonly address: string } | { readonly uid: number; readonly pid: number };

export interface Connection {
  /** Errors on it are handled: it closes. */
  readonly socket: Socket;
  readonly peer: Peer;
  /** To be called once the peer has shown who it is; until then it may be cut off. */
  admit(): void;
}

export interface Listener {
  /** With the port that was really bound. */
  readonly address: Address;
  /** Also ends its connections, after a moment for what is still being sent. */
  close(): Promise<void>;
}

export interface ConnectionLimits {
  /** Time to log in, a password's typing included. */
  readonly loginMs: number;
  /** Connections that have not logged in. */
  readonly strangers: number;
  /** Admitted connections from one address or local user. */
  readonly perPeer: number;
}

export const CONNECTION_LIMITS: ConnectionLimits = {
  loginMs: 60_000,
  strangers: 256,
  perPeer: 12_000,
};
const LAST_WORDS_MS = 1000;
const REPEAT_SILENCE_MS = 60_000;

const HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: ' (is another server running?)',
  EADDRNOTAVAIL: ' (it is not an address of this machine)',
};

export class Listeners {
  /** By peer, oldest first. */
  readonly #strangers = new Map<string, Set<Socket>>();
  readonly #admitted = new Map<string, number>();
  readonly #reportedAt = new Map<string, number>();
  #strangerCount = 0;

  constructor(
    private readonly journal: Journal,
    private readonly limits = CONNECTION_LIMITS,
  ) {}

  /** Without a host it listens on every address. Throws an `InputError` that says what is in the way. */
  async listen(
    address: Address,
    accept: (connection: Connection) => void,
    options: { allowHalfOpen?: boolean; pauseOnConnect?: boolean } = {},
  ): Promise<Listener> {
    const sockets = new Set<Socket>();
    const server = createServer(options, (socket) => {
      socket.on('error', () => socket.destroy());
      const peer = peerOf(socket, address);
      if (!peer) return void socket.destroy();
      sockets.add(socket);
      socket.once('close', () => sockets.delete(socket));
      accept({
        socket,
        peer,
        admit: this.#receive(socket, 'uid' in peer ? `uid ${peer.uid}` : peer.address),
      });
    });
    const bound = await bind(server, address);
    server.on('error', (error) =>
      this.#report(`cannot accept on ${formatAddress(bound)}: ${describeSystemError(error)}`),
    );
    const close = async (): Promise<void> => {
      const closed = new Promise((resolve) => server.close(resolve));
      const timer = setTimeout(
        () => sockets.forEach((socket) => socket.destroy()),
        sockets.size && LAST_WORDS_MS,
      );
      await closed;
      clearTimeout(timer);
    };
    return { address: bound, close };
  }

  #receive(socket: Socket, peer: string): () => void {
    if (this.#strangerCount >= this.limits.strangers) this.#makeRoom();
    const group = this.#strangers.get(peer) ?? new Set();
    this.#strangers.set(peer, group.add(socket));
    this.#strangerCount++;
    const timer = setTimeout(() => {
      this.#report('cutting off connections that do not log in');
      socket.destroy();
    }, this.limits.loginMs);
    const leave = (): boolean => {
      clearTimeout(timer);
      return this.#forget(peer, socket);
    };
    socket.once('close', leave);
    return () => leave() && this.#count(socket, peer);
  }

  #forget(peer: string, socket: Socket): boolean {
    const group = this.#strangers.get(peer);
    if (!group?.delete(socket)) return false;
    if (group.size === 0) this.#strangers.delete(peer);
    this.#strangerCount--;
    return true;
  }

  /** The busiest peer loses its oldest connection, so a flood displaces only itself. */
  #makeRoom(): void {
    const [peer, [oldest]] = [...this.#strangers].reduce((a, b) => (b[1].size > a[1].size ? b : a));
    if (!oldest) return;
    this.#report('too many connections have not logged in: dropping the oldest');
    this.#forget(peer, oldest);
    oldest.destroy();
  }

  #count(socket: Socket, peer: string): void {
    const change = (by: number): void => {
      const count = (this.#admitted.get(peer) ?? 0) + by;
      if (count > 0) this.#admitted.set(peer, count);
      else this.#admitted.delete(peer);
    };
    change(1);
    socket.once('close', () => change(-1));
    if ((this.#admitted.get(peer) ?? 0) <= this.limits.perPeer) return;
    this.#report(`refusing more than ${this.limits.perPeer} connections from one peer`);
    socket.destroy();
  }

  /** Says a thing once while it keeps happening. */
  #report(text: string): void {
    const last = this.#reportedAt.get(text) ?? -Infinity;
    this.#reportedAt.set(text, performance.now());
    if (performance.now() - last > REPEAT_SILENCE_MS) this.journal.error(text);
  }
}

/** Undefined if the peer has already gone. */
function peerOf(socket: Socket, listening: Address): Peer | undefined {
  if ('path' in listening) {
    try {
      return peerCredentials(socket);
    } catch {
      return undefined;
    }
  }
  tuneTcp(socket);
  return socket.remoteAddress === undefined
    ? undefined
    : { address: plainAddress(socket.remoteAddress) };
}

/** /run is empty after each boot, so a folder there is made. Node would call a missing one forbidden. */
function needFolder(folder: string): void {
  if (existsSync(folder)) return;
  if (['/run', '/var/run'].includes(dirname(folder))) mkdirSync(folder, 0o755);
  else throw new Error(`there is no folder ${folder}`);
}

async function bind(server: Server, address: Address): Promise<Address> {
  try {
    if ('path' in address) {
      needFolder(dirname(address.path));
      await listenOnPath(server, address.path);
    } else {
      await once(server.listen({ host: address.host, port: address.port }), 'listening');
    }
  } catch (error) {
    const lowPort = errorCode(error) === 'EACCES' && 'port' in address;
    const hint = lowPort ? ' (ports below 1024 need root)' : (HINTS[errorCode(error) ?? ''] ?? '');
    throw new InputError(
      `cannot listen on ${formatAddress(address)}: ${describeSystemError(error)}${hint}`,
      { cause: error },
    );
  }
  const bound = server.address();
  return bound && typeof bound === 'object'
    ? { host: 'host' in address && address.host ? bound.address : undefined, port: bound.port }
    : address;
}
