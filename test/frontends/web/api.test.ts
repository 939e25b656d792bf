import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, tempDir, test, testWith, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { run } from '../../support/peers';
import { deviceConsole, PASSWORD, SITE, startSite, UNPLUGGED } from './support';

const [operator, relief, watcher, guest] = ['operator', 'relief', 'watcher', 'guest'].map((as) => ({
  as,
}));

async function oneConsole(more = '', others = '') {
  const device = fakeDevice();
  const site = await startSite(`${SITE}${others}${deviceConsole('web1', device, more)}`);
  await site.isUp('web1');
  return { device, site };
}

test('the list has what each user may see: state, reason, viewers and the last line', async () => {
  const { device, site } = await oneConsole(
    'aliases www;',
    `console gone { type device; device /nonexistent/tty; baud 9600; parity none; ro ""; }
     console "rack/1 %" { type noop; ro ""; options !login; motd "in repair"; }
     console spare { ${UNPLUGGED} ro ""; options ondemand; }`,
  );
  device.send('booting\r\n\x1b[1;32m 10%\r\x1b]0;title\x07donx\be\x1b[0m \xe2\x9c\x93\r\n\r\n');
  await (await site.signIn('watcher')).open('/web1');
  await until(async () => (await site.state('web1')).lastLine === 'done ✓');

  const all = (await site.get('/api/consoles', operator)).json;
  assert.equal(
    all.map(({ name }) => name),
    ['gone', 'rack/1 %', 'spare', 'web1'],
  );
  assert.equal(
    all.map(({ idle }) => idle),
    [false, false, true, false],
  );
  assert.is(all[0].state, 'down');
  assert.match(all[0].reason, '/nonexistent/tty');
  assert.is(all[0].lastActivity, null);

  const [{ lastActivity, ...only }, ...rest] = (await site.get('/api/consoles', watcher)).json;
  assert.equal(rest, []);
  assert.ok(Math.abs(Date.now() - Date.parse(lastActivity)) < 120_000);
  assert.equal(only, {
    name: 'web1',
    aliases: ['www'],
    type: 'device',
    state: 'up',
    reason: null,
    idle: false,
    held: false,
    right: 'watch',
    viewers: [{ user: 'watcher', host: '127.0.0.1', role: 'watching' }],
    lastLine: 'done ✓',
    alerts: [],
  });
  assert.equal((await site.get('/api/consoles', guest)).json, []);
  assert.is((await site.state('WWW')).name, 'web1');

  const [hidden, absent] = [
    await site.get('/api/consoles/gone', watcher),
    await site.get('/api/consoles/none', watcher),
  ];
  assert.equal([hidden.status, hidden.text.replace('gone', 'none')], [404, absent.text]);
  const closed = await site.get('/api/consoles/rack%2F1%20%25/output', operator);
  assert.equal([closed.status, closed.json], [403, { error: 'in repair' }]);
});

test('down, up and break need the right to write, and bump nobody unasked', async () => {
  const { device, site } = await oneConsole(
    '',
    `break 2 { string "sysrq"; } console gone { ${UNPLUGGED} }`,
  );
  const post = async (action, user) =>
    (await site.post(`/api/consoles/web1/${action}`, user)).status;
  for (const action of ['up', 'down', 'break']) {
    assert.equal(
      [await post(action, watcher), await post(action, guest), await post(action)],
      [403, 404, 401],
    );
  }
  const down = (await site.post('/api/consoles/web1/down', operator)).json;
  assert.equal(
    [down.state, down.reason, down.viewers],
    ['down', 'taken down by operator@127.0.0.1', []],
  );
  assert.is(await post('break', operator), 502);
  assert.is((await site.post('/api/consoles/web1/up', operator)).json.state, 'up');

  const writer = await (await site.signIn('relief')).open('/web1');
  writer.command({ type: 'take' });
  await writer.becomes('typing');
  assert.equal([await post('break?slot=2', operator), await post('down', operator)], [409, 409]);
  assert.is(await post('break?slot=2', relief), 200);
  await device.expect('sysrq');
  assert.is(await post('break?slot=2&force=true', operator), 200);
  await device.expect('sysrq');
  await writer.event('notice', ({ text }) => text === 'operator@127.0.0.1 sent a break.');
  assert.equal((await site.state('web1')).viewers, [
    { user: 'relief', host: '127.0.0.1', role: 'typing' },
  ]);
  assert.is(device.text, 'sysrqsysrq');

  assert.match(
    (await site.post('/api/consoles/gone/up', operator)).json.error,
    'gone stays down: ',
  );
});

test('a mistaken request is told what is wrong, and does nothing', async () => {
  const { device, site } = await oneConsole();
  for (const [method, path, status, words, body] of [
    ['GET', '/api/consoles/web1/down', 405, 'use POST'],
    ['POST', '/api/consoles', 405, 'use GET'],
    ['POST', '/api/consoles/web1/break?slto=2', 400, 'takes slot and force'],
    ['POST', '/api/consoles/web1/break?slot=%25', 400, 'no break in slot'],
    ['POST', '/api/consoles/web1/break', 400, 'takes no body', 'slot=2'],
    ['POST', '/api/consoles/web1/down?force=perhaps', 400, 'true or false'],
    ['GET', '/api/consoles/web1/output?lines=-1', 400, 'from 1 to 10000'],
    ['GET', '/api/consoles/web1/log', 404, 'has no log file'],
    ['GET', '/api/consoles/%e0', 400, '%25'],
    ['GET', '/api/consoles/web1/constructor', 404, 'nothing at this path'],
    ['GET', '/assets/../serve.js', 404, 'no such file'],
    ['POST', '/api/session', 400, 'JSON object', '{"user":'],
    ['POST', '/api/session', 413, 'at most 4096', 'x'.repeat(5000)],
  ]) {
    const answer = await site.request(method, path, { ...operator, body });
    assert.is(answer.status, status, `${method} ${path}: ${answer.text}`);
    assert.match(answer.text, words);
  }
  assert.equal([(await site.state('web1')).state, device.text], ['up', '']);
});

