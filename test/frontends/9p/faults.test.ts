// 9P clients that stall or vanish, and a line that takes nothing.
import { MAX_CONNECTIONS, PeerLimits } from '../../../src/frontends/9p/peer-limits';
import { assert, test, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { failureOf, frame, startNinep, T, u16, u32, u64, WRITE } from '../../support/ninep';
import { statusOf } from '../../support/sites';

const MIB = 1024 * 1024;
const LARGE = { size: 65536 + 24 };

const peakMiB = ({ pid }) => statusOf(pid, 'VmHWM') / 1024;
/** Text in which every place is different. */
const numbered = (bytes) =>
  Array.from({ length: bytes / 16 }, (_, index) => `${index}\n`.padStart(16)).join('');

async function site() {
  const device = fakeDevice();
  const server = await startNinep(
    `console=alpha dev=${device.path} uid=operator uid=guest\nconsole=room dev=/dev/null uid=operator\n`,
  );
  return { device, server, healthy: await server.as('operator', LARGE) };
}

/** Sends in steps that the healthy reader keeps up with, and checks that it gets every byte. */
async function flood(device, client, fid, text) {
  for (let at = 0; at < text.length; at += MIB / 2) {
    const step = text.slice(at, at + MIB / 2);
    device.send(step);
    let got = '';
    while (got.length < step.length) got += await client.read(fid, 65536);
    assert.ok(got === step);
  }
}

test('a reader who falls behind is told how much it lost, and nobody else loses', async () => {
  const { server, device, healthy } = await site();
  const slow = await server.as('guest', LARGE);
  const [slowFid, fid] = [await slow.open('alpha'), await healthy.open('alpha')];
  await Promise.all([slow.read(slowFid), healthy.read(fid)]);
  const text = numbered(1.5 * MIB);
  await flood(device, healthy, fid, text);

  const start = await slow.read(slowFid, 3);
  const rest = slow.stream(slowFid, 65536);
  await rest.expect(text.slice(-16));
  assert.ok(start + rest.text === `[${MIB / 2} bytes lost]\n${text.slice(-MIB)}`);
});

test('many stalled fids, and replies that are never read, cost bounded memory', async () => {
  const { server, device, healthy } = await site();
  const hoarder = await server.as('guest', LARGE);
  const fids = [];
  while (fids.length < 128) fids.push(await hoarder.open('alpha'));
  assert.is(await failureOf(hoarder.open('alpha')), 'Too many open files');
  const fid = await healthy.open('alpha');
  await healthy.read(fid);

  hoarder.socket.pause();
  const read = (_, tag) => frame(T.read, tag, u32(fids[tag % 128]), u64(0), u32(65536));
  hoarder.socket.write(Buffer.concat(Array.from({ length: 4000 }, read)));
  const before = peakMiB(server);
  await flood(device, healthy, fid, numbered(1.5 * MIB));
  // Kept whole, the backlogs or the replies would take over 128 MiB.
  assert.ok(peakMiB(server) - before < 120, `it grew by ${peakMiB(server) - before} MiB`);
  hoarder.socket.resume();
  await until(() => hoarder.strays.length > 300);
});

test('clients that are reset in mid-output leave nothing behind', async () => {
  const { server, device, healthy } = await site();
  const watcher = await healthy.watch('alpha');
  const text = numbered(10 * 16384);
  for (let round = 0; round < 10; round++) {
    const doomed = await server.as('guest');
    const reader = await doomed.watch('alpha');
    device.send(text.slice(round * 16384, (round + 1) * 16384));
    await reader.expect(/\d\n/);
    doomed.open('alpha').catch(() => {});
    doomed.socket.resetAndDestroy();
  }
  await until(async () => (await healthy.readFile('alpha')).startsWith('[+operator, operator]'));
  await until(() => watcher.text.replace(/\[.*?\]\n/g, '') === text);
});

test('a line that takes nothing holds up only writes to it, and gets them all later', async () => {
  const { server, device, healthy } = await site();
  device.channel.pause();
  const fid = await healthy.open('alpha', WRITE);
  const text = numbered(5 * MIB);
  const writes = [];
  let answered = 0;
  for (let at = 0; at < text.length; at += 65536)
    writes.push(healthy.write(fid, text.slice(at, at + 65536)).then(() => answered++));
  const flushed = healthy.askWrite(fid, 'never typed');
  await healthy.flush(flushed);
  assert.is(await healthy.readFile('room'), '[+operator]\n');
  assert.ok(answered < writes.length);

  const greedy = await server.as('guest', LARGE);
  const greedyFid = await greedy.open('alpha', WRITE);
  // Each writer has room of its own for one write. What was answered is typed, and nothing else.
  const taken = 'y'.repeat(65536);
  await greedy.write(greedyFid, taken);
  for (let count = 0; count < 130; count++) greedy.askWrite(greedyFid, 'x'.repeat(65536));
  await greedy.closed;
  await server.said('more than 8 MiB of writes wait');

  device.channel.resume();
  await Promise.all(writes);
  await healthy.write(fid, 'end');
  await until(() => device.text.length >= text.length + taken.length + 3);
  assert.ok(device.text.split(taken).length === 2, 'the answered write came whole, and once');
  assert.ok(device.text.replace(taken, '') === `${text}end`);
});

test('a write that waits fails when the line goes', async () => {
  const { device, healthy } = await site();
  device.channel.pause();
  const fid = await healthy.open('alpha', WRITE);
  const writes = Array.from({ length: 70 }, () => healthy.askWrite(fid, 'x'.repeat(65536)));
  await healthy.list();
  device.unplug();
  assert.is(await failureOf(writes.at(-1)), 'i/o error');
});

test("one caller's connections share limits, which end only a greedy one", async () => {
  const { server, healthy } = await site();
  const hoard = async (count) => {
    const client = await server.as('guest');
    const clone = (_, index) => frame(T.walk, index + 100, u32(1), u32(index + 100), u16(0));
    client.socket.write(Buffer.concat(Array.from({ length: count }, clone)));
    return failureOf(client.walk([]));
  };
  for (let count = 0; count < 4; count++) assert.is(await hoard(8000), 'no failure');
  assert.is(await hoard(8000), 'hung up');
  await server.said('its connections together have more than 32768 fids');
  assert.is(await healthy.readFile('room'), '[+operator]\n');
});

test('a caller has a limit of connections', () => {
  const peers = new PeerLimits();
  const join = (uid) =>
    peers.join({ uid, pid: 1 }, { usage: { fids: 0, requests: 0, writeBytes: 0 } });
  const [leave] = Array.from({ length: MAX_CONNECTIONS }, () => join(1000));
  assert.equal([join(1000), typeof join(1001)], [undefined, 'function']);
  leave();
  assert.ok(join(1000));
});
