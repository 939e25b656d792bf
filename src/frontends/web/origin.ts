// Where a request comes from and claims to go: the checks that keep other sites' pages out.
import type { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { TLSSocket } from 'node:tls';
import type { Settings } from '../../config/settings';
import { isLoopback } from '../../access/hosts';
import { Forbidden, HttpError, type Visit } from './exchange';

const HOST_HEADER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?$/i;
const OWN_PATHS = /^\/(?:$|metrics$|healthz$|(?:api|assets|consoles)\/)/;
const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-real-ip', 'via'];

export function isEncrypted({ request }: Visit): boolean {
  return request.socket instanceof TLSSocket;
}

function isLocal({ connection: { peer } }: Visit): boolean {
  return !('address' in peer) || isLoopback(peer.address);
}

/** Whether a password or a cookie may travel this way. */
export function isPrivate(visit: Visit): boolean {
  const proxiedInClear = visit.request.headers['x-forwarded-proto'] === 'http';
  return !proxiedInClear && (isEncrypted(visit) || isLocal(visit));
}

/** A proxy's address says nothing of who is behind it, and a local one may not announce itself. */
export function isFromTrustedHost(visit: Visit, { httpOrigins = [] }: Settings): boolean {
  if (PROXY_HEADERS.some((name) => name in visit.request.headers)) return false;
  return visit.verdict === 'trusted' && !(httpOrigins.length > 0 && isLocal(visit));
}

/** Anyone can point a name of their own at this server, so only its own names are served. */
export function checkHost(visit: Visit, settings: Settings, certificate?: X509Certificate): void {
  const [, bracketed, bare] = HOST_HEADER.exec(visit.request.headers.host ?? '') ?? [];
  const name = (bracketed ?? bare)?.toLowerCase().replace(/\.$/, '');
  if (!name) throw new HttpError(400, 'the Host header is missing or malformed');
  const { http, listenHost, httpOrigins = [] } = settings;
  const known = [
    'localhost',
    hostname(),
    listenHost,
    http && 'host' in http ? http.host : undefined,
    ...httpOrigins.map((origin) => new URL(origin).hostname),
  ];
  if (isIP(name) || known.some((own) => own?.toLowerCase() === name)) return;
  if (certificate?.checkHost(name)) return;
  throw new Forbidden(`this server is not known as ${name}: name that URL with --http-origin`);
}

/** Refuses what a browser sends for another site's page. Programs send neither header. */
export function checkOrigin(visit: Visit, { httpOrigins = [] }: Settings): void {
  const { origin, host, 'sec-fetch-site': site = 'none' } = visit.request.headers;
  const own = `${isEncrypted(visit) ? 'https' : 'http'}://${host}`.toLowerCase();
  const named = httpOrigins.some((url) => new URL(url).origin === origin);
  if (origin !== undefined && origin !== own && !named) {
    throw new Forbidden(
      `requests from ${origin} are refused: a proxy's URL must be named with --http-origin`,
    );
  }
  if (site !== 'none' && site !== 'same-origin')
    throw new Forbidden("requests from another site's page are refused");
}

/** A proxy may pass its sub-path on, or take it off. What follows it tells which it has done. */
export function withoutSubPath(given: string, { httpOrigins = [] }: Settings): string {
  // What a proxy makes of a sub-path that was written without its last slash.
  const path = given.replace(/^\/+/, '/');
  for (const url of httpOrigins) {
    const subPath = new URL(url).pathname;
    const rest = path.slice(subPath.length).replace(/^\/+/, '/');
    if (subPath !== '/' && path.startsWith(subPath) && OWN_PATHS.test(rest)) return rest;
  }
  return path;
}

export function isSubPath(path: string, { httpOrigins = [] }: Settings): boolean {
  return path !== '/' && httpOrigins.some((url) => new URL(url).pathname === path);
}
