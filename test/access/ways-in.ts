// Each way into a server, as one kind of thing: a transcript that ends when its caller is put out.
import { once } from 'node:events';
import { request } from 'node:http';
import { WebSocket } from 'ws';
import { defer, GETTYPLEX } from '../support/harness';
import { ACCOUNTS } from '../support/namespace';
import { BOTH, dialNinep, READ } from '../support/ninep';
import { dial, Transcript } from '../support/peers';
import { ESC, greeted } from '../support/session';

export const PASSWORD = 'open sesame';

const TAKE_SEAT = `${ESC}a`;

const towards = ({ address }, port) => ({
  host: address.includes(':') ? '::1' : '127.0.0.1',
  localAddress: address,
  port,
});

/** `asked` tells whether it took a password. */
async function overProtocol(peer, { user, name }) {
  const asked = (await peer.ask(`login ${user}`)).startsWith('passwd?');
  if (asked) await peer.ask(PASSWORD);
  if (!(await peer.ask(`call ${name}`)).startsWith('[')) throw new Error('refused');
  peer.send(`${ESC};`);
  await peer.expect('[connected]');
  return Object.assign(peer, { asked, type: (text) => peer.send(TAKE_SEAT + text) });
}

function asUser(user, connect) {
  process.seteuid(ACCOUNTS[user].uid);
  try {
    return connect();
  } finally {
    process.seteuid(0);
  }
}

async function ask(site, caller, method, path, body = undefined) {
  const auth = `${caller.user}:${PASSWORD}`;
  const outgoing = request({ ...towards(caller, site.http), method, path, auth, agent: false });
  defer(() => outgoing.destroy());
  const [response] = await once(outgoing.end(body), 'response');
  outgoing.on('error', () => {});
  if (response.statusCode !== 200) throw new Error(`status ${response.statusCode}`);
  return response.on('error', () => {});
}

async function endpoint(site, caller, kind) {
  const peer = await dial(towards(caller, caller[kind]));
  return Object.assign(peer, { type: peer.send });
}

/** Each rejects, or gives a transcript that ends, if the caller is refused. */
export const WAYS_IN = {
  'console port': async (site, caller) =>
    overProtocol(await greeted(towards(caller, site.port)), caller),
  socket: async (site, caller) =>
    overProtocol(await asUser(caller.user, () => greeted(site.socket)), caller),

  /** What sshd's ForceCommand runs. */
  async ssh(site, { user, name }) {
    const id = ACCOUNTS[user].uid;
    const args = [
      `--reuid=${id}`,
      `--regid=${id}`,
      '--clear-groups',
      GETTYPLEX,
      'console',
      '-n',
      '--ssh',
    ];
    const env = { ...process.env, GETTYPLEX_SOCKET: site.socket, SSH_ORIGINAL_COMMAND: name };
    const client = site.system.start('setpriv', args, { env, cwd: '/' });
    await client.expect('for help');
    return Object.assign(client, { type: (text) => client.send(TAKE_SEAT + text) });
  },

  async page(site, caller) {
    const body = JSON.stringify({ user: caller.user, password: PASSWORD });
    const response = await ask(site, caller, 'POST', '/api/session', body);
    const { key } = JSON.parse(String(Buffer.concat(await response.toArray())));
    const host = caller.address.includes(':') ? '[::1]' : '127.0.0.1';
    const ws = new WebSocket(
      `ws://${host}:${site.http}/api/consoles/${caller.name}`,
      ['gettyplex', key],
      {
        headers: { cookie: response.headers['set-cookie'][0].split(';')[0] },
        localAddress: caller.address,
      },
    );
    defer(() => ws.terminate());
    const page = new Transcript();
    ws.on('message', (data) => page.add(data))
      .on('close', () => page.end())
      .on('error', () => {});
    await page.expect('hello');
    const type = (text) =>
      [JSON.stringify({ type: 'take' }), Buffer.from(text)].forEach((one) => ws.send(one));
    return Object.assign(page, { type });
  },

  async API(site, caller) {
    const path = `/api/consoles/${caller.name}`;
    const response = await ask(site, caller, 'GET', `${path}/history?follow=true&format=raw`);
    const output = new Transcript();
    response.on('data', (bytes) => output.add(bytes)).on('close', () => output.end());
    const type = (text) => ask(site, caller, 'POST', `${path}/input`, text).catch(() => {});
    return Object.assign(output, { type });
  },

  async '9P'(site, caller) {
    const client = await dialNinep(towards(caller, site.ninep));
    await client.version();
    await client.attach(caller.user);
    const output = await client.watch(caller.name, READ);
    const type = (text) =>
      client
        .open(caller.name, BOTH)
        .then((fid) => client.write(fid, text))
        .catch(() => {});
    return Object.assign(output, { type });
  },

  TCP: (site, caller) => endpoint(site, caller, 'tcp'),
  'RFC 2217': (site, caller) => endpoint(site, caller, 'rfc2217'),

  /** As a getty with `ma` speaks for its caller. */
  async 'dial-in'(site, caller) {
    const peer = await greeted(site.socket);
    await peer.ask('dialin ttyS9');
    return overProtocol(peer, caller);
  },
};
