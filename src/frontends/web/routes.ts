// The route table: every request that the server answers, but for the page and its sockets.
import { CONSOLE_ROUTES } from './console-routes';
import { HISTORY_ROUTE } from './history-route';
import { PORT_ROUTES } from './port-routes';
import { sendJson } from './exchange';
import { describeApi } from './openapi';
import type { Route } from './route';
import { SCREEN_ROUTES } from './screen-routes';
import { SEARCH_ROUTE } from './search-route';
import { SCRIPTING_ROUTES } from './scripting/routes';
import { SERVER_ROUTES } from './server-routes';

const DESCRIPTION_ROUTE: Route = {
  method: 'GET',
  path: '/api/openapi.json',
  id: 'describeApi',
  summary: 'Give this description',
  open: true,
  reply: { 'application/json': { type: 'object' } },
  answer: ({ response }) => sendJson(response, describeApi(ROUTES)),
};

export const ROUTES: readonly Route[] = [
  ...CONSOLE_ROUTES,
  ...SCRIPTING_ROUTES,
  ...PORT_ROUTES,
  ...SCREEN_ROUTES,
  HISTORY_ROUTE,
  SEARCH_ROUTE,
  ...SERVER_ROUTES,
  DESCRIPTION_ROUTE,
];
