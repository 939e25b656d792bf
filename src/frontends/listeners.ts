// Every listening socket of the server, and the limits that its connections are held to.
import { createServer, type Server, type Socket } from 'node:net';
import { formatAddress, type Address } from '../config/address';
import { describeSystemError } from '../config/diagnostic';
import { limitUnread, peerCredentials, tuneTcp } from '../os/sockets';
import type { Way } from '../access/caller';
import type { Ipv6Scope } from '../access/host-list';
import type { Reason } from '../access/policy';
import type { Refused } from '../access/refusals';
import { Binding } from './binding';
import { withRemedy } from './listen-remedies';
import { plainAddress } from '../access/hosts';
import type { Journal } from '../os/journal';
import { enrolLeaver } from '../os/parcels';
import { CarriedConnections, type Carriage } from './carried-connections';
import { Once } from '../os/once';

export type Peer = { readonly address: string } | { readonly uid: number; readonly pid: number };

export const peerName = (peer: Peer): string => ('uid' in peer ? `uid ${peer.uid}` : peer.address);

/** `State` is what its frontend needs to go on with it after a re-exec. */
export interface Connection<State = unknown> {
  /** Errors on it are handled: it closes. */
  readonly socket: Socket;
  readonly peer: Peer;
  /** To be called once the peer has shown who it is; until then it may be cut off. */
  admit(): void;
  /** Has it outlast a re-exec. */
  carry(carriage: Carriage<State>): void;
  /** For one that has done so. It is paused. */
  readonly resumed?: State | undefined;
}

export interface Listener {
  /** With the port that was really bound. */
  readonly address: Address;
  /** Also ends its connections, after a moment for what is still being sent. */
  close(): Promise<void>;
}

export interface ListenOptions {
  /** For the log of refusals. */
  readonly way: Way;
  readonly allowHalfOpen?: boolean;
  readonly pauseOnConnect?: boolean;
}

/** A socket's event, just before it is cut off: a last chance to say why. */
export const LOGIN_TIMEOUT = 'login timeout';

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
// A program at an endpoint is to wait for the line as it would at a port.
const PORT_BUFFER = 8192;
const LAST_WORDS_MS = 1000;
const REPEAT_SILENCE_MS = 60_000;

export class Listeners {
  /** By peer, oldest first, each with what refuses it. */
  readonly #strangers = new Map<string, Map<Socket, (why: string) => void>>();
  readonly #admitted = new Map<string, number>();
  readonly #reported = new Once(undefined, REPEAT_SILENCE_MS);
  #strangerCount = 0;

  readonly #bindings = new Set<Binding>();
  #ipv6: Ipv6Scope = 'all';
  #isIpv6Explained = false;

  constructor(
    private readonly journal: Journal,
    private readonly refuse: (refused: Refused, reason: Reason) => void,
    private readonly limits = CONNECTION_LIMITS,
  ) {}

