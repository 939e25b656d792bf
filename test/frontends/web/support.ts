// A server with its browser console on, and clients for its API and its sockets.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { costOf } from '../../../src/frontends/web/messages';
import { defer, tempDir, until } from '../../support/harness';
import { freePort, Transcript } from '../../support/peers';
import { startServer } from '../../support/server';
import { onDevice } from '../../support/sites';
import { checkReply } from './openapi';

export const PASSWORD = 'open sesame';
const HASH =
  '$6$webtests$MWqFTc9.tIExfhibet6E/LfRRgJyKeQEAMZHoUmjX0sK.xsC7X3ZljTjSUJPNNsLpkben9Djvkrx/qgYCznnT/';
export const PASSWD = `operator:${HASH}\nrelief:${HASH}\nwatcher:${HASH}\nguest:${HASH}\nopen:\n`;

/** Loopback needs a password. `operator` and `relief` may type, `watcher` may watch. */
export const SITE = `
access * { allowed 127.0.0.1; admin operator; }
default * { master 127.0.0.1; rw operator, relief; ro watcher; }
`;

/** For a console that can be attached to, but has nothing behind it. */
export const UNPLUGGED = 'type uds; uds /nonexistent/socket;';

export const deviceConsole = (name, device, more = '') =>
  `console ${name} { ${onDevice(device)} ${more} }\n`;

/** `target` is options for http.request, with `secure` for TLS. `as` is a user, for HTTP Basic. */
export function client(target) {
  const request = async (method, path, { as = undefined, body = undefined, ...options } = {}) => {
    const auth = as && `${as}:${PASSWORD}`;
    const all = { method, path, auth, agent: false, ...target, ...options };
    const outgoing = (all.secure ? https : http).request(all);
    outgoing.end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
    const [response] = await once(outgoing, 'response');
    const { socket, statusCode: status, headers } = response;
    const certificate = socket.getPeerCertificate?.();
    const bytes = Buffer.concat(await response.toArray());
    const json = headers['content-type'] === 'application/json' && JSON.parse(String(bytes));
    const reply = { status, headers, bytes, text: String(bytes), json, certificate };
    checkReply(method, path, reply);
    return reply;
  };

  /** `headers` is what the page sends from then on. */
  const signIn = async (user = 'operator', options = {}) => {
    const body = { user, password: PASSWORD };
    const answer = await request('POST', '/api/session', { body, ...options });
    if (answer.status !== 200) throw new Error(`sign-in: ${answer.status} ${answer.text}`);
    const [setCookie] = answer.headers['set-cookie'];
    const [cookie, key] = [setCookie.split(';')[0], answer.json.key];
    const session = { setCookie, cookie, key, headers: { cookie, 'x-gettyplex-key': key } };
    return { ...session, open: (path, more) => openSocket(target, path, { ...session, ...more }) };
  };
  return {
    request,
    signIn,
    get: (path, options) => request('GET', path, options),
    post: (path, options) => request('POST', path, options),
  };
}

/** The transcript has the binary messages, `events` the others. With `keep` off they are only counted. */
async function openSocket(target, path, { cookie, key, origin, acknowledge = true, keep = true }) {
  const url = `ws${target.secure ? 's' : ''}://127.0.0.1:${target.port}/api/consoles${path}`;
  const ws = new WebSocket(url, ['gettyplex', key], { headers: { cookie }, origin, ca: target.ca });
  const command = (value) => ws.send(JSON.stringify(value));
  const peer = Object.assign(new Transcript(), {
    ws,
    command,
    acknowledge,
    keep,
    events: [],
    received: 0,
    owed: 0,
    closed: new Promise((resolve) => ws.on('close', (code, why) => resolve([code, String(why)]))),
    type: (text) => ws.send(Buffer.from(text, 'latin1')),
    /** Waits for an event after the last one found. */
    async event(type, matches = () => true) {
      const find = () => peer.events.findIndex((event) => event.type === type && matches(event));
      await until(
        () => find() >= 0,
        () => `${type} ${matches} among ${JSON.stringify(peer.events).slice(-2000)}`,
      );
      return peer.events.splice(0, find() + 1).pop();
    },
    becomes: (role) =>
      peer.event('status', ({ console, you }) => console.viewers[you].role === role),
    catchUp() {
      if (peer.owed > 0) command({ type: 'ack', cost: peer.owed });
      peer.owed = 0;
      peer.acknowledge = true;
    },
  });
  ws.on('message', (data, isBinary) => {
    peer.owed += costOf(isBinary ? data : String(data));
    if (isBinary) peer.received += data.length;
    if (!isBinary) peer.events.push(JSON.parse(String(data)));
    else if (peer.keep) peer.add(data);
    if (peer.acknowledge) peer.catchUp();
  });
  ws.on('error', () => {});
  defer(() => ws.terminate());
  await once(ws, 'open');
  return peer;
}

export async function startSite(config, { args = [], files = {}, httpPort = 0, ...options } = {}) {
  httpPort ||= await freePort();
  const server = await startServer(config, {
    args: ['--http', String(httpPort), '--no-loghostnames', ...args],
    files: { 'conserver.passwd': PASSWD, ...files },
    ...options,
  });
  const api = client({ host: '127.0.0.1', port: httpPort });
  let session;
  const ask = async (path) =>
    api.get(path, { headers: (await (session ??= api.signIn())).headers });
  const state = async (name) => (await ask(`/api/consoles/${name}`)).json;
  return Object.assign(server, api, {
    httpPort,
    url: `http://127.0.0.1:${httpPort}`,
    state,
    metrics: async () => (await ask('/metrics')).text,
    isUp: (name) => until(async () => (await state(name)).state === 'up'),
  });
}

/** Sends the bytes as fast as the line takes them. */
export async function pour(device, bytes) {
  for (let at = 0; at < bytes.length; at += 65536)
    if (!device.send(bytes.subarray(at, at + 65536))) await once(device, 'drain');
}

/** One PEM file with a key and a certificate for the name and for loopback. */
export function selfSigned(name) {
  const path = join(tempDir(), 'credentials.pem');
  const flags = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=${name} -addext subjectAltName=DNS:${name},IP:127.0.0.1`;
  const pem = execFileSync('openssl', flags.split(' '), { stdio: 'pipe' });
  writeFileSync(path, pem, { mode: 0o600 });
  return { path, pem };
}
