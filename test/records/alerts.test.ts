import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { lastPlainLine } from '../../src/records/plain-text';
import { TextWatch } from '../../src/records/alerts/text-watch';
import { assert, test } from '../support/harness';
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
