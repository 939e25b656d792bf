// The browser console, the JSON API, metrics and health, all on one address.
import { createServer, IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { formatAddress } from '../../config/address';
import { isLoopback } from '../../access/hosts';
import { httpAddressOf, LOOPBACK } from '../../config/listening';
import type { Frontend, Site } from '../site';
import type { Caller } from '../../access/caller';
import { Assets } from './assets';
import { HttpConnections } from './connections';
import { recallLastLines } from './last-lines';
import { Router } from './router';
import { Sessions, type SessionState } from './sessions';
import { SignIn } from './sign-in';
import { enrolLeaver, Parcels } from '../../os/parcels';

// No browser sends a request before the last is answered; each one that waits holds memory.
const MAX_PIPELINED = 4;
const SILENCE_LIMIT_MS = 60_000;

const SIGN_INS = new Parcels<SessionState[]>('sign-ins');

const linkMakers = new WeakMap<Site, (caller: Caller) => string | undefined>();

/** A URL that signs `caller` in for as long as the server runs; undefined without a TCP address. */
export function signInLink(site: Site, caller: Caller): string | undefined {
  return linkMakers.get(site)?.(caller);
}

/** Node takes any offer of an upgrade for one, and some HTTP clients always offer HTTP/2. */
class WebSocketOnlyRequest extends IncomingMessage {
  constructor(socket: Socket) {
    super(socket);
    let offered = false;
    Object.defineProperty(this, 'upgrade', {
      get: () => offered && this.headers.upgrade?.toLowerCase() === 'websocket',
      set: (value: boolean) => (offered = value),
    });
  }
}

function route(http: Server, connections: HttpConnections, router: Router): void {
  http.on('request', (request, response) => {
    const { socket } = request;
    if (connections.countRequests(socket, 1) > MAX_PIPELINED) return void socket.destroy();
    response.once('finish', () => connections.countRequests(socket, -1));
    void router.answer(request, response);
  });
  http.on('upgrade', (request, socket, head) => {
    if (connections.countRequests(socket, 1) > 1) socket.destroy();
    else void router.upgrade(request, socket, head);
  });
}

/** The build puts the page beside the server's bundle. */
export async function startWeb(site: Site, pageFolder = join(__dirname, 'web')): Promise<Frontend> {
  const wanted = httpAddressOf(site.settings) ?? { host: LOOPBACK, port: 0 };
  const http = createServer({ IncomingMessage: WebSocketOnlyRequest }).setTimeout(SILENCE_LIMIT_MS);
  const connections = new HttpConnections(site, http);
  const sessions = new Sessions(site.access);
  await Promise.all(SIGN_INS.take('')?.map((state) => sessions.resume(state)) ?? []);
  enrolLeaver({ pack: () => [SIGN_INS.pack('', sessions.states)] });
  const signIn = new SignIn(site, sessions);
  const router = new Router(site, connections, signIn, new Assets(pageFolder));
  route(http, connections, router);
  void recallLastLines(site);

  const listener = await site.listeners.listen(
    wanted,
    (connection) => void connections.accept(connection),
    { way: 'http', pauseOnConnect: true },
  );
  const { address } = listener;
  const url = (): string =>
    `http${connections.certificate ? 's' : ''}://${formatAddress(address)}/`;
  site.journal.info(`browser console on ${'path' in address ? address.path : url()}`);
  if ('port' in address && !isLoopback(address.host ?? '') && !connections.certificate)
    site.journal.error('without sslcredentials, nobody can sign in over HTTP from another host');

  // The token is in the fragment, which a browser sends to no server and no log.
  linkMakers.set(site, (caller) =>
    'path' in address ? undefined : `${url()}#token=${signIn.issueToken(caller)}`,
  );
  return {
    reload() {
      connections.loadCertificates();
      return connections.closeRejected();
    },
    async close() {
      linkMakers.delete(site);
      router.closeSockets();
      connections.closeIdle();
      await listener.close();
    },
  };
}
