// The routes that are about the server and not one console: signing in, health and metrics.
import { reachable } from './describe';
import { MAX_BODY, send, TEXT } from './exchange';
import type { SessionInfo } from './messages';
import { checkOrigin, isFromTrustedHost } from './origin';
import type { OpenRouteCall, Route } from './route';
import { object, text, type FieldsOf } from './schema';

async function sendMetrics({ site, visit, response, identify }: OpenRouteCall): Promise<void> {
  checkOrigin(visit, site.settings);
  let consoles = site.consoles.all;
  if (isFromTrustedHost(visit, site.settings)) {
    visit.connection.admit();
  } else {
    const visitor = await identify();
    if (!site.access.isAdmin(visitor.caller))
      consoles = reachable(site, visitor).map(({ console }) => console);
  }
  const { METRICS_TYPE, scrape } = await import('./metrics');
  send(response, METRICS_TYPE, await scrape(site, consoles));
}

const SESSION_FIELDS: FieldsOf<SessionInfo> = { user: text(), server: text("the host's name") };
const CREDENTIALS = object(
  'Credentials',
  { user: text(), password: text(), token: text('in place of the other two') },
  ['user', 'password', 'token'],
);

export const SERVER_ROUTES: readonly Route[] = [
  {
    method: 'GET',
    path: '/api/session',
    id: 'showSession',
    summary: 'Say who the caller is',
    open: true,
    reply: { 'application/json': object('Session', SESSION_FIELDS) },
    answer: ({ signIn, visit, response }) => signIn.show(visit, response),
  },
  {
    method: 'POST',
    path: '/api/session',
    id: 'signIn',
    summary: 'Sign a browser in, with a cookie',
    open: true,
    body: { type: 'application/json', schema: CREDENTIALS, maxBytes: MAX_BODY },
    reply: {
      'application/json': object('NewSession', {
        ...SESSION_FIELDS,
        key: text('goes with the cookie, in the header x-gettyplex-key'),
      }),
    },
    answer: ({ signIn, visit, response }) => signIn.begin(visit, response),
  },
  {
    method: 'DELETE',
    path: '/api/session',
    id: 'signOut',
    summary: 'Sign a browser out',
    open: true,
    reply: { 'application/json': { type: 'object' } },
    answer: ({ signIn, visit, response }) => signIn.end(visit, response),
  },
  {
    method: 'GET',
    path: '/healthz',
    id: 'checkHealth',
    summary: 'Say "ok" while the server runs',
    open: true,
    reply: { 'text/plain': text() },
    answer: ({ response }) => send(response, TEXT, 'ok\n'),
  },
  {
    method: 'GET',
    path: '/metrics',
    id: 'readMetrics',
    summary: 'Give the metrics for Prometheus; a trusted host needs no sign-in',
    open: true,
    reply: { 'text/plain': text() },
    answer: sendMetrics,
  },
];
