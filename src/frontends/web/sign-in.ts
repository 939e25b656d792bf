// How a request shows who sends it: a session's cookie, a password, a token, or a sign-in link.
import type { ServerResponse } from 'node:http';
import { hostname } from 'node:os';
import { TLSSocket } from 'node:tls';
import type { Site } from '../site';
import { who, type Caller } from '../../access/caller';
import { describeTls } from '../../access/client-certificate';
import type { Arrival } from '../../access/ways';
import { Forbidden, HttpError, parseFields, readBody, sendJson, type Visit } from './exchange';
import { KEY_HEADER, ROOT_HEADER, type SessionInfo } from './messages';
import { isEncrypted, isPrivate } from './origin';
import { isSameSecret, newSecret, type Session, type Sessions, type Visitor } from './sessions';

function unknownVisitor({ request }: Visit, message: string): HttpError {
  // A browser that is asked for a Basic password keeps it, and then there is no signing out.
  const fromBrowser = 'sec-fetch-site' in request.headers || KEY_HEADER in request.headers;
  const challenge = { 'www-authenticate': 'Basic realm="gettyplex", charset="UTF-8"' };
  return new HttpError(401, message, fromBrowser ? {} : challenge);
}

function requirePrivate(visit: Visit): void {
  if (isPrivate(visit)) return;
  throw new Forbidden(
    'passwords are not taken in clear from another host: give the server a certificate ' +
      '(sslcredentials) and use https, or come through an ssh tunnel',
  );
}

function arrivalOf({ connection: { peer }, request: { socket } }: Visit): Arrival {
  const address = 'address' in peer ? peer.address : undefined;
  return {
    way: 'http',
    address,
    tls: socket instanceof TLSSocket ? describeTls(socket) : undefined,
  };
}

function admitted(visit: Visit, caller: Caller, otherwise: string): Caller {
  if (caller.refusal) throw unknownVisitor(visit, otherwise);
  visit.connection.admit();
  return caller;
}

/** Cookies know no ports, so two servers on one host need two names. */
function cookieName({ request }: Visit): string {
  return `gettyplex-${request.socket.localPort ?? 'session'}`;
}

function setCookie(visit: Visit, value: string): { 'set-cookie': string } {
  const secure = isEncrypted(visit) || visit.request.headers.origin?.startsWith('https:');
  // Other sites behind the same proxy have no business with it.
  const [path = '/'] = /^\/[\w.~%/-]*$/.exec(String(visit.request.headers[ROOT_HEADER])) ?? [];
  const attributes = [`Path=${path}`, 'HttpOnly', 'SameSite=Strict'];
  if (secure) attributes.push('Secure');
  if (!value) attributes.push('Max-Age=0');
  return { 'set-cookie': [`${cookieName(visit)}=${value}`, ...attributes].join('; ') };
}

const describe = ({ caller }: Visitor): SessionInfo => ({ user: caller.user, server: hostname() });

export class SignIn {
  readonly #links = new Map<string, Caller>();

  constructor(
    private readonly site: Site,
    private readonly sessions: Sessions,
  ) {}

  /** It stands for the caller as long as the server runs. */
  issueToken(caller: Caller): string {
    const token = newSecret();
    this.#links.set(token, caller);
    return token;
  }

