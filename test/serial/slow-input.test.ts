import { writeSome, readSome } from '../../src/os/descriptor';
import { assert, defer, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, farEnd, onDevice } from '../support/sites';
import { openLink, serveDevice, standstill } from './support';

const numbered = (size) =>
  Array.from({ length: size / 8 }, (_, index) => `${index}\n`.padStart(8)).join('');

/** Has a stand-in port take so many bytes a second, until `hurry`. */
function slowDown(device, bytesPerSecond) {
  const room = Buffer.alloc(bytesPerSecond / 10);
  device.channel.pause();
  const timer = setInterval(
    () => device.add(room.subarray(0, Math.max(0, readSome(device.master, room)))),
    100,
  );
  defer(() => clearInterval(timer));
  return { hurry: () => (clearInterval(timer), device.channel.resume()) };
}

test('a paste reaches a slow on-demand line whole after its writer has left', async () => {
  const [device, paste] = [fakeDevice(), numbered(40_000)];
  const slow = slowDown(device, 1920);
  const server = await startServer(
    `${OPEN_SITE} console c { ${onDevice(device)} baud 19200; options ondemand; }`,
  );
  const viewer = await attach(server, 'c');
  viewer.type(`${paste}\x05c.`);
  // Past two refills of the driver's buffer, each of which takes over two seconds.
  await until(() => device.text.length > 9000);
  slow.hurry();
  await becomes(server, 'c', 'down');
  await until(() => device.text.length >= paste.length);
  assert.is(device.text, paste);
});

test('a reload drops the paste of a writer who may no longer write, attached or gone', async () => {
  const [device, path] = [fakeDevice(), `${tempDir()}/vm`];
  const vm = await farEnd({ path }, ({ socket }) => socket.pause());
  device.channel.pause();
  const site = (users) =>
    `${OPEN_SITE} default * { master 127.0.0.1; rw ${users}; ro *; }
    console port { ${onDevice(device)} } console vm { type uds; uds ${path}; }`;
  const server = await startServer(site('first,next'));
  await becomes(server, 'vm', 'up');
  const stays = await attach(server, 'port', { user: 'first' });
  const leaves = await attach(server, 'vm', { user: 'first' });
  const paste = 'p'.repeat(2 ** 21);
  stays.type(`${paste}\x05cv`);
  leaves.type(`${paste}\x05c.`);
  await Promise.all([stays.expect('version'), leaves.expect('disconnect')]);

  await server.reload(site('next'));
  const dropped = Number(/(\d+) bytes/.exec(await stays.expect('no longer write'))[1]);
  await server.said(/\[vm\] \d+ bytes of input from first@\S+ dropped/);
  for (const name of ['port', 'vm']) (await attach(server, name, { user: 'next' })).type('\x03');
  const far = await vm.next();
  device.channel.resume();
  far.socket.resume();
  assert.is((await device.expect('\x03')).length - 1 + dropped, paste.length);
  assert.ok((await far.expect('\x03')).length < 100_000);
});

test('a program on a link is held up by a stuck line within a few KiB, and loses nothing', async () => {
  const link = `${tempDir()}/link`;
  const { device } = await serveDevice('', { ini: `pty = ${link}\n` });
  device.channel.pause();
  const [{ fd }, all] = [openLink(link), Buffer.from(numbered(200_000))];
  let taken = 0;
  const push = () => (taken += Math.max(0, writeSome(fd, all.subarray(taken))));
  await until(() => push() > 0);
  // The two ptys hold about 20 KiB each.
  assert.ok((await standstill(push)) < 64 * 1024, `it took ${taken}`);
  device.channel.resume();
  await until(() => push() === all.length && device.text.length === all.length);
  assert.is(device.text, String(all));
});
