// Addresses to listen on or connect to: HOST:PORT, a bare port, or the path of a Unix socket.
import { InputError } from './diagnostic';

/** Where getty, clog and C look for the server when `--socket` is not given. */
export const DEFAULT_SOCKET = process.env.GETTYPLEX_SOCKET || '/run/gettyplex/socket';

export interface TcpAddress {
  /** Missing for a bare port. */
  readonly host?: string;
  readonly port: number;
}

export type Address = TcpAddress | { readonly path: string };

export function parseTcpAddress(text: string): TcpAddress {
  const match = /^(?:(?:\[([^\]]+)\]|([^:\s]*)):)?(\d{1,5})$/.exec(text);
  const port = Number(match?.[3]);
  if (!match || port > 65535) {
    throw new InputError(`"${text}" is not an address: write PORT, HOST:PORT or [IPV6]:PORT`);
  }
  const host = match[1] ?? match[2];
  return host ? { host, port } : { port };
}

/** Anything with a slash in it, or with neither a colon nor only digits, is a socket path. */
export function parseAddress(text: string): Address {
  const [, inUrl] = /^[a-z\d]+:\/\/([^/]*)/i.exec(text) ?? [];
  if (inUrl !== undefined)
    throw new InputError(`"${text}" is a URL: write ${/:\d+$/.test(inUrl) ? inUrl : 'HOST:PORT'}`);
  return text.includes('/') || /^(?!\d*$)[^:]*$/.test(text)
    ? { path: text }
    : parseTcpAddress(text);
}

export function formatAddress(address: Address): string {
  if ('path' in address) return address.path;
  const host = address.host ?? '*';
  return `${host.includes(':') ? `[${host}]` : host}:${address.port}`;
}
