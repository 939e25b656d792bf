// What the tests of serial ports over the network share.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { defer, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dial, freePort, overSocket } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';

export const ALL_BYTES = String.fromCharCode(...Array.from({ length: 256 }, (_, byte) => byte));
export const MIB = 1024 * 1024;

/** Bytes of every value that do not repeat, so that a lost or doubled piece shows. */
export const noise = (length) =>
  createHash('shake128', { outputLength: length }).update('noise').digest();

export const digest = (data) => createHash('sha256').update(data, 'latin1').digest('hex');

export const peakMemory = (pid) =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;

/** Waits until a number has stopped changing, as a producer's progress does once it is held up. */
export async function standstill(measure) {
  let [last, same] = [undefined, 0];
  await until(() => {
    const now = measure();
    [last, same] = [now, now === last ? same + 1 : 0];
    return same >= 20;
  });
  return last;
}

/** One port of a terminal server. `call()` gives the next connection to it. */
export async function terminalServer(port = undefined) {
  port ??= await freePort();
  const calls = [];
  const server = createServer((socket) => calls.push(overSocket(socket)));
  await once(server.listen({ host: '127.0.0.1', port }), 'listening');
  defer(() => void server.close());
  return { port, calls, call: () => until(() => calls.shift()) };
}

/** A server with one console, `lab`, that has a raw and an RFC 2217 endpoint and the log lab.log. */
export async function serveLab(body, { ini = '', top = OPEN_SITE, files = {}, ...options } = {}) {
  const [tcp, rfc2217] = [await freePort(), await freePort()];
  const server = await startServer(`${top} console lab { logfile lab.log; ${body} }`, {
    ...options,
    files: { ...files, ini: `[console lab]\ntcp = ${tcp}\nrfc2217 = ${rfc2217}\n${ini}` },
    args: ['--settings', 'ini', ...(options.args ?? [])],
  });
  /** A client that the server has attached. */
  const join = async (port = tcp) => {
    const logins = () => server.text.split('] login ').length;
    const before = logins();
    const client = await dial(port);
    await until(() => logins() > before);
    return client;
  };
  const up = (times = 1) => server.fileShows('lab.log', new RegExp(`(Console up[^]*){${times}}`));
  return Object.assign(server, { tcp, rfc2217, join, up });
}

/** The same on a stand-in serial port, once it is up. */
export async function serveDevice(settings = '', options = {}) {
  const device = fakeDevice();
  const line = `type device; device ${device.path}; baud 9600; parity none; options !ixon,!ixoff;`;
  const server = await serveLab(`${line} ${settings}`, options);
  await server.up();
  return { device, server };
}
