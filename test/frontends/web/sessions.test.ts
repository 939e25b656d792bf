import { once } from 'node:events';
import { join } from 'node:path';
import { signInLink, startWeb } from '../../../src/frontends/web';
import { SESSION_LIMITS, Sessions } from '../../../src/frontends/web/sessions';
import { DEFAULT_SETTINGS } from '../../../src/config/settings';
import { Access } from '../../../src/access/access';
import { Consoles } from '../../../src/mux/consoles';
import { CONNECTION_LIMITS, Listeners } from '../../../src/frontends/listeners';
import { assert, defer, ROOT, test, testWith, until } from '../../support/harness';
import { dial } from '../../support/peers';
import { client, PASSWORD, selfSigned } from './support';

const sessionsWith = (limits) =>
  new Sessions({ hold: () => () => {} }, { ...SESSION_LIMITS, ...limits });

test('a session ends when it is idle, and at its age even with a page open', async () => {
  const idling = sessionsWith({ idleMs: 1 });
  const [held, idle] = [idling.open({ user: 'operator' }), idling.open({ user: 'operator' })];
  const release = held.session.hold();
  await until(() => idle.session.signal.aborted);
  assert.equal([idling.find(idle.cookie), idling.find(held.cookie)], [undefined, held.session]);
  release();
  await until(() => held.session.signal.aborted);

  const { session } = sessionsWith({ lifeMs: 1 }).open({ user: 'operator' });
  session.hold();
  await until(() => session.signal.aborted);
});

test('too many sessions displace those of the user who has most, unused ones first', () => {
  const sessions = sessionsWith({ perUser: 3, inAll: 5 });
  const open = (user) => sessions.open({ user }).session;
  const all = ['operator', 'guest', 'guest', 'guest'].map(open);
  all[1].hold();
  all.push(open('guest'), open('watcher'), open('relief'));
  assert.equal(
    all.map(({ signal }) => signal.aborted),
    [false, false, true, true, false, false, false],
  );
});

/** The frontend alone, on loopback. Its callers seem to come from `address`. */
async function frontend({ address = '127.0.0.1', credentials, settings, limits } = {}) {
  const said = [];
  const journal = { info: (text) => said.push(text), error: (text) => said.push(text) };
  const listeners = new Listeners(journal, (...refusal) => site.access.refuse(...refusal), {
    ...CONNECTION_LIMITS,
    ...limits,
  });
  const checked = [];
  const site = {
    journal,
    settings: { ...DEFAULT_SETTINGS, http: { port: 0 }, logHostnames: false, ...settings },
    certificates: { credentials },
    consoles: new Consoles({}),
    passwords: {
      failures: 0,
      credentialFor: async () => ({ kind: 'system' }),
      check: async (user, given) => checked.push(user) && given === PASSWORD,
    },
    history: { isStored: false },
    refreshConsoledb() {},
    listeners: {
      listen: (where, accept, options) =>
        listeners.listen(
          where,
          (connection) => accept({ ...connection, peer: { address } }),
          options,
        ),
    },
  };
  site.access = new Access(site);
  const web = await startWeb(site, join(ROOT, 'dist/web'));
  defer(() => web.close());
  const port = Number(/ on https?:\/\/127\.0\.0\.1:(\d+)/.exec(said[0])[1]);
  const over = (options) => client({ host: '127.0.0.1', port, ...options });
  return { site, said, checked, port, over, ...over({}) };
}

test('a sign-in link stands for its caller, and without its token the port tells nothing', async () => {
  const web = await frontend();
  const caller = await web.site.access.identify({
    way: 'http',
    proof: 'kernel',
    uid: process.getuid(),
  });
  const link = new URL(signInLink(web.site, caller));
  const token = link.hash.replace('#token=', '');
  assert.equal([link.origin, token.length], [`http://127.0.0.1:${web.port}`, 43]);
  assert.is((await web.post('/api/session', { body: { token } })).json.user, caller.user);
  const bearing = (value) => ({ headers: { authorization: `Bearer ${value}` } });
  assert.is((await web.get('/metrics', bearing(token))).status, 200);
  for (const path of ['/metrics', '/api/consoles', '/api/consoles/any', '/api/session']) {
    assert.is((await web.get(path)).status, 401);
    assert.is((await web.get(path, bearing(token.slice(1)))).status, 401);
  }
  assert.is((await web.post('/api/session', { body: { token: '' } })).status, 401);
  assert.not.match(web.said.join(), token);
});

testWith('openssl')('from another host, no password or cookie counts without TLS', async () => {
  const { pem } = selfSigned('consoles.test');
  const web = await frontend({ address: '192.0.2.1', credentials: pem });
  const body = { user: 'operator', password: PASSWORD };
  assert.match((await web.post('/api/session', { body })).json.error, 'not taken in clear');
  const basic = await web.get('/api/consoles', { as: 'operator' });
  assert.equal(
    [basic.status, basic.headers['www-authenticate'], web.checked],
    [403, undefined, []],
  );
  assert.is(
    (await web.get('/consoles/one')).headers.location,
    `https://127.0.0.1:${web.port}/consoles/one`,
  );

  const secure = web.over({ secure: true, ca: pem });
  const { headers } = await secure.signIn();
  assert.is((await secure.get('/api/consoles', { headers })).status, 200);
  assert.is((await web.get('/api/consoles', { headers })).status, 403);
});

test('a trusted host may scrape, but not loopback once a proxy may be there', async () => {
  const settings = { defaultAccess: 'trusted', httpOrigins: ['https://consoles.test'] };
  const scrape = async (address) =>
    (await (await frontend({ address, settings })).get('/metrics')).status;
  assert.equal([await scrape('192.0.2.1'), await scrape('127.0.0.1')], [200, 401]);
});

test('a connection that never signs in is cut off, and one that has stays', async () => {
  const web = await frontend({ limits: { loginMs: 3000 } });
  const list = await (await web.signIn()).open('');
  const [silent, slow] = [await dial(web.port), await dial(web.port)];
  slow.send('GET / HTTP/1.1\r\nHost: localhost\r\nX-Never-Ends: ');
  await Promise.all([silent.closed, slow.closed]);
  list.ws.ping();
  await once(list.ws, 'pong');
  assert.equal(web.said.filter((text) => text.includes('cutting off')).length, 1);
});