  /** Throws unless the request is someone's. */
  async visitor(visit: Visit): Promise<Visitor> {
    const { method, headers } = visit.request;
    const { authorization, [KEY_HEADER]: key } = headers;
    // The page's requests may also carry a password that is meant for a proxy.
    if (key !== undefined) return this.session(visit, key);
    if (authorization !== undefined) return { caller: await this.#byHeader(visit, authorization) };
    if (method === 'GET' || method === 'HEAD') return this.#byCookie(visit);
    requirePrivate(visit);
    throw unknownVisitor(visit, 'give a name and a password by HTTP Basic');
  }

  /** Throws unless the request has a session's cookie and its key. */
  async session(visit: Visit, key: unknown): Promise<Session> {
    const session = await this.#byCookie(visit);
    if (typeof key === 'string' && isSameSecret(key, session.key)) return session;
    throw unknownVisitor(visit, 'sign in again');
  }

  async show(visit: Visit, response: ServerResponse): Promise<void> {
    sendJson(response, describe(await this.visitor(visit)));
  }

  async begin(visit: Visit, response: ServerResponse): Promise<void> {
    requirePrivate(visit);
    const { user, password, token } = parseFields(String(await readBody(visit.request))) ?? {};
    let caller: Caller;
    if (typeof token === 'string') caller = await this.#byToken(visit, token);
    else if (typeof user === 'string' && typeof password === 'string')
      caller = await this.#byPassword(visit, user, password);
    else throw new HttpError(400, 'send a JSON object with "user" and "password"');
    this.#sessionOf(visit)?.end();
    const { cookie, session } = this.sessions.open(caller);
    this.site.journal.info(`browser sign-in ${who(caller)}`);
    sendJson(response, { ...describe(session), key: session.key }, setCookie(visit, cookie));
  }

  end(visit: Visit, response: ServerResponse): void {
    this.#sessionOf(visit)?.end();
    sendJson(response, {}, setCookie(visit, ''));
  }

  #sessionOf(visit: Visit): Session | undefined {
    const start = `${cookieName(visit)}=`;
    for (const cookie of visit.request.headers.cookie?.split(/; */) ?? []) {
      const session = cookie.startsWith(start) && this.sessions.find(cookie.slice(start.length));
      if (session) return session;
    }
    return undefined;
  }

  async #byCookie(visit: Visit): Promise<Session> {
    requirePrivate(visit);
    const session = this.#sessionOf(visit);
    if (session) await this.site.access.catchUp(session.caller);
    if (!session || session.caller.refusal)
      throw unknownVisitor(
        visit,
        'sign in first, or send HTTP Basic or "Authorization: Bearer TOKEN"',
      );
    visit.connection.admit();
    return session;
  }

  async #byHeader(visit: Visit, header: string): Promise<Caller> {
    requirePrivate(visit);
    const [, scheme = '', value = ''] = /^(\w+) +(\S+)$/.exec(header) ?? [];
    if (scheme.toLowerCase() === 'bearer') return this.#byToken(visit, value);
    const [, user, password] = /^([^:]*):(.*)$/s.exec(String(Buffer.from(value, 'base64'))) ?? [];
    if (scheme.toLowerCase() === 'basic' && user !== undefined && password !== undefined)
      return this.#byPassword(visit, user, password);
    throw unknownVisitor(visit, 'give a name and a password by HTTP Basic, or "Bearer TOKEN"');
  }

  async #byPassword(visit: Visit, user: string, password: string): Promise<Caller> {
    const { peer, socket } = visit.connection;
    const from = 'address' in peer ? peer.address : `uid:${peer.uid}`;
    const gone = new AbortController();
    const onClose = (): void => gone.abort();
    socket.once('close', onClose);
    const correct = await this.site.passwords.check(user, password, from, gone.signal);
    socket.off('close', onClose);
    if (!correct) throw unknownVisitor(visit, 'wrong name or password');
    const caller = await this.site.access.identify({
      ...arrivalOf(visit),
      proof: 'password',
      user,
    });
    return admitted(visit, caller, 'wrong name or password');
  }

  async #byToken(visit: Visit, token: string): Promise<Caller> {
    const { access } = this.site;
    const [, linked] = [...this.#links].find(([secret]) => isSameSecret(token, secret)) ?? [];
    if (linked) await access.refresh(linked);
    const caller =
      linked ?? (await access.identify({ ...arrivalOf(visit), proof: 'token', token }));
    const what = token.startsWith('gpx_') ? 'token' : 'sign-in link';
    return admitted(visit, caller, `this ${what} is not valid any more`);
  }
}
