// Leads each request, past the checks that all must pass, to what answers it.
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { freshRights } from '../fresh-rights';
import type { Site } from '../site';
import type { Assets } from './assets';
import type { HttpConnections } from './connections';
import { Forbidden, HttpError, readBody, send, sendJson, TEXT, type Visit } from './exchange';
import { serveList } from './live-list';
import { CLOSED, SUBPROTOCOL } from './messages';
import { checkHost, checkOrigin, isPrivate, isSubPath, withoutSubPath } from './origin';
import { PageSocket } from './page-socket';
import { checkQuery, nameIn, routesAt, type OpenRouteCall, type Route } from './route';
import { ROUTES } from './routes';
import type { Visitor } from './sessions';
import type { SignIn } from './sign-in';
import { serveConsole } from './page-viewer';

// The page sends a paste in smaller pieces.
const MAX_SOCKET_MESSAGE = 64 * 1024;
const MAX_SOCKETS_PER_SESSION = 256;

const notFound = (): HttpError => new HttpError(404, 'there is nothing at this path');

/** Takes HEAD for GET. */
function byMethod<T extends Pick<Route, 'method'>>({ request }: Visit, choices: readonly T[]): T {
  const wanted = request.method === 'HEAD' ? 'GET' : request.method;
  const choice = choices.find(({ method }) => method === wanted);
  if (choice) return choice;
  const methods = choices.map(({ method }) => method);
  throw new HttpError(405, `use ${methods.join(' or ')} here`, { allow: methods.join(', ') });
}

async function bodyFor(route: Route, { request }: Visit): Promise<Buffer> {
  const body = await readBody(request, route.body?.maxBytes);
  if (route.body) return body;
  // Ignoring a body that names a slot would send the wrong break.
  if (/^\s*(\{\s*\}\s*)?$/.test(String(body))) return Buffer.alloc(0);
  throw new HttpError(400, 'this request takes no body: put parameters in the URL');
}

function signalFor({ signal }: Visitor, response: ServerResponse): AbortSignal {
  const over = new AbortController();
  const end = (): void => over.abort();
  if (signal?.aborted || response.destroyed) end();
  signal?.addEventListener('abort', end, { signal: over.signal });
  response.once('close', end);
  return over.signal;
}

