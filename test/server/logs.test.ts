import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { assert, test } from '../support/harness';
import { fakeDevice } from '../support/line';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, onDevice } from '../support/sites';

async function logged(keywords, more = '') {
  const device = fakeDevice();
  const server = await startServer(
    `${OPEN_SITE} ${more} console c { ${onDevice(device)} logfile &.log; ${keywords} }`,
  );
  await becomes(server, 'c', 'up');
  return { device, server };
}

const withoutDates = (log) => log.replace(/\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}/g, 'DATE');

test("the log has conserver's markers and line stamps [keywords: timestamp]", async () => {
  const { device, server } = await logged('timestamp 2labt;', 'task x { cmd true; }');
  const viewer = await attach(server, 'c');
  device.send('1\n2\n3');
  await viewer.expect('3');
  viewer.escape('l0');
  viewer.escape('!x');
  await viewer.expect('exit(0)');
  await server.stop();
  assert.equal(
    withoutDates(server.read('c.log'))
      .replace(/pid \d+/g, 'pid N')
      .split('\r\n')
      .sort(),
    [
      '[-- Console up -- DATE]',
      '[-- operator@localhost attached -- DATE]',
      "1\n2\n[DATE]3[-- break #0(1) sent -- `\\z' -- DATE]",
      "[-- task started: pid N -- `true' -- DATE]",
      '[-- task terminated: pid N: exit(0) -- DATE]',
      '[-- Console down -- DATE]',
      '[-- operator@localhost detached -- DATE]',
      '',
    ].sort(),
  );
});

test('rotation under load neither loses nor repeats a byte [keywords: logfilemax]', async () => {
  const { device, server } = await logged('logfilemax 16k;');
  const viewer = await attach(server, 'c');
  const text = `${Array.from({ length: 100_000 }, (_, index) => `line ${index}\n`).join('')}end\n`;
  device.send(text);
  await viewer.expect('end\n');
  await server.stop();
  const rotated = readdirSync(server.dir).filter((name) => name.startsWith('c.log-'));
  const whole = [...rotated.sort(), 'c.log'].map(server.read).join('');
  assert.ok(rotated.length >= 2);
  assert.ok(whole.replace(/\[-- Console (up|down).*\r\n/g, '') === text);
});

test('the unified log stars lines that someone is typing on, and unloved prints the rest [keywords: config.unifiedlog, options.unloved]', async () => {
  const { device, server } = await logged('options unloved;', 'config * { unifiedlog all.log; }');
  device.send('alone\r\n');
  await server.said('c: alone\r\n');
  await attach(server, 'c');
  device.send('in com');
  device.send('pany\r\n');
  assert.is(await server.fileShows('all.log', 'company'), 'c: alone\r\nc*: in company\r\n');
  assert.not.match(server.text, 'company');
});

test('SIGUSR2 moves on to a new file after logrotate', async () => {
  const { device, server } = await logged('');
  device.send('before');
  await server.fileShows('c.log', 'before');
  renameSync(join(server.dir, 'c.log'), join(server.dir, 'c.log.1'));
  server.child.kill('SIGUSR2');
  await server.said('processing SIGUSR2');
  await attach(server, 'c');
  device.send('after');
  assert.match(await server.fileShows('c.log', 'after'), /^after/);
  assert.match(server.read('c.log.1'), /before$/);
});

test('SIGTERM loses no byte that a viewer has seen, and tells the viewer', async () => {
  const { device, server } = await logged('');
  const viewer = await attach(server, 'c');
  device.send('last words');
  await viewer.expect('last words');
  assert.is(await server.stop(), 0);
  assert.match(server.read('c.log'), 'last words[-- Console down');
  await viewer.expect('Console server shutting down');
});
