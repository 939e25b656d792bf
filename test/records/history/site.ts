// A server with a history and devices behind its consoles, and ways to ask it.
import { createHash } from 'node:crypto';
import { ConsoleClient } from '../../../src/index';
import { deviceConsole, SITE, startSite } from '../../frontends/web/support';
import { until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { gettyplex } from '../../support/peers';

export const HISTORY = ['--history', 'past'];
export const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

export const logArgs = (server, user, args) => [
  'log',
  '-n',
  '-C',
  '/dev/null',
  '--socket',
  server.socket,
  '-l',
  user,
  ...args,
];
export const log = (server, ...args) => gettyplex(logArgs(server, 'watcher', args));
const library = (server, user = 'watcher') =>
  new ConsoleClient({ server: { path: server.socket }, user });
export async function read(server, names, options = {}) {
  const entries = [];
  for await (const entry of library(server).history(names, options)) entries.push(entry);
  return entries;
}
export const bytesOf = (entries) => Buffer.concat(entries.flatMap(({ bytes }) => bytes ?? []));
export const textsOf = async (...args) => (await read(...args)).map(({ text }) => text);
export const shows = (server, name, text) =>
  until(async () => (await textsOf(server, name, { lines: 3 })).includes(text));

export async function siteWith(names, { more = '', args = HISTORY, ...options } = {}) {
  const devices = Object.fromEntries(names.map((name) => [name, fakeDevice()]));
  const config = SITE + names.map((name) => deviceConsole(name, devices[name], more)).join('');
  const startAgain = async (again = {}) => {
    const server = await startSite(config, { args, ...options, ...again });
    for (const name of names) await server.isUp(name);
    const { headers } = await server.signIn('watcher');
    return Object.assign(server, { ask: (path) => server.get(`/api/${path}`, { headers }) });
  };
  return { ...devices, config, startAgain, server: await startAgain() };
}
