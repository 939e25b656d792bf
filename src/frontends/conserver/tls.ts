// TLS for the console protocol: with the site's certificate, or anonymous as the stock client expects.
import type { Socket } from 'node:net';
import type { Server, TlsOptions, TLSSocket } from 'node:tls';
import type { Certificates } from '../../access/certificates';
import { plainAddress } from '../../access/hosts';
import { MAX_TLS_RECORD } from '../../wire/conserver/tls';
import type { Site } from '../site';
import { Once } from '../../os/once';

// TLS 1.3 has no anonymous suites, and OpenSSL hides the others above security level 0.
const ANONYMOUS: TlsOptions = {
  ciphers: 'AECDH-AES256-SHA:AECDH-AES128-SHA:@SECLEVEL=0',
  minVersion: 'TLSv1.2',
  maxVersion: 'TLSv1.2',
};

const pairOf = ({ remoteAddress, remotePort, localAddress }: Socket): string =>
  `${remoteAddress} ${remotePort} ${localAddress}`;

function shortcoming({ certificates, settings }: Site): ['info' | 'error', string] | undefined {
  const { credentials, expires } = certificates;
  if (expires && expires < new Date())
    return [
      'error',
      `${settings.credentials}: the certificate expired on ${expires.toUTCString()}`,
    ];
  if (credentials) return undefined;
  if (settings.requireClientCertificate)
    return [
      'error',
      'sslreqclientcert needs sslcredentials: until then every TCP client is refused',
    ];
  return [
    'info',
    'there is no certificate (sslcredentials), so TLS is anonymous: it encrypts, but does not prove who this server is',
  ];
}

export class Encryption {
  /** A reload brings new certificates, and so a new server. */
  readonly #servers = new WeakMap<Certificates, Server>();
  readonly #handshakes = new Map<string, (socket: TLSSocket) => void>();
  readonly #remark = new Once(1);

  constructor(private readonly site: Site) {}

  /** Says what the settings fall short of, once while it stays so. */
  review(): void {
    const [level, remark] = shortcoming(this.site) ?? [];
    if (this.#remark.isNew(remark) && level && remark) this.site.journal[level](remark);
  }

  /** Gives what makes the handshake on a socket. Its result is undefined if that fails. */
  async prepare(): Promise<(plain: Socket) => Promise<TLSSocket | undefined>> {
    const { createServer } = await import('node:tls');
    const { certificates } = this.site;
    const server = this.#servers.get(certificates) ?? this.#watch(createServer(this.#options()));
    this.#servers.set(certificates, server);
    return (plain) =>
      new Promise((resolve) => {
        const pair = pairOf(plain);
        const finish = (socket?: TLSSocket): void => {
          this.#handshakes.delete(pair);
          plain.off('close', fail);
          resolve(socket);
        };
        const fail = (): void => finish();
        this.#handshakes.set(pair, finish);
        server.emit('connection', plain.once('close', fail));
      });
  }

  #options(): TlsOptions {
    const { credentials, authorities } = this.site.certificates;
    if (!credentials) return ANONYMOUS;
    return {
      cert: credentials,
      key: credentials,
      ca: authorities,
      requestCert: this.site.settings.requireClientCertificate,
      // Judged at login, where the client can be told why.
      rejectUnauthorized: false,
    };
  }

  #watch(server: Server): Server {
    server.on('secureConnection', (socket) => {
      socket.on('error', () => socket.destroy());
      socket.setMaxSendFragment(MAX_TLS_RECORD);
      this.#handshakes.get(pairOf(socket))?.(socket);
    });
    return server.on('tlsClientError', (error, socket) => {
      const reason = 'reason' in error ? String(error.reason) : error.message;
      const address = socket.remoteAddress && plainAddress(socket.remoteAddress);
      const why = `a TLS handshake failed: ${reason}`;
      if (address) this.site.access.refuse({ way: 'port', address }, { why });
      else this.site.journal.detail(why);
      socket.destroy();
    });
  }
}
