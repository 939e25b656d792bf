// What a TLS handshake has shown of a client, kept so that it can be judged under new authorities.
import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import type { Tls } from './certificates';

const parsed = new WeakMap<Buffer, readonly X509Certificate[]>();

function certificatesIn(pem: Buffer): readonly X509Certificate[] {
  const texts = (): string[] =>
    String(pem).match(/-----BEGIN [A-Z ]*CERTIFICATE[^]*?-----END .*/g) ?? [];
  const certificates = parsed.get(pem) ?? texts().map((text) => new X509Certificate(text));
  parsed.set(pem, certificates);
  return certificates;
}

function chainOf(socket: TLSSocket): string[] {
  const seen = new Set<DetailedPeerCertificate>();
  let next = socket.authorized ? socket.getPeerCertificate(true) : undefined;
  // A root is its own issuer.
  for (; next?.raw && !seen.has(next); next = next.issuerCertificate) seen.add(next);
  return [...seen].map(({ raw }) => raw.toString('base64'));
}

export function describeTls(socket: TLSSocket): Tls {
  return tlsWith(chainOf(socket));
}

export function tlsWith(texts: readonly string[]): Tls {
  const chain = texts.map((text) => new X509Certificate(Buffer.from(text, 'base64')));
  const vouches = (issuer: X509Certificate): boolean =>
    chain.some(
      (one) =>
        one.raw.equals(issuer.raw) || (one.checkIssued(issuer) && one.verify(issuer.publicKey)),
    );
  return {
    chain: texts,
    isVouchedFor: (pem) => pem !== undefined && certificatesIn(pem).some(vouches),
  };
}
