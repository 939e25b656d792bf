// The route table: every request that the server answers, but for the page and its sockets.
import { CONSOLE_ROUTES } from './api';
import type { Route } from './route';
import { SERVER_ROUTES } from './server-routes';

export const ROUTES: readonly Route[] = [...CONSOLE_ROUTES, ...SERVER_ROUTES];