test('output and the log come back byte for byte, to those with rights on all that is in it', async () => {
  const dir = tempDir();
  execFileSync('mkfifo', [join(dir, 'fifo')]);
  const { device, site } = await oneConsole(
    'logfile web1.log;',
    `console open { ${UNPLUGGED} logfile shared.log; }
     console secret { ${UNPLUGGED} logfile shared.log; ro ""; }
     console piped { ${UNPLUGGED} logfile ${dir}/fifo; }
     console null { ${UNPLUGGED} logfile /dev/null; }`,
  );
  const every = Buffer.from(Array.from({ length: 150_000 }, (_, index) => index % 256));
  device.send(Buffer.concat([every, Buffer.from('\none\r\ntwo\r\nthree\r\n')]));
  await until(async () => (await site.state('web1')).lastLine === 'three');
  assert.is(
    (await site.get('/api/consoles/web1/output?lines=2', watcher)).text,
    'two\r\nthree\r\n',
  );

  const log = await site.get('/api/consoles/web1/log', watcher);
  assert.is(log.headers['content-disposition'], 'attachment; filename="web1.log"');
  assert.ok(log.bytes.includes(every));
  assert.is(log.bytes.toString('latin1'), site.read('web1.log'));

  const status = async (name, user) => (await site.get(`/api/consoles/${name}/log`, user)).status;
  assert.equal([await status('web1', guest), await status('web1')], [404, 401]);
  assert.equal([await status('open', watcher), await status('open', operator)], [403, 200]);
  for (const name of ['piped', 'null'])
    assert.match(
      (await site.get(`/api/consoles/${name}/log`, operator)).text,
      'not a regular file',
    );
});

test('metrics count what happened, for a trusted host or as far as a sign-in reaches', async () => {
  const { device, site } = await oneConsole(
    '',
    String.raw`console "a\"b" { ${UNPLUGGED} ro ""; logfile /nonexistent/log; }`,
  );
  assert.is((await site.get('/healthz')).text, 'ok\n');
  assert.is((await site.get('/metrics')).status, 401);
  assert.is((await site.get('/metrics', { auth: 'guest:wrong' })).status, 401);
  await site.post('/api/consoles/web1/down', operator);
  await site.post('/api/consoles/web1/up', operator);
  const writer = await (await site.signIn()).open('/web1');
  writer.command({ type: 'take' });
  writer.type('abc');
  await device.expect('abc');
  device.send('12345');
  await writer.expect('12345');

  const { text, headers } = await site.get('/metrics', operator);
  assert.match(headers['content-type'], 'version=0.0.4');
  for (const line of [
    'gettyplex_console_up{console="web1"} 1',
    'gettyplex_console_viewers{console="web1"} 1',
    'gettyplex_console_writers{console="web1"} 1',
    'gettyplex_console_output_bytes_total{console="web1"} 5',
    'gettyplex_console_input_bytes_total{console="web1"} 3',
    'gettyplex_console_reopens_total{console="web1"} 1',
    'gettyplex_console_dropped_bytes_total{console="web1"} 0',
    String.raw`gettyplex_console_log_errors_total{console="a\"b"} 1`,
    'gettyplex_failed_logins_total 1',
  ]) {
    assert.ok(text.split('\n').includes(line), `${line} in ${text}`);
  }
  assert.equal(
    [...new Set((await site.get('/metrics', watcher)).text.match(/\{.*\}/g))],
    ['{console="web1"}'],
  );

  await site.reload(site.read('conserver.cf').replace('allowed', 'trusted'));
  assert.match((await site.get('/metrics')).text, String.raw`a\"b`);
  assert.is(
    (await site.get('/metrics', { headers: { 'x-forwarded-for': '192.0.2.1' } })).status,
    401,
  );
  assert.is((await site.get('/api/consoles')).status, 401);
});

testWith('curl')('curl gets in with a name and password, at once or when challenged', async () => {
  const { site } = await oneConsole();
  const curl = async (...args) =>
    JSON.parse(
      (await run('curl', ['-sS', '--noproxy', '*', '-u', `operator:${PASSWORD}`, ...args])).stdout,
    );
  assert.is((await curl('--anyauth', `${site.url}/api/consoles`))[0].name, 'web1');
  assert.is(
    (await curl('--http2', '-X', 'POST', `${site.url}/api/consoles/web1/down`)).state,
    'down',
  );
});

test('a server that is stopping says so, and does not deny its consoles', async () => {
  const linger = `trap 'until [ -e go ]; do sleep 0.05; done; exit' HUP; echo trapped; read x`;
  const site = await startSite(`${SITE}console slow { type exec; exec "exec sh ./linger"; }`, {
    files: { linger },
  });
  await until(async () => (await site.state('slow')).lastLine === 'trapped');
  const stopped = site.stop();
  await until(async () => (await site.get('/healthz')).status === 503);
  const { status, json } = await site.get('/api/consoles/slow', operator);
  assert.equal([status, json], [503, { error: 'the server is stopping' }]);
  writeFileSync(join(site.dir, 'go'), '');
  assert.is(await stopped, 0);
});
