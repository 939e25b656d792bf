import { join } from 'node:path';
import { assert, test, testWith } from '../../support/harness';
import { dial } from '../../support/peers';
import { startServer } from '../../support/server';
import { client, PASSWD, PASSWORD, selfSigned, SITE, startSite, UNPLUGGED } from './support';

const TWO = `console one { ${UNPLUGGED} }\nconsole two { ${UNPLUGGED} }\n`;
const failure = (attempt) =>
  attempt.then(
    () => 'no failure',
    ({ message }) => message,
  );

test('a trusted host signs in like any other, and never with an empty entry', async () => {
  const site = await startSite(`${SITE.replace('allowed', 'trusted')}${TWO}`);
  assert.is((await site.get('/api/consoles')).status, 401);
  const attempts = [
    ['open', ''],
    ['open', 'anything'],
  ];
  const answers = await Promise.all(
    attempts.map(([user, password]) => site.post('/api/session', { body: { user, password } })),
  );
  for (const { status, json, headers } of answers)
    assert.equal(
      [status, json.error, headers['set-cookie']],
      [401, 'wrong name or password', undefined],
    );
  const { setCookie, headers } = await site.signIn();
  assert.match(setCookie, /^gettyplex-\d+=[\w-]{43}; Path=\/; HttpOnly; SameSite=Strict$/);
  assert.is((await site.get('/api/session', { headers })).json.user, 'operator');
  assert.not.match(site.text, PASSWORD);
});

test("another site's page gets nothing, whatever the browser sends along", async () => {
  const site = await startSite(`${SITE}${TWO}`);
  const session = await site.signIn();
  const { cookie } = session;
  for (const foreign of [
    { origin: 'http://elsewhere.test' },
    { origin: `http://127.0.0.1:${site.httpPort + 1}` },
    { origin: 'null' },
    { 'sec-fetch-site': 'same-site' },
    { host: `elsewhere.test:${site.httpPort}`, origin: `http://elsewhere.test:${site.httpPort}` },
  ]) {
    for (const proof of [
      { as: 'operator', headers: foreign },
      { headers: { ...session.headers, ...foreign } },
    ]) {
      assert.is((await site.post('/api/consoles/one/down', proof)).status, 403);
      assert.is((await site.get('/metrics', proof)).status, 403);
    }
    assert.match(await failure(site.signIn('operator', { headers: foreign })), '403');
  }
  assert.match(await failure(session.open('/one', { origin: 'http://elsewhere.test' })), '403');
  assert.match(
    (await site.get('/', { headers: { host: 'elsewhere.test' } })).text,
    '--http-origin',
  );

  // A server on another port of this host is sent the cookie, but cannot learn the key.
  assert.is((await site.post('/api/consoles/one/down', { headers: { cookie } })).status, 401);
  assert.match(await failure(session.open('/one', { key: 'guess' })), '401');
  assert.match(await failure(session.open('/one', { cookie: '' })), '401');
  await session.open('/one', { origin: site.url });

  const asBrowser = await site.get('/api/consoles', { headers: { 'sec-fetch-site': 'none' } });
  assert.equal([asBrowser.status, asBrowser.headers['www-authenticate']], [401, undefined]);
  const policy = (await site.get('/')).headers['content-security-policy'];
  assert.match(policy, "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-");
  assert.not.match(policy, 'unsafe');
  assert.match((await site.get('/assets/licences.txt')).text, /@xterm\/xterm [\d.]+\s+Copyright/);
});

test('signing out ends the session and its open sockets, and frees the seat', async () => {
  const site = await startSite(`${SITE}${TWO}`);
  const [session, other] = [await site.signIn(), await site.signIn()];
  const [list, writer] = [await session.open(''), await session.open('/one')];
  writer.command({ type: 'take' });
  await writer.becomes('typing');
  const { headers } = await site.request('DELETE', '/api/session', { headers: session.headers });
  assert.match(headers['set-cookie'][0], 'Max-Age=0');
  assert.equal((await site.state('one')).viewers, []);
  assert.equal([(await list.closed)[0], (await writer.closed)[0]], [4401, 4401]);
  assert.is((await site.get('/api/consoles', { headers: session.headers })).status, 401);
  assert.is((await site.get('/api/consoles', { headers: other.headers })).status, 200);
});

