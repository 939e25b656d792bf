// Leads each request, past the checks that all must pass, to what answers it.
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { freshRights } from '../fresh-rights';
import type { Site } from '../site';
import { answerCall, CONSOLE_ROUTES } from './api';
import type { Assets } from './assets';
import { reachable, summarise } from './describe';
import type { Door } from './authenticate';
import { checkParameters, HttpError, send, sendJson, type Visit } from './exchange';
import { serveList } from './live-list';
import { CLOSED, SUBPROTOCOL } from './messages';
import { checkHost, checkOrigin, isFromTrustedHost, isPrivate } from './origin';
import { PageSocket } from './page-socket';
import type { Sessions } from './sessions';
import type { SignIn } from './sign-in';
import { serveConsole } from './stream';

// The page sends a paste in smaller pieces.
const MAX_SOCKET_MESSAGE = 64 * 1024;
const MAX_SOCKETS_PER_SESSION = 256;
const TEXT = 'text/plain; charset=utf-8';

const notFound = (): HttpError => new HttpError(404, 'there is nothing at this path');

/** Gives the method, with HEAD as GET, if it is one of these. */
function allow({ request }: Visit, ...methods: readonly string[]): string {
  const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
  if (methods.includes(method)) return method;
  throw new HttpError(405, `use ${methods.join(' or ')} here`, { allow: methods.join(', ') });
}

function parseConsolePath(path: string): { name: string; rest: string } {
  const [, name, rest = ''] = /^\/api\/consoles\/([^/]+)(\/\w+)?$/.exec(path) ?? [];
  if (name === undefined) throw notFound();
  try {
    return { name: decodeURIComponent(name), rest };
  } catch {
    throw new HttpError(400, 'a % in a name is written %25');
  }
}

export class Router {
  readonly #sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_SOCKET_MESSAGE,
    handleProtocols: () => SUBPROTOCOL,
  });

  constructor(
    private readonly site: Site,
    private readonly door: Door,
    private readonly sessions: Sessions,
    private readonly signIn: SignIn,
    private readonly assets: Assets,
  ) {}

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const visit = await this.#receive(request);
      if (visit) await this.#route(visit, response);
    } catch (error) {
      const { status, message, headers } = this.#refusalFor(error);
      if (response.headersSent) response.destroy();
      else if (request.url?.startsWith('/api/'))
        sendJson(response, { error: message }, headers, status);
      else send(response, TEXT, `${message}\n`, headers, status);
    }
  }

  async upgrade(request: IncomingMessage, stream: Duplex, head: Buffer): Promise<void> {
    try {
      const visit = await this.#receive(request);
      if (!visit) return;
      checkOrigin(visit, this.site.settings);
      const [, key] = request.headers['sec-websocket-protocol']?.split(/, */) ?? [];
      const session = await this.signIn.session(visit, key);
      await this.#catchUp();
      if (session.sockets >= MAX_SOCKETS_PER_SESSION) throw new HttpError(429, 'too many pages');
      const target = visit.path === '/api/consoles' ? undefined : parseConsolePath(visit.path);
      if (target?.rest) throw notFound();
      this.#sockets.handleUpgrade(request, stream, head, (ws) => {
        const socket = new PageSocket(ws, session);
        if (socket.signal.aborted) return;
        if (!target) return serveList(this.site, this.sessions, socket);
        // A page can read why a socket was closed, but not why one was refused.
        serveConsole(this.site, socket, target.name, visit.query).catch((error: unknown) =>
          socket.close(CLOSED.unavailable, this.#refusalFor(error).message),
        );
      });
    } catch (error) {
      const { status } = this.#refusalFor(error);
      const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\n\r\n`;
      stream.end(head, () => stream.destroy());
    }
  }

  closeSockets(): void {
    for (const ws of this.#sockets.clients) ws.close(CLOSED.stopping, 'the server is stopping');
  }

  /** Undefined if a reload has rejected the host since it connected. */
  async #receive(request: IncomingMessage): Promise<Visit | undefined> {
    const connection = this.door.connectionOf(request.socket);
    const verdict = connection ? await this.door.judge(connection.peer) : 'rejected';
    if (!connection || verdict === 'rejected') return void request.socket.destroy();
    const [, path = '', query] = /^(\/[^?]*)(.*)$/.exec(request.url ?? '') ?? [];
    const visit = { request, connection, verdict, path, query: new URLSearchParams(query) };
    checkHost(visit, this.site.settings, this.door.certificate);
    this.#checkServing();
    return visit;
  }

  /** After a sign-in, which may have taken a while, and before rights are looked at. */
  async #catchUp(): Promise<void> {
    await freshRights(this.site);
    this.#checkServing();
  }

  #checkServing(): void {
    if (this.site.consoles.isShutDown)
      throw new HttpError(503, 'the server is stopping', { connection: 'close' });
  }

  async #route(visit: Visit, response: ServerResponse): Promise<void> {
    const { path, request } = visit;
    if (path.startsWith('/api/')) return this.#routeApi(visit, response);
    allow(visit, 'GET');
    if (path === '/healthz') return send(response, TEXT, 'ok\n');
    if (path === '/metrics') return this.#sendMetrics(visit, response);
    if (path.startsWith('/assets/'))
      return this.assets.sendFile(path.slice('/assets/'.length), response);
    if (!/^\/(consoles\/[^/]+)?$/.test(path)) throw notFound();
    if (isPrivate(visit) || !this.door.certificate) return this.assets.sendPage(response);
    const location = `https://${request.headers.host}${request.url}`;
    throw new HttpError(307, `use ${location}`, { location });
  }

  async #routeApi(visit: Visit, response: ServerResponse): Promise<void> {
    const { site, signIn } = this;
    checkOrigin(visit, site.settings);
    if (visit.path === '/api/session') {
      const method = allow(visit, 'GET', 'POST', 'DELETE');
      if (method === 'GET') return signIn.show(visit, response);
      return method === 'POST' ? signIn.begin(visit, response) : signIn.end(visit, response);
    }
    const visitor = await signIn.visitor(visit);
    await this.#catchUp();
    if (visit.path === '/api/consoles') {
      allow(visit, 'GET');
      checkParameters(visit);
      return sendJson(response, reachable(site, visitor).map(summarise));
    }
    const { name, rest } = parseConsolePath(visit.path);
    const route = CONSOLE_ROUTES.get(rest);
    if (!route) throw notFound();
    allow(visit, route.method);
    return answerCall(route, { site, visit, visitor, name, response });
  }

  async #sendMetrics(visit: Visit, response: ServerResponse): Promise<void> {
    const { site } = this;
    checkOrigin(visit, site.settings);
    let consoles = site.consoles.all;
    if (isFromTrustedHost(visit, site.settings)) {
      visit.connection.admit();
    } else {
      const visitor = await this.signIn.visitor(visit);
      await this.#catchUp();
      if (!site.access.isAdmin(visitor.caller))
        consoles = reachable(site, visitor).map(({ console }) => console);
    }
    const { type, text } = await (await import('./metrics')).scrape(site, consoles);
    send(response, type, text);
  }

  #refusalFor(error: unknown): HttpError {
    if (error instanceof HttpError) return error;
    const trace = error instanceof Error ? error.stack : String(error);
    this.site.journal.error(`internal error: ${trace?.replace(/\s*\n\s*/g, ' ')}`);
    return new HttpError(500, 'the server failed: its log says why');
  }
}
