// Takes connections in: turns rejected hosts away, and starts TLS for those who open with it.
import { X509Certificate } from 'node:crypto';
import type { Server as HttpServer } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { createServer, type Server as TlsServer, type TLSSocket } from 'node:tls';
import type { HostVerdict } from '../../config/access';
import type { Connection, Peer } from '../listeners';
import type { Site } from '../site';

const TLS_HANDSHAKE_RECORD = 0x16;

const endsOf = (socket: Socket): string =>
  `${socket.localAddress} ${socket.remoteAddress} ${socket.remotePort}`;

export class HttpConnections {
  certificate: X509Certificate | undefined;
  #tls: TlsServer | undefined;
  readonly #connections = new WeakMap<Duplex, Connection>();
  /** A TLS server does not say which socket it has wrapped; the two ends of each do. */
  readonly #shakingHands = new Map<string, Connection>();
  /** With how many requests each has under way. A WebSocket is one that never ends. */
  readonly #open = new Map<Connection, number>();

  constructor(
    private readonly site: Site,
    private readonly http: HttpServer,
  ) {
    this.loadCertificates();
  }

  /** Connections that are open keep what they began with. */
  loadCertificates(): void {
    const { credentials, authorities } = this.site.certificates;
    const { requireClientCertificate } = this.site.settings;
    this.certificate = credentials && new X509Certificate(credentials);
    this.#tls =
      credentials &&
      createServer(
        {
          cert: credentials,
          key: credentials,
          ca: authorities,
          requestCert: requireClientCertificate,
          rejectUnauthorized: requireClientCertificate,
        },
        (socket) => this.#secured(socket),
      ).on('tlsClientError', (_error, socket) => socket.destroy());
  }

  connectionOf(socket: Duplex): Connection | undefined {
    return this.#connections.get(socket);
  }

  /** Gives how many requests the connection has under way after the change. */
  countRequests(socket: Duplex, change: number): number {
    const connection = this.#connections.get(socket);
    const before = connection && this.#open.get(connection);
    if (!connection || before === undefined) return 0;
    this.#open.set(connection, before + change);
    return before + change;
  }

  /** Browsers keep spare connections, for which a server that stops should not wait. */
  closeIdle(): void {
    for (const [{ socket }, requests] of this.#open) if (requests === 0) socket.destroy();
  }

  /** On a Unix socket everyone may try a password. */
  async judge(peer: Peer): Promise<HostVerdict> {
    return 'address' in peer ? this.site.access.admitHost('http', peer.address) : 'allowed';
  }

  /** A session may be in use from another host than the one that it was judged for. */
  async closeRejected(): Promise<void> {
    const close = async ({ socket, peer }: Connection): Promise<void> => {
      if ((await this.judge(peer)) === 'rejected') socket.destroy();
    };
    await Promise.all([...this.#open.keys()].map(close));
  }

  /** The socket must not have been read from. */
  async accept(connection: Connection): Promise<void> {
    const { socket, peer } = connection;
    this.#open.set(connection, 0);
    socket.once('close', () => this.#open.delete(connection));
    if ((await this.judge(peer)) === 'rejected') return void socket.destroy();
    socket.once('data', (first: Buffer) => {
      socket.pause().unshift(first);
      if (first[0] !== TLS_HANDSHAKE_RECORD) return this.#serve(socket, connection);
      if (!this.#tls || !('address' in peer)) return void socket.destroy();
      const ends = endsOf(socket);
      this.#shakingHands.set(ends, connection);
      socket.once('close', () => {
        if (this.#shakingHands.get(ends) !== connection) return;
        this.#shakingHands.delete(ends);
        this.#handshakeFailed(peer.address);
      });
      this.#tls.emit('connection', socket);
    });
    socket.resume();
  }

  #handshakeFailed(address: string): void {
    const { requireClientCertificate } = this.site.settings;
    const rule = requireClientCertificate
      ? ', or had no certificate that "sslreqclientcert" takes'
      : '';
    this.site.access.refuse({ way: 'http', address }, { why: `a TLS handshake failed${rule}` });
  }

  #secured(socket: TLSSocket): void {
    socket.on('error', () => socket.destroy());
    const connection = this.#shakingHands.get(endsOf(socket));
    this.#shakingHands.delete(endsOf(socket));
    if (connection) this.#serve(socket, connection);
    else socket.destroy();
  }

  #serve(socket: Socket, connection: Connection): void {
    this.#connections.set(socket, connection);
    this.http.emit('connection', socket);
    socket.resume();
  }
}
