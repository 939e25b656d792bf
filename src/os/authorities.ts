// The certificate authorities that this system trusts. Node would use a list of its own.
import { existsSync } from 'node:fs';

const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
];

/** The path of the PEM file that OpenSSL's programs would read, if there is one. */
export function systemAuthorities(): string | undefined {
  return process.env.SSL_CERT_FILE || BUNDLES.find((path) => existsSync(path));
}
