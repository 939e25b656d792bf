import { execFileSync } from 'node:child_process';
import {
  createReadStream,
  mkdirSync,
  openSync,
  closeSync,
  constants,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { assert, defer, tempDir, test, testWith, until } from '../support/harness';
import { Transcript } from '../support/peers';
import { attach } from '../support/session';
import { memoryMiB, timesSaid } from '../support/sites';
import { pour, strainedSite } from './site';

async function staysUsable(server, device) {
  const viewer = await attach(server, 'c');
  device.send('usable');
  await viewer.expect('usable');
  viewer.escape('p');
  await viewer.expect('usable');
  viewer.socket.destroy();
}

testWith('root', 'unshare')(
  'a full disk leaves the console usable; the gap is marked and logging resumes',
  async () => {
    const dir = tempDir();
    mkdirSync(join(dir, 'disk'));
    const mount = 'mount -n -t tmpfs -o size=12m tmpfs disk && exec "$@"';
    const { server, device, othersWork } = await strainedSite('logfile disk/c.log;', {
      dir,
      wrap: (argv) => ['unshare', '--mount', 'sh', '-c', mount, 'sh', ...argv],
    });
    const disk = `/proc/${server.pid}/root${dir}/disk`;
    const log = () => readFileSync(join(disk, 'c.log'), 'latin1');
    await until(() => log().includes('Console up'));
    assert.throws(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(13 * 2 ** 20)), /ENOSPC/);

    const before = memoryMiB(server.pid);
    await pour(device, 64);
    await server.said('no space left on device');
    await staysUsable(server, device);
    await othersWork();
    assert.ok(memoryMiB(server.pid) - before < 60);

    rmSync(join(disk, 'filler'));
    await server.said('is being written again');
    device.send('afterwards');
    await until(() => log().endsWith('afterwards'));
    const [, kept, lost] =
      /^\[-- Console up.*\r\n([^[]*)\[-- Logging resumed \(no space left on device\): (\d+) bytes lost/.exec(
        log(),
      );
    assert.is(kept.length + Number(lost), 64 * 2 ** 20 + 'usable'.length);
    assert.is(timesSaid(server, 'cannot write'), 1);
  },
);

test('a log that blocks stops neither the server nor its shutdown', async () => {
  const dir = tempDir();
  execFileSync('mkfifo', [join(dir, 'fifo')]);
  const neverRead = openSync(join(dir, 'fifo'), constants.O_RDONLY | constants.O_NONBLOCK);
  defer(() => closeSync(neverRead));
  const { server, device, othersWork } = await strainedSite('logfile fifo;', { dir });
  await pour(device, 16);
  await staysUsable(server, device);
  await othersWork();
  assert.is(timesSaid(server, 'cannot write'), 1);
  assert.is(await server.stop(), 0);
  assert.match(server.text, /fifo: \d+ bytes were never written/);
});

test('a FIFO whose reader comes late gets everything', async () => {
  const dir = tempDir();
  execFileSync('mkfifo', [join(dir, 'fifo')]);
  const { server, device } = await strainedSite('logfile fifo;', { dir });
  device.send('early words');
  await server.said('cannot write');
  const reader = new Transcript();
  createReadStream(join(dir, 'fifo')).on('data', (bytes) => reader.add(bytes));
  await reader.expect('early words');
});
