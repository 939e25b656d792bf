// The client's side of TLS: anonymous as conserver has it by default, or with certificates.
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { isIP, type Socket } from 'node:net';
import { join } from 'node:path';
import { checkServerIdentity, connect, createSecureContext } from 'node:tls';
import type { SecureContext, TLSSocket } from 'node:tls';
import { describeSystemError } from '../config/diagnostic';
import { systemAuthorities } from '../os/authorities';
import { MAX_TLS_RECORD } from '../wire/conserver/tls';
import { ClientError } from './failure';

export interface TlsFiles {
  /** With either of these two, the server must have a certificate from them for its host name. */
  readonly caFile?: string;
  readonly caFolder?: string;
  /** One PEM file with the client's certificate and key. */
  readonly credentials?: string;
}

// Ciphers without authentication exist only at OpenSSL's lowest security level.
const WITH_ANONYMOUS = 'HIGH:aNULL:!eNULL:!LOW:!EXP:!MD5:!RC4:!3DES:@STRENGTH:@SECLEVEL=0';

const CERTIFICATE = /-----BEGIN (?:TRUSTED )?CERTIFICATE-----/;

function withPath<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new ClientError('encryption', `${path}: ${describeTlsError(error)}`, error);
  }
}

function describeTlsError(error: unknown): string {
  return error instanceof Error && 'reason' in error
    ? String(error.reason)
    : describeSystemError(error);
}

/** From a PEM file, or from a folder of them. */
function readCertificates(path: string): string[] {
  return withPath(path, () => {
    const files = statSync(path).isDirectory()
      ? readdirSync(path)
          .map((name) => join(path, name))
          .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile())
      : [path];
    const texts = files
      .map((file) => readFileSync(file, 'latin1'))
      .filter((text) => CERTIFICATE.test(text));
    if (texts.length === 0) throw new Error('no PEM certificate is in it');
    return [...new Set(texts)];
  });
}

/** Those that OpenSSL programs trust; undefined leaves Node's own list. */
function readSystemAuthorities(): string[] | undefined {
  const paths = [systemAuthorities() ?? '', ...(process.env.SSL_CERT_DIR ?? '').split(':')];
  const texts = paths.flatMap((path) => {
    try {
      return readCertificates(path);
    } catch {
      // As in OpenSSL, a default place that holds nothing is no error.
      return [];
    }
  });
  return texts.length > 0 ? texts : undefined;
}

/** The server has a certificate, and the authorities to judge it were not loaded: dial again. */
export class AuthoritiesNeeded extends Error {}

export class Encryptor {
  readonly #checksName: boolean;
  /** Reading the system's authorities takes longer than a whole attach, so it waits for a need. */
  readonly #anonymous: SecureContext | undefined;
  readonly #files: TlsFiles;
  readonly #haveCertificates = new Set<string>();
  #verifying: SecureContext | undefined;

  constructor(files: TlsFiles) {
    this.#files = files;
    this.#checksName = Boolean(files.caFile ?? files.caFolder);
    if (this.#checksName || files.credentials) this.#verifying = this.#verifyingContext();
    else this.#anonymous = createSecureContext({ ciphers: WITH_ANONYMOUS, ca: [] });
  }

  #verifyingContext(): SecureContext {
    const { caFile, caFolder, credentials } = this.#files;
    const ca = this.#checksName
      ? [caFile, caFolder].flatMap((path) => (path ? readCertificates(path) : []))
      : readSystemAuthorities();
    if (!credentials) return createSecureContext({ ca });
    return withPath(credentials, () => {
      const pem = readFileSync(credentials);
      return createSecureContext({ ca, cert: pem, key: pem });
    });
  }

  async start(socket: Socket, host: string, signal: AbortSignal): Promise<TLSSocket> {
    const anonymous = this.#haveCertificates.has(host) ? undefined : this.#anonymous;
    const secure = connect({
      socket,
      secureContext: anonymous ?? (this.#verifying ??= this.#verifyingContext()),
      servername: isIP(host) ? undefined : host,
      rejectUnauthorized: !anonymous,
      checkServerIdentity: (_, certificate) =>
        this.#checksName ? checkServerIdentity(host, certificate) : undefined,
    });
    try {
      await once(secure, 'secureConnect', { signal });
    } catch (error) {
      secure.on('error', () => {}).destroy();
      const cause = signal.aborted ? 'no answer in time' : this.#explain(error, !anonymous);
      throw new ClientError('encryption', `${host}: TLS failed: ${cause}`, error);
    }
    secure.setMaxSendFragment(MAX_TLS_RECORD);
    if (!anonymous || !secure.getPeerX509Certificate()) return secure;
    this.#haveCertificates.add(host);
    secure.on('error', () => {}).destroySoon();
    throw new AuthoritiesNeeded();
  }

  #explain(error: unknown, verifying: boolean): string {
    const text = describeTlsError(error);
    if (/self.signed|issuer|verify the first/.test(text) && !this.#checksName) {
      return `${text} (name its authority with sslcacertificatefile in console.cf)`;
    }
    if (/cert's/.test(text))
      return `${text.trim()} (give -M a name that it has, or make it anew with this one)`;
    if (/handshake failure|disconnected|reset/.test(text) && verifying) {
      return `${text} (the server may have no certificate, or want one from you)`;
    }
    return text;
  }
}
