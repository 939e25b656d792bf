// The route table: every request that the server answers, but for the page and its sockets.
import { CONSOLE_ROUTES } from './api';
import { HISTORY_ROUTE } from './history';
import { PORT_ROUTES } from './port-routes';
import type { Route } from './route';
import { SCREEN_ROUTES } from './screen';
import { SEARCH_ROUTE } from './search';
import { SERVER_ROUTES } from './server-routes';

export const ROUTES: readonly Route[] = [
  ...CONSOLE_ROUTES,
  ...PORT_ROUTES,
  ...SCREEN_ROUTES,
  HISTORY_ROUTE,
  SEARCH_ROUTE,
  ...SERVER_ROUTES,
];
