// One HTTP request as the handlers see it, and the ways to answer it.
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { HostVerdict } from '../../config/access';
import type { Connection } from '../listeners';

export interface Visit {
  readonly request: IncomingMessage;
  readonly connection: Connection;
  /** What the host lists say of the peer. */
  readonly verdict: Exclude<HostVerdict, 'rejected'>;
  readonly path: string;
  readonly query: URLSearchParams;
}

/** A refusal. Its message is for the user. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
    /** Further fields of the reply. */
    readonly details: object = {},
  ) {
    super(message);
  }
}

/** A refusal that is HTTP's own, so that the judge has not logged it. */
export class Forbidden extends HttpError {
  constructor(message: string) {
    super(403, message);
  }
}

// Enough for a name and a password.
export const MAX_BODY = 4096;
export const TEXT = 'text/plain; charset=utf-8';

const SAFE_HEADERS: OutgoingHttpHeaders = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'; sandbox",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  // With no-referrer, browsers would send "Origin: null" from our own page.
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

export function sendHead(
  response: ServerResponse,
  status: number,
  headers: OutgoingHttpHeaders,
): ServerResponse {
  return response.writeHead(status, { ...SAFE_HEADERS, ...headers });
}

export function send(
  response: ServerResponse,
  type: string,
  body: string | Buffer,
  headers: OutgoingHttpHeaders = {},
  status = 200,
): void {
  const length = Buffer.byteLength(body);
  sendHead(response, status, { 'content-type': type, 'content-length': length, ...headers });
  response.end(body);
}

export function sendJson(
  response: ServerResponse,
  value: unknown,
  headers: OutgoingHttpHeaders = {},
  status = 200,
): void {
  send(response, 'application/json', `${JSON.stringify(value)}\n`, headers, status);
}

export type JsonFields = Readonly<Record<string, unknown>>;

/** Undefined unless the text is a JSON object. */
export function parseFields(text: string): JsonFields | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return value instanceof Object ? { ...value } : undefined;
  } catch {
    return undefined;
  }
}

export function readBody(request: IncomingMessage, maxBytes = MAX_BODY): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const cutShort = (): void => reject(new HttpError(400, 'the request was cut short'));
    if (request.destroyed) return cutShort();
    let body = Buffer.alloc(0);
    request.on('data', (bytes: Buffer) => {
      if (body.length + bytes.length <= maxBytes) return void (body = Buffer.concat([body, bytes]));
      request.pause();
      reject(
        new HttpError(413, `a request can have at most ${maxBytes} bytes`, { connection: 'close' }),
      );
    });
    request.once('end', () => resolve(body));
    request.once('close', cutShort);
  });
}