  /**
   * Without a host it listens on every address, and with a name on each that it has.
   * Throws an `InputError` that says what is in the way.
   */
  async listen<State>(
    address: Address,
    accept: (connection: Connection<State>) => void,
    { way, ...options }: ListenOptions,
  ): Promise<Listener> {
    const sockets = new Set<Socket>();
    const carried = new CarriedConnections<State>(formatAddress(address));
    const receive = (socket: Socket, resumed?: State): void => {
      socket.on('error', () => socket.destroy());
      const peer = peerOf(socket, address);
      if (!peer) return void socket.destroy();
      sockets.add(socket);
      socket.once('close', () => sockets.delete(socket));
      const carry = (carriage: Carriage<State>): void => carried.add(socket, carriage);
      accept({ socket, peer, admit: this.#receive(socket, peer, way), carry, resumed });
    };
    const newServer = (): Server => {
      const server = createServer(options, receive);
      if (way === 'tcp' || way === 'rfc2217')
        server.once('listening', () => limitUnread(server, PORT_BUFFER));
      return server.on('error', (error) => {
        if (server.listening)
          this.#report(
            `cannot accept on ${formatAddress(binding.address)}: ${describeSystemError(error)}`,
          );
      });
    };
    const binding = new Binding(address, newServer);
    await binding.open(this.#ipv6).catch((error: unknown) => {
      throw withRemedy(error, address, way);
    });
    this.#bindings.add(binding);
    this.#explainIpv6();
    for (const { socket, state } of carried.unpack(options.allowHalfOpen)) receive(socket, state);
    const withdraw = enrolLeaver({
      stopInput: () => (binding.suspend(), carried.stopInput()),
      stopOutput: () => carried.stopOutput(),
      pack: () => [...binding.pack(), ...carried.pack()],
    });
    const close = async (): Promise<void> => {
      withdraw();
      this.#bindings.delete(binding);
      const timer = setTimeout(
        () => sockets.forEach((socket) => socket.destroy()),
        sockets.size && LAST_WORDS_MS,
      );
      await binding.close();
      clearTimeout(timer);
    };
    return { address: binding.address, close };
  }

  /** For every listener that is not for IPv6 alone, now and later. */
  async limitIpv6(scope: Ipv6Scope): Promise<void> {
    if (scope === this.#ipv6) return;
    this.#ipv6 = scope;
    this.#isIpv6Explained = false;
    for (const binding of this.#bindings)
      await binding
        .follow(scope)
        .catch((error: unknown) => this.journal.error(describeSystemError(error)));
    this.#explainIpv6();
  }

  #explainIpv6(): void {
    if (this.#isIpv6Explained || ![...this.#bindings].some((one) => one.isNarrowedBy(this.#ipv6)))
      return;
    this.#isIpv6Explained = true;
    const other = this.#ipv6 === 'loopback' ? ' other than ::1' : '';
    this.journal.info(`not listening on IPv6${other}, as the host list names no such address`);
  }

  #receive(socket: Socket, from: Peer, way: Way): () => void {
    const peer = peerName(from);
    const refuse = (why: string): void => {
      this.refuse({ way, ...('uid' in from ? { host: peer } : from) }, { why });
      socket.destroy();
    };
    if (this.#strangerCount >= this.limits.strangers) this.#makeRoom();
    const group = this.#strangers.get(peer) ?? new Map();
    this.#strangers.set(peer, group.set(socket, refuse));
    this.#strangerCount++;
    const { loginMs } = this.limits;
    const timer = setTimeout(() => {
      // A browser's spare connection never asks for anything.
      if (way === 'http' && socket.bytesRead === 0) return void socket.destroy();
      socket.emit(LOGIN_TIMEOUT);
      refuse(
        `the login timed out: cutting off connections that do not log in within ${loginMs / 1000} s`,
      );
    }, loginMs);
    const leave = (): boolean => {
      clearTimeout(timer);
      return this.#forget(peer, socket);
    };
    socket.once('close', leave);
    return () => leave() && this.#count(socket, peer, refuse);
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
    const [socket, refuse] = oldest;
    this.#forget(peer, socket);
    refuse('too many connections have not logged in: dropping the oldest');
  }

  #count(socket: Socket, peer: string, refuse: (why: string) => void): void {
    const change = (by: number): void => {
      const count = (this.#admitted.get(peer) ?? 0) + by;
      if (count > 0) this.#admitted.set(peer, count);
      else this.#admitted.delete(peer);
    };
    change(1);
    socket.once('close', () => change(-1));
    if ((this.#admitted.get(peer) ?? 0) <= this.limits.perPeer) return;
    refuse(`refusing more than ${this.limits.perPeer} connections from one peer`);
  }

  /** Says a thing only now and then while it keeps happening. */
  #report(text: string): void {
    if (this.#reported.isNew(text)) this.journal.error(text);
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
