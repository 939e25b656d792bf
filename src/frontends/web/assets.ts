// The page and its files, as scripts/build-page.mjs leaves them.
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { extname, join } from 'node:path';
import { describeSystemError, InputError } from '../../config/diagnostic';
import { HttpError, send } from './exchange';

const PAGE = 'index.html';
const TYPES: Readonly<Record<string, string>> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};
// The build puts a hash of the content in these names.
const HASHED = /-[A-Z\d]{8}\.\w+$/;

/** The nonce is for the style elements that xterm.js makes; see page/styling.ts. */
const policy = (nonce: string): string =>
  [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');

export class Assets {
  /** Read at the start, so that an upgrade on disk cannot pair a new page with this server. */
  readonly #files = new Map<string, Buffer>();

  constructor(folder: string) {
    try {
      for (const name of readdirSync(folder))
        this.#files.set(name, readFileSync(join(folder, name)));
    } catch (error) {
      throw new InputError(`cannot read the page in ${folder}: ${describeSystemError(error)}`);
    }
  }

  /** Its links are relative to `path`, so that they hold under a proxy's sub-path. */
  sendPage(path: string, response: ServerResponse): void {
    const root = '../'.repeat(path.split('/').length - 2) || './';
    const nonce = randomBytes(16).toString('base64');
    const page = String(this.#files.get(PAGE))
      .replace('{{nonce}}', nonce)
      .replaceAll('{{root}}', root);
    send(response, 'text/html; charset=utf-8', page, { 'content-security-policy': policy(nonce) });
  }

  sendFile(name: string, response: ServerResponse): void {
    const content = name === PAGE ? undefined : this.#files.get(name);
    if (!content) throw new HttpError(404, 'there is no such file');
    send(response, TYPES[extname(name)] ?? 'text/plain; charset=utf-8', content, {
      'cache-control': HASHED.test(name) ? 'max-age=31536000, immutable' : 'no-cache',
    });
  }
}
