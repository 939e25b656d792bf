// Driving a console by HTTP: input, tasks and waiting; and the API's description.
import { randomBytes } from 'node:crypto';
import { assert, test, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { checkReply, DESCRIPTION } from './openapi';
import { deviceConsole, SITE, startSite, UNPLUGGED } from './support';

async function startBoard(more = '') {
  const device = fakeDevice();
  const site = await startSite(`${SITE}${more}${deviceConsole('b', device)}`);
  await site.isUp('b');
  const { headers } = await site.signIn();
  const ask = (method, path, body) =>
    site.request(method, `/api/consoles/${path}`, { headers, body });
  const isWatched = () => until(async () => (await site.state('b')).viewers.length > 0);
  return { device, site, ask, isWatched };
}

test("input is typed under the seat's rules, and output goes on from its position", async () => {
  const { device, site, ask } = await startBoard(
    `console gone { ${UNPLUGGED} } console lazy { type exec; exec cat; options ondemand; }`,
  );
  device.send('old # ');
  await until(async () => (await site.state('b')).lastLine === 'old #');
  const every = String.fromCharCode(...Array(256).keys()).repeat(40);
  const { json } = await ask('POST', 'b/input', Buffer.from(every, 'latin1'));
  assert.is(json.position, 6);
  assert.is(await device.expect(every), every);
  device.send('new # ');
  await until(async () => (await site.state('b')).lastLine === 'old # new #');
  // What has come already is found in the shortest time, even by the server's first search.
  const found = (await ask('GET', `b/expect?from=6&epoch=${json.epoch}&expect=%23+&timeout=0.1`))
    .json;
  assert.is(found.error, undefined);
  assert.equal([found.position, found.match.before], [12, 'new ']);
  assert.is((await ask('GET', 'b/history?from=6&format=raw')).text, 'new # ');

  const writer = await (await site.signIn('relief')).open('/b');
  writer.command({ type: 'take' });
  await writer.becomes('typing');
  const status = async (as, query = '') =>
    (await site.post(`/api/consoles/b/input${query}`, { as, body: as })).status;
  assert.equal(
    [await status('watcher'), await status('guest'), await status('operator')],
    [403, 404, 409],
  );
  assert.is(await status('operator', '?force=true'), 200);
  assert.is(await device.expect('operator'), 'operator');
  assert.equal(
    (await site.state('b')).viewers.map(({ role }) => role),
    ['typing'],
  );

  assert.match(
    (await ask('POST', 'gone/input', 'x')).json.error,
    /gone is down: .*no such file.*wait=true/,
  );
  assert.is((await ask('POST', 'lazy/input?expect=awake', 'awake\r')).status, 200);

  device.channel.pause();
  const late = await ask('POST', 'b/input?timeout=0.2&force=true', 'x'.repeat(500_000));
  assert.match(`${late.status} ${late.json.error}`, /^504 the line has not taken \d+ of 500000/);
});

test('a wait passes over the echo, also of an earlier request, and a failure shows the last lines', async () => {
  const { device, ask, isWatched } = await startBoard();
  const answer = ask(
    'POST',
    'b/input?expect=FAIL&regex=PASS+(%5Cd%2B)%5Cn&timeout=30',
    'echo PASS 1$x\r',
  );
  await device.expect('\r');
  device.send('echo PASS 1$x\r\n\x1b[32mPASS\x1b[0m 12\r\n');
  const { index, groups } = (await answer).json.match;
  assert.equal([index, groups], [1, ['12']]);

  const { position } = (await ask('POST', 'b/input', 'false && echo PASS\r')).json;
  device.send('false && echo PASS\r\n# ');
  await ask('GET', `b/expect?from=${position}&expect=%23&timeout=30`);
  const late = await ask('GET', `b/expect?from=${position}&expect=PASS&timeout=0.5`);
  assert.equal(
    [late.status, late.json.error, late.json.lastLines],
    [
      504,
      'expected "PASS" within 0.5 s, got "PASS" only as an echo of what was sent',
      ['false && echo PASS', '#'],
    ],
  );

  const aborted = ask('GET', 'b/expect?expect=login:&abort=Kernel+panic&timeout=600');
  await isWatched();
  device.send('\r\nKernel panic - not syncing\r\n');
  assert.equal(
    [(await aborted).status, (await aborted).json.lastLines],
    [422, ['Kernel panic - not syncing']],
  );

  const dropped = ask('GET', 'b/expect?expect=login:&timeout=600');
  await isWatched();
  await ask('POST', 'b/down');
  assert.match((await dropped).json.error, 'b went down: taken down by operator');
  const patient = ask('POST', 'b/input?wait=true&expect=login:&timeout=30', 'hello');
  await isWatched();
  await ask('POST', 'b/up');
  await device.expect('hello');
  device.send('login:');
  assert.is((await patient).status, 200);

  const cutOff = ask('POST', 'b/input', 'x'.repeat(1_000_000));
  device.once('change', () => device.unplug());
  assert.match((await cutOff).json.error, /^\d+ bytes of the input were dropped: /);
});

test('a task runs to its end, and a mistaken request types nothing', async () => {
  const { device, ask } = await startBoard(
    'task p { cmd "echo cycled"; } task f { cmd "echo no power; exit 3"; }',
  );
  assert.is((await ask('POST', 'b/task?id=p')).json.output, 'cycled\n');
  assert.equal((await ask('POST', 'b/task?id=f')).json, {
    error: 'task f ended with exit(3)',
    output: 'no power\n',
  });
  for (const [method, path, words, body] of [
    ['POST', 'task?id=x', 'it has f, p'],
    ['POST', 'input', '--data-binary'],
    ['POST', 'input?regex=(a', 'not a regular expression', 'x'],
    ['POST', 'input?abort=a', 'say what to wait for', 'x'],
    ['GET', 'expect', 'say what to wait for'],
    ['GET', 'expect?expect=', '1 to 1024 characters'],
    ['GET', 'expect?expect=a&timeout=soon', 'a number from 0.1 to 86400'],
    ['GET', 'expect?expect=a&from=9', 'no position 9'],
    ['GET', 'expect?expect=a&since=never', '"since"'],
  ]) {
    const { status, json } = await ask(method, `b/${path}`, body);
    assert.is(status, 400, path);
    assert.match(json.error, words);
  }
  assert.is(device.text, '');
});

test('the description is served, and a reply that departs from it is caught', async () => {
  const site = await startSite(`${SITE}console b { type noop; }`);
  assert.equal((await site.get('/api/openapi.json')).json, DESCRIPTION);
  const ids = Object.values(DESCRIPTION.paths).flatMap((path) =>
    Object.values(path).map(({ operationId }) => operationId),
  );
  assert.is(new Set(ids).size, ids.length);
  const headers = { 'content-type': 'application/json' };
  for (const [status, reply, words] of [
    [200, { position: 1 }, /lacks epoch/],
    [200, { position: '1', epoch: '' }, /position is "1"/],
    [200, { position: 1, epoch: '', extra: 1 }, /extra is not described/],
    [418, {}, /418 .* is not described/],
  ])
    assert.throws(
      () =>
        checkReply('POST', '/api/consoles/b/input', {
          status,
          headers,
          text: JSON.stringify(reply),
        }),
      words,
    );
});

test("a pattern that is too slow for the output keeps its time limit, and leaves others' thread free", async () => {
  const { device, site, ask } = await startBoard();
  const slow = Array.from({ length: 16 }, (_, at) => `regex=(.%3F){450}a[ab]{${at + 30}}%5Cd`);
  // Text without a period, so that no state of the search is met twice.
  const noise = randomBytes(4000).reduce((text, byte) => text + 'ab'[byte & 1], '');
  device.send(`${noise}end`);
  await until(async () => (await site.state('b')).lastLine !== '');
  const late = await ask('GET', `b/expect?from=0&timeout=1&${slow.join('&')}`);
  assert.equal([late.status, /too slow/.test(late.json.error)], [504, true], late.text);
  assert.is((await ask('GET', 'b/expect?from=0&timeout=30&regex=e.d')).status, 200);
});
