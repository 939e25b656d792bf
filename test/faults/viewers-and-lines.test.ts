import { statSync } from 'node:fs';
import { join } from 'node:path';
import { assert, tempDir, test, until } from '../support/harness';
import { attach } from '../support/session';
import { farEnd, memoryMiB, timesSaid } from '../support/sites';
import { pour, strainedSite } from './site';

test('a viewer that stops reading in a flood costs bounded memory, and is told what it lost', async () => {
  const { server, device, othersWork } = await strainedSite();
  const stalled = await attach(server, 'c');
  stalled.socket.pause();
  const before = memoryMiB(server.pid);
  await pour(device, 128);
  await othersWork();
  device.send('the end');
  await until(() => statSync(join(server.dir, 'c.log')).size > 128 * 2 ** 20 + 'the end'.length);
  assert.ok(memoryMiB(server.pid) - before < 80, `grew by ${memoryMiB(server.pid) - before} MiB`);
  stalled.socket.resume();
  await stalled.expect('the end');
  const [notice, lost] = /(?:\r\n)?\[-- (\d+) bytes lost[^\]]*\]\r\n/.exec(stalled.text);
  assert.is(stalled.text.length - notice.length + Number(lost), 128 * 2 ** 20 + 'the end'.length);
});

test('viewers that are reset mid-output disturb nobody', async () => {
  const { server, device, othersWork } = await strainedSite('logfile c.log;', { args: ['-E'] });
  for (let round = 0; round < 5; round++) {
    const viewers = [
      await attach(server.port, 'c', { tls: false }),
      await attach(server.port, 'c'),
      await attach(server, 'c'),
    ];
    const pouring = pour(device, 1);
    await viewers[0].expect('fox');
    viewers[0].socket.resetAndDestroy();
    for (const { socket } of viewers) socket.destroy();
    await pouring;
  }
  await othersWork();
  await until(() => timesSaid(server, '[c] logout') === 15);
  await until(() => server.read('c.log').replace(/^.*\r\n/, '').length === 5 * 2 ** 20);
});

test('a line that takes no input still answers break and detach, and gets the whole paste later', async () => {
  const { server, device, othersWork } = await strainedSite();
  device.channel.pause();
  const writer = await attach(server, 'c');
  const paste = Buffer.alloc(2 ** 20, '0123456789abcdefg').toString();
  writer.type(paste);
  writer.escape('l1');
  await writer.expect('[halt sent]');
  writer.escape('.');
  await writer.expect('[disconnect]');
  await othersWork();
  device.channel.resume();
  await until(() => device.text.length >= paste.length);
  assert.ok(device.text === paste);
});

test('a line that takes no input does not hold up shutdown', async () => {
  const { server, device } = await strainedSite();
  device.channel.pause();
  const writer = await attach(server, 'c');
  writer.type('x'.repeat(2 ** 20));
  writer.escape('m');
  await writer.expect('MOTD');
  assert.is(await server.stop(), 0);
});

test('a far end that accepts and closes in a loop is backed off from, and logged once', async () => {
  const dir = tempDir();
  const far = await farEnd(join(dir, 'far'), ({ socket }) => socket.destroy());
  const { server, othersWork } = await strainedSite(undefined, {
    dir,
    more: 'console loop { type uds; uds far; initspintimer 60; }',
  });
  await server.said('spinning');
  await othersWork();
  assert.ok(far.peers.length <= 7, `${far.peers.length} connections`);
  assert.is(timesSaid(server, 'console down: far: closed'), 1);
});