export class Router {
  readonly #sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_SOCKET_MESSAGE,
    handleProtocols: () => SUBPROTOCOL,
  });

  constructor(
    private readonly site: Site,
    private readonly connections: HttpConnections,
    private readonly signIn: SignIn,
    private readonly assets: Assets,
  ) {}

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      const visit = await this.#receive(request);
      if (visit) await this.#route(visit, response);
    } catch (error) {
      const { status, message, headers, details } = this.#refusalFor(error, request);
      if (response.headersSent) response.destroy();
      else if (withoutSubPath(request.url ?? '', this.site.settings).startsWith('/api/'))
        sendJson(response, { error: message, ...details }, headers, status);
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
      await this.#catchUp(session);
      if (session.sockets >= MAX_SOCKETS_PER_SESSION) throw new HttpError(429, 'too many pages');
      const name = nameIn('/api/consoles/{name}', visit.path);
      if (!name && visit.path !== '/api/consoles') throw notFound();
      this.#sockets.handleUpgrade(request, stream, head, (ws) => {
        const socket = new PageSocket(ws, session);
        if (socket.signal.aborted) return;
        if (!name) return serveList(this.site, socket);
        // A page can read why a socket was closed, but not why one was refused.
        serveConsole(this.site, socket, name, visit.query).catch((error: unknown) =>
          socket.close(CLOSED.unavailable, this.#refusalFor(error, request).message),
        );
      });
    } catch (error) {
      const { status } = this.#refusalFor(error, request);
      const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\n\r\n`;
      stream.end(head, () => stream.destroy());
    }
  }

  closeSockets(): void {
    for (const ws of this.#sockets.clients) ws.close(CLOSED.stopping, 'the server is stopping');
  }

  /** Undefined if a reload has rejected the host since it connected. */
  async #receive(request: IncomingMessage): Promise<Visit | undefined> {
    const connection = this.connections.connectionOf(request.socket);
    const verdict = connection ? await this.connections.judge(connection.peer) : 'rejected';
    if (!connection || verdict === 'rejected') return void request.socket.destroy();
    const [, fullPath = '', query] = /^(\/[^?]*)(.*)$/.exec(request.url ?? '') ?? [];
    const path = withoutSubPath(fullPath, this.site.settings);
    const visit = { request, connection, verdict, path, query: new URLSearchParams(query) };
    checkHost(visit, this.site.settings, this.connections.certificate);
    this.#checkServing();
    return visit;
  }

  /** After a sign-in, which may have taken a while, and before rights are looked at. */
  async #catchUp({ caller }: Visitor): Promise<void> {
    await freshRights(this.site);
    await this.site.access.catchUp(caller);
    this.#checkServing();
  }

  /** A request without a session may last as long as one. */
  #hold({ caller }: Visitor, response: ServerResponse): Visitor {
    const over = new AbortController();
    const release = this.site.access.hold(caller, { end: () => over.abort() });
    if (response.destroyed) release();
    else response.once('close', release);
    return { caller, signal: over.signal };
  }

  #checkServing(): void {
    if (this.site.consoles.isShutDown)
      throw new HttpError(503, 'the server is stopping', { connection: 'close' });
  }

  async #route(visit: Visit, response: ServerResponse): Promise<void> {
    const { path, request } = visit;
    if (path.startsWith('/api/')) checkOrigin(visit, this.site.settings);
    const routes = routesAt(ROUTES, path);
    if (routes.length > 0) return this.#call(byMethod(visit, routes), visit, response);
    if (path.startsWith('/api/')) throw notFound();
    byMethod(visit, [{ method: 'GET' }]);
    if (path.startsWith('/assets/'))
      return this.assets.sendFile(path.slice('/assets/'.length), response);
    if (isSubPath(path, this.site.settings))
      throw new HttpError(307, `use ${path}/`, { location: `${path}/` });
    if (!/^\/(consoles\/[^/]+(\/history)?)?$/.test(path)) throw notFound();
    if (isPrivate(visit) || !this.connections.certificate)
      return this.assets.sendPage(path, response);
    const location = `https://${request.headers.host}${request.url}`;
    throw new HttpError(307, `use ${location}`, { location });
  }

  async #call(route: Route, visit: Visit, response: ServerResponse): Promise<void> {
    const { site, signIn } = this;
    const identify = async (): Promise<Visitor> => {
      const visitor = await signIn.visitor(visit);
      await this.#catchUp(visitor);
      return visitor.signal ? visitor : this.#hold(visitor, response);
    };
    const name = nameIn(route.path, visit.path) ?? '';
    const call: OpenRouteCall = { site, visit, response, name, signIn, identify };
    if (route.open) return route.answer(call);
    const visitor = await identify();
    checkQuery(route, visit.query);
    const body = await bodyFor(route, visit);
    return route.answer({ ...call, visitor, body, signal: signalFor(visitor, response) });
  }

  #refusalFor(error: unknown, { socket }: IncomingMessage): HttpError {
    const peer = this.connections.connectionOf(socket)?.peer;
    const address = peer && 'address' in peer ? peer.address : undefined;
    if (error instanceof Forbidden)
      this.site.access.refuse({ way: 'http', address }, { why: error.message });
    if (error instanceof HttpError) return error;
    const trace = error instanceof Error ? error.stack : String(error);
    this.site.journal.error(`internal error: ${trace?.replace(/\s*\n\s*/g, ' ')}`);
    return new HttpError(500, 'the server failed: its log says why');
  }
}
