import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { lastPlainLine } from '../../src/records/plain-text';
import { TextWatch } from '../../src/records/alerts/text-watch';
import { SITE, deviceConsole, startSite, UNPLUGGED } from '../frontends/web/support';
import { assert, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { check } from '../support/property';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';

function firstReport(text, reads) {
  const lines = [];
  let wanted = true;
  const watch = new TextWatch();
  const sighted = () => wanted && !(wanted = false);
  watch.watchFor([
    { text: Buffer.from(text), sighted, report: (line) => lines.push(String(line)) },
  ]);
  for (const read of reads) {
    const bytes = Buffer.from(read);
    watch.push(bytes);
    bytes.fill(0);
  }
  watch.flush();
  return lines;
}

test('a text and its line are found however the reads split them', () => {
  const of = (letters, limits) => fc.string({ unit: fc.constantFrom(...letters), ...limits });
  check(
    fc.property(
      of('ab', { minLength: 1, maxLength: 6 }),
      fc.array(of('aab \n'), { maxLength: 30 }),
      (text, reads) => {
        const line = reads
          .join('')
          .split('\n')
          .find((candidate) => candidate.includes(text));
        assert.equal(firstReport(text, reads), line === undefined ? [] : [line]);
      },
    ),
    1000,
  );
});

test('a text that colours have split is found at any cut, and only once', () => {
  const output = '\x1b]0;title\x07[ \x1b[1;31mKernel\x1b[0m\x1b(B panic\x1b[K\x1b[m ]\r\n';
  for (let size = 1; size <= output.length; size++) {
    const reads = output.match(new RegExp(`[^]{1,${size}}`, 'g'));
    const shown = (text) =>
      firstReport(text, reads).map((line) => lastPlainLine(Buffer.from(line)));
    assert.equal(shown('Kernel panic'), ['[ Kernel panic ]']);
    assert.is(shown('title').length, 1);
  }
  let sightings = 0;
  const watch = new TextWatch();
  watch.watchFor([{ text: Buffer.from('Kernel panic'), sighted: () => ++sightings < 0 }]);
  for (const character of output.repeat(2)) watch.push(Buffer.from(character));
  assert.is(sightings, 2);
});

test('of an endless line, the part around the text is reported', () => {
  for (const before of [65_533, 200_000]) {
    const stream = `${'<'.repeat(before)}panic${'>'.repeat(100_000)}`;
    assert.equal(firstReport('panic', [stream]), [`${'<'.repeat(512)}panic${'>'.repeat(512)}`]);
  }
});

test('the last line of any output is free of control characters', () => {
  const pieces = fc.oneof(
    fc.constantFrom('\x1b', '\x1b[', '\x1b]', '\r', '\n', '\b', '\x9b', '\u202e'),
    fc.string(),
  );
  check(
    fc.property(fc.array(pieces), (output) => {
      assert.not.match(lastPlainLine(Buffer.from(output.join(''))), /[\x00-\x1f\x7f-\x9f\u202e]/);
    }),
  );
});

async function alerting(ini) {
  const devices = { one: fakeDevice(), two: fakeDevice() };
  const consoles = Object.entries(devices).map(
    ([name, { path }]) =>
      `console ${name} { type device; device ${path}; baud 9600; parity none; }`,
  );
  const server = await startServer(OPEN_SITE + consoles.join('\n'), {
    args: ['--settings', 'gettyplex.ini'],
    files: { 'gettyplex.ini': ini },
  });
  const viewer = await attach(server, 'one');
  await attach(server, 'two');
  return { server, viewer, ...devices };
}

const RECORD = `'printf "%s|%s|%s\\n" "$GETTYPLEX_CONSOLE" "$GETTYPLEX_ALERT" "$GETTYPLEX_LINE" >> fired'`;

test('an alert runs its command once per console and interval, with the line as data', async () => {
  const { server, viewer, one, two } = await alerting(
    `[console *]\nalert = Kernel panic\nalert = login:\nalert-command = ${RECORD}\n`,
  );
  one.send('ok\r\n\x1b[31m[1.5] Kernel pa');
  await viewer.expect('Kernel pa');
  one.send('nic $(touch made) `touch made`; "\x00\x1b[0m\r\nafter\r\n');
  const first = 'one|Kernel panic|[1.5] Kernel panic $(touch made) `touch made`; "\n';
  await server.fileShows('fired', first);

  await server.reload();
  one.send('Kernel panic again\r\n');
  await viewer.expect('again');
  two.send('Kernel panic too\r\n');
  await server.fileShows('fired', 'too\n');
  one.send('host login: ');
  const fired = await server.fileShows('fired', 'host login:\n');
  assert.is(fired, `${first}two|Kernel panic|Kernel panic too\none|login:|host login:\n`);
  assert.not(existsSync(join(server.dir, 'made')));
});

test('a failing command is logged, a reload changes the alerts, and a stop loses none', async () => {
  const { server, viewer, one, two } = await alerting(
    `[console one]\nalert = Oops\nalert-interval = 0\nalert-command = 'echo no pager >&2; exit 4'\n`,
  );
  two.send('Oops\n');
  for (let round = 0; round < 2; round++) {
    one.send('Oops\n');
    await server.expect(
      '[one] the command for alert "Oops" failed: it exited with status 4: no pager',
    );
  }
  assert.not.match(server.text, '[two] alert');

  writeFileSync(
    join(server.dir, 'gettyplex.ini'),
    `[console one]\nalert = BUG\nalert-command = ${RECORD}\n`,
  );
  await server.reload();
  one.send('Oops\nBUG at the very end');
  await viewer.expect('very end');
  await server.stop();
  assert.is(server.read('fired'), 'one|BUG|BUG at the very end\n');
  assert.is(server.text.match(/\] alert "Oops"/g).length, 2);
});

