// The server's TLS credentials, for every frontend that speaks TLS.
import { describeSystemError, InputError } from '../config/diagnostic';
import { STRICTEST, type Settings } from '../config/settings';
import { loadSource } from '../config/source';
import { systemAuthorities } from '../os/authorities';
import { NoAnswer, onMount } from '../os/mounts';

export interface Certificates {
  /** One PEM file with the chain and the key. */
  readonly credentials?: Buffer;
  readonly authorities?: Buffer;
  /** When the server's own certificate ends. */
  readonly expires?: Date;
}

/** A connection's TLS. */
export interface Tls {
  /** The client's certificates, in base 64. */
  readonly chain?: readonly string[];
  /** Whether the client showed a valid certificate that leads to one of these authorities. */
  isVouchedFor(authorities: Buffer | undefined): boolean;
}

/** As a `caFile`: no certificate will do. */
export const NO_AUTHORITIES = STRICTEST.caFile;

/** A file that was saved with a byte-order mark or in UTF-16 is as good as any. */
async function readPem(path: string): Promise<Buffer> {
  const { text } = await onMount(path, () => loadSource(path)).catch((error: unknown) => {
    throw error instanceof NoAnswer ? new InputError(`${path}: ${error.message}`) : error;
  });
  if (/-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(text)) return Buffer.from(text);
  throw new InputError(`${path}: there is no certificate in PEM form in it`);
}

function explained<T>(path: string, use: () => T): T {
  try {
    return use();
  } catch (error) {
    const reason = describeSystemError(error).replace(/^error:.*::/, '');
    const hint = /mismatch/.test(reason) ? ": put the key's own certificate first" : '';
    throw new InputError(`${path}: cannot be used for TLS: ${reason}${hint}`, { cause: error });
  }
}

async function loadCredentials(path: string): Promise<Certificates> {
  const credentials = await readPem(path);
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(credentials.toString()))
    throw new InputError(`${path}: the key has a pass phrase: remove it with "openssl pkey"`);
  if (!credentials.includes('PRIVATE KEY-----'))
    throw new InputError(`${path}: there is no private key in it: one file holds chain and key`);
  const [tls, crypto] = await Promise.all([import('node:tls'), import('node:crypto')]);
  return explained(path, () => {
    const certificate = new crypto.X509Certificate(credentials);
    // OpenSSL itself notices only when the two are of one kind.
    if (!certificate.checkPrivateKey(crypto.createPrivateKey(credentials)))
      throw new Error('key and certificate mismatch');
    tls.createSecureContext({ cert: credentials, key: credentials });
    return { credentials, expires: new Date(certificate.validTo) };
  });
}

async function loadAuthorities(path: string): Promise<Buffer> {
  if (path === NO_AUTHORITIES) return Buffer.from('\n');
  const authorities = await readPem(path);
  const { X509Certificate } = await import('node:crypto');
  explained(path, () => new X509Certificate(authorities));
  return authorities;
}

/** Called at the start and on each reload. Throws an `InputError`, which refuses the reload. */
export async function loadCertificates(settings: Settings): Promise<Certificates> {
  const { credentials, requireClientCertificate } = settings;
  const caFile = settings.caFile ?? (requireClientCertificate ? systemAuthorities() : undefined);
  return {
    ...(credentials !== undefined && (await loadCredentials(credentials))),
    ...(caFile !== undefined && { authorities: await loadAuthorities(caFile) }),
  };
}
