// Our client as its users run it, and the servers to run it against.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { defer, GETTYPLEX, test, until } from '../support/harness';
import { gettyplex, overSocket, startOnPty } from '../support/peers';
import { startServer } from '../support/server';
import { startStock, testWithStockServer } from '../support/stock';

export const ESCAPE = '\x05c';

/** A console that sends back every byte as it is, after saying "ready". */
export const ECHO = 'type exec; exec "stty raw -echo; echo ready; exec cat";';

/** Waits until the console with this log has set its terminal up. */
export const untilReady = (log) => until(() => readFileSync(log, { flag: 'a+' }).includes('ready'));

/** Registers a test twice: `body` gets the function that starts the stock server, and then ours. */
export function testWithEachServer(name, body) {
  testWithStockServer(`${name} (conserver)`, () => body(startStock, 'conserver'));
  test(`${name} (gettyplex)`, () => body(startServer, 'gettyplex'));
}

/** Flags that lead to this server as `operator`, whatever the machine's own console.cf says. */
export const reach = ({ host = '127.0.0.1', port }) => [
  '-n',
  '-C',
  '/dev/null',
  '-M',
  host,
  '-p',
  String(port),
  '-l',
  'operator',
];

export const runConsole = (server, args, options) =>
  gettyplex(['console', ...reach(server), ...args], options);

export const startConsole = (server, args, options) =>
  startOnPty(GETTYPLEX, ['console', ...reach(server), ...args], options);

/** On a terminal, once the handshake is over. */
export async function attach(server, args, options) {
  const client = startConsole(server, args, options);
  await client.expect("?' for help]\r\n");
  return client;
}

/** A server on loopback that does what `serve(peer)` says with each connection. */
export async function scriptedServer(serve) {
  const server = createServer((socket) =>
    serve(overSocket(socket), port).catch(() => socket.destroy()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close());
  const { port } = server.address();
  return { port };
}

/** Waits for each request in turn, and gives its reply in one piece. */
export async function answer(peer, ...exchanges) {
  for (const [request, reply] of exchanges) {
    await peer.expect(request);
    peer.send(reply);
  }
}

export const LOGIN = [
  ['', 'ok\r\n'],
  [/login .*\r\n/, 'ok\r\n'],
];