test('a reload reaches open pages: rights shrink, consoles go, a host is shut out', async () => {
  const site = await startSite(`${SITE}${TWO}`);
  const session = await site.signIn('relief');
  const [list, one, two] = [
    await session.open(''),
    await session.open('/one'),
    await session.open('/two'),
  ];
  one.command({ type: 'take' });
  await one.becomes('typing');
  await site.reload(
    `${SITE}console one { ${UNPLUGGED} rw ""; ro relief; }\nconsole two { ${UNPLUGGED} rw ""; }`,
  );
  await one.event(
    'status',
    ({ console }) => console.right === 'watch' && console.viewers[0].role === 'watching',
  );
  assert.equal(await two.closed, [4404, 'you may not use this console any more']);
  const { consoles } = await list.event('all', (event) => event.consoles.length < 2);
  assert.equal(
    consoles.map(({ name, right }) => [name, right]),
    [['one', 'watch']],
  );

  await site.reload(`${SITE.replace('allowed', 'rejected')}${TWO}`);
  await Promise.all([list.closed, one.closed]);
  const stranger = await dial(site.httpPort);
  stranger.send('GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n');
  await stranger.closed;
  assert.is(stranger.text, '');
  await site.said('refusing HTTP from 127.0.0.1');
  await site.reload(`${SITE}${TWO}`);
  assert.is((await site.get('/api/consoles', { headers: session.headers })).status, 401);
});

test('a limited user stays with the first console until the next sign-in', async () => {
  const site = await startSite(`${SITE}access * { allowed 127.0.0.1; limited relief; }\n${TWO}`);
  const session = await site.signIn('relief');
  const names = async () =>
    (await site.get('/api/consoles', { headers: session.headers })).json.map(({ name }) => name);
  assert.equal(await names(), ['one', 'two']);
  await session.open('/two');
  assert.equal(await names(), ['two']);
  assert.is((await (await session.open('/one')).closed)[0], 4404);
  assert.match(
    (await site.get('/api/consoles/one/output', { headers: session.headers })).text,
    'limited to two',
  );
  await (await (await site.signIn('relief')).open('/one')).event('hello');
});

test('behind a proxy on a Unix socket, everyone signs in and the public URL is accepted', async () => {
  const origin = 'https://consoles.test';
  const server = await startServer(`${SITE.replace('allowed', 'trusted')}${TWO}`, {
    args: ['--http', './web.socket', '--http-origin', origin],
    files: { 'conserver.passwd': PASSWD },
  });
  const proxy = client({ socketPath: join(server.dir, 'web.socket') });
  for (const path of ['/api/consoles', '/metrics']) assert.is((await proxy.get(path)).status, 401);
  for (const host of ['consoles.test', 'localhost']) {
    const { setCookie, headers } = await proxy.signIn('watcher', { headers: { host, origin } });
    assert.match(setCookie, '; Secure');
    assert.is(
      (await proxy.get('/api/consoles', { headers: { ...headers, host } })).json[0].right,
      'watch',
    );
  }
  const { headers } = await proxy.signIn();
  assert.is((await proxy.get('/api/consoles', { headers, auth: 'for:the proxy' })).status, 200);
  const inClear = { 'x-forwarded-proto': 'http' };
  assert.match(await failure(proxy.signIn('watcher', { headers: inClear })), 'not taken in clear');
  const downgraded = { host: 'localhost', origin: 'http://consoles.test' };
  assert.match(await failure(proxy.signIn('watcher', { headers: downgraded })), '403');
});

testWith('openssl')(
  'TLS uses sslcredentials, follows a reload, and can ask for a certificate',
  async () => {
    const [first, second] = [selfSigned('first.test'), selfSigned('second.test')];
    const config = (path, more = '') =>
      `config * { sslcredentials ${path}; ${more} }\n${SITE}${TWO}`;
    const site = await startSite(config(first.path));
    const trusting = (ca) => client({ host: '127.0.0.1', port: site.httpPort, secure: true, ca });
    const session = await trusting(first.pem).signIn();
    assert.match(session.setCookie, '; Secure');
    const viewer = await session.open('/one');
    assert.is(
      (await trusting(first.pem).get('/', { headers: { host: 'first.test' } })).status,
      200,
    );
    assert.is((await site.get('/healthz')).status, 200);

    await site.reload(config(second.path));
    assert.is((await trusting(second.pem).get('/healthz')).certificate.subject.CN, 'second.test');
    viewer.command({ type: 'take' });
    await viewer.becomes('typing');

    await site.reload(
      config(second.path, `sslreqclientcert yes; sslcacertificatefile ${first.path};`),
    );
    const showing = (pem) => trusting(second.pem).get('/healthz', { cert: pem, key: pem });
    assert.is((await showing(first.pem)).status, 200);
    for (const pem of [undefined, second.pem])
      assert.is.not(await failure(showing(pem)), 'no failure');
  },
);