test('patterns, expressions and lasting states alert, and show in the API, metrics and history', async () => {
  const [web1, db1] = [fakeDevice(), fakeDevice()];
  const consoles = `${deviceConsole('web1', web1)}${deviceConsole('db1', db1)}
    console web2 { ${UNPLUGGED} } console web3 { ${UNPLUGGED} options ondemand; }`;
  const ini = `[console WEB*]
    alert-regex = '^Killed process \\d+ \\(java\\)$'
    alert-regex = '(x+x+)+y|login: $'
    alert-down = 1
    alert-interval = 0
    alert-command = ${RECORD}
    [console db[0-9]]
    alert = Oops
    alert-silent = 1
    alert-command = none
    [console *]
    alert = Oops
    alert-command = true`;
  const site = await startSite(SITE + consoles, {
    args: ['--settings', 'gettyplex.ini', '--history', 'history'],
    files: { 'gettyplex.ini': ini },
  });
  const alerts = async (name) =>
    (await site.state(name)).alerts.map(({ text, line, active }) => [text, line, active]);
  await Promise.all([site.isUp('web1'), site.isUp('db1')]);
  db1.send('Killed process 1 (java)\r\n');
  web1.send(`${'x'.repeat(5000)}\r\nnot Killed process 2 (java)\r\nKilled \x1b[31mpro`);
  await until(async () => (await site.state('web1')).lastLine === 'Killed pro');
  web1.send('cess\x1b[m 3 (java)\r\nweb1 login: ');
  for (const text of ['login:\n', '(java)\n']) await site.fileShows('fired', text);
  assert.equal((await site.fileShows('fired', 'web2')).trim().split('\n').sort(), [
    'web1|(x+x+)+y|login: $|web1 login:',
    'web1|^Killed process \\d+ \\(java\\)$|Killed process 3 (java)',
    'web2|down for 1 second|',
  ]);
  assert.equal(await alerts('web2'), [['down for 1 second', '', true]]);
  assert.equal(await alerts('web3'), []);

  await site.said('[db1] alert "silent for 1 second"');
  db1.send('an Oops\r\n');
  await site.said('[db1] alert "Oops"');
  await until(async () => (await alerts('db1')).every(([, , active]) => !active));
  assert.equal(await alerts('db1'), [
    ['Oops', 'an Oops', false],
    ['silent for 1 second', '', false],
  ]);
  const metrics = await site.metrics();
  assert.match(metrics, 'alerts_total{console="db1",alert="Oops"} 1\n');
  assert.match(metrics, 'alerts_total{console="web1",alert="down for 1 second"} 0\n');
  const { json } = await site.get('/api/consoles/db1/history', { as: 'watcher' });
  assert.equal(
    json.entries.filter(({ event }) => event === 'alert').map(({ text }) => text),
    ['alert: silent for 1 second', 'alert: Oops'],
  );
});
