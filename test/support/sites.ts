// Small pieces that tests of a running server build their sites from.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { defer, until } from './harness';
import { overSocket } from './peers';
import { query } from './session';

/** The keywords that make a console of a `fakeDevice`, with every byte passing unchanged. */
export const onDevice = ({ path }) =>
  `type device; device ${path}; baud 9600; parity none; options !ixon,!ixoff;`;

/** The far end of a `uds` or `host` line. `next()` gives each connection in turn. */
export async function farEnd(address, onConnection = (peer) => void peer) {
  const peers = [];
  let given = 0;
  const server = createServer((socket) => {
    peers.push(Object.assign(overSocket(socket), { at: performance.now() }));
    onConnection(peers.at(-1));
  });
  await once(server.listen(address), 'listening');
  defer(() => void server.close());
  const next = async () => {
    const peer = await until(() => peers[given]);
    given++;
    return peer;
  };
  return { server, peers, next, port: server.address().port };
}

export async function stateOf(server, name) {
  return / (up|down|init) /.exec(await query(server, `hosts ${name}`))?.[1];
}

export const becomes = (server, name, state) =>
  until(
    async () => (await stateOf(server, name)) === state,
    () => `${name} to be ${state}; the server said: ${server.text}`,
  );

export const descriptorsOf = (pid) => readdirSync(`/proc/${pid}/fd`).length;

export const statusOf = (pid, field) =>
  parseInt(new RegExp(`${field}:\\s*(.*)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);

/** Memory that the process has written to, which leaves out the program's own code. */
export const memoryMiB = (pid) => statusOf(pid, 'RssAnon') / 1024;

export const timesSaid = (server, text) => server.text.split(text).length - 1;
