import { assert, test, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { dial } from '../../support/peers';
import { descriptorsOf, memoryMiB, timesSaid } from '../../support/sites';
import { deviceConsole, pour, SITE, startSite } from './support';

const MiB = 1024 * 1024;

async function twoConsoles(more = '', before = '') {
  const [device, other] = [fakeDevice(), fakeDevice()];
  const consoles = deviceConsole('one', device, more) + deviceConsole('two', other);
  const site = await startSite(SITE + before + consoles);
  await Promise.all([site.isUp('one'), site.isUp('two')]);
  return { device, other, site, session: await site.signIn() };
}

test('all byte values pass both ways, and only from the seat', async () => {
  const { device, site, session } = await twoConsoles();
  const [writer, spy] = [await session.open('/one'), await session.open('/one')];
  const watcher = await (await site.signIn('watcher')).open('/one');
  watcher.command({ type: 'force' });
  for (const viewer of [watcher, spy]) viewer.type('unseated');
  watcher.command({ type: 'task', id: '1' });
  await watcher.event('notice');
  writer.command({ type: 'take' });
  await writer.becomes('typing');
  spy.command({ type: 'take' });
  assert.is((await spy.event('occupied')).by, 'operator@127.0.0.1');
  await writer.event('status', ({ console }) => console.viewers[1].role === 'waiting');

  const every = String.fromCharCode(...Array(256).keys());
  writer.type(every);
  device.send(every);
  await Promise.all([device.expect(every), watcher.expect(every)]);
  assert.equal([device.text, watcher.text], [every, every]);

  writer.ws.send('[not a command');
  assert.is((await writer.closed)[0], 1002);
  await spy.becomes('typing');
  spy.ws.send(Buffer.alloc(MiB));
  await spy.closed;
  assert.is(device.text, every);
});

for (const [where, keywords] of [
  ['a log file', 'logfile one.log;'],
  ['memory', ''],
]) {
  test(`the replay from ${where} joins the live output with no gap and no repeat`, async () => {
    const { device, session } = await twoConsoles(keywords);
    let next = 0;
    const chatter = setInterval(() => {
      for (let burst = 0; burst < 100; burst++) device.send(`line ${next++}\n`);
    }, 1);
    const viewers = [];
    try {
      while (viewers.length < 8) {
        viewers.push(await session.open('/one'));
        await viewers.at(-1).expect(`line ${next + 200}\n`);
      }
    } finally {
      clearInterval(chatter);
    }
    device.send('end\n');
    for (const viewer of viewers) {
      await viewer.expect('end\n');
      const numbers = viewer.text
        .split('\n')
        .slice(1, -2)
        .map((line) => Number(line.slice(5)));
      assert.is(
        numbers.findIndex((number, index) => number !== next - numbers.length + index),
        -1,
      );
    }
    assert.ok((await viewers.at(-1).event('hello')).position > 0);
  });
}

test('a page that comes back gets just what it missed, if that is still at hand', async () => {
  const { device, site, session } = await twoConsoles();
  const first = await session.open('/one');
  const { epoch, position } = await first.event('hello');
  device.send('seen\n');
  await first.expect('seen\n');
  device.send('missed\n');
  await until(async () => (await site.state('one')).lastLine === 'missed');
  for (const [query, continues, text] of [
    [`epoch=${epoch}&position=${position + 5}`, true, 'missed\n'],
    [`epoch=earlier&position=${position + 5}`, false, 'seen\nmissed\n'],
    [`epoch=${epoch}&position=1e9`, false, 'seen\nmissed\n'],
  ]) {
    const again = await session.open(`/one?${query}`);
    assert.is((await again.event('hello')).continues, continues);
    assert.is(await again.expect('missed\n'), text);
  }
});

test('stalled pages in a flood cost bounded memory, and are told what they lost', async () => {
  const { device, other, site, session } = await twoConsoles();
  const stalled = await session.open('/one', { acknowledge: false, keep: false });
  // This one reads nothing, and claims to have shown it all.
  const deaf = await session.open('/one', { keep: false });
  const bystander = await session.open('/two');
  await Promise.all([stalled.event('status'), deaf.event('status')]);
  deaf.ws.pause();
  const flood = async (megabytes) => {
    for (let sent = 0; sent < megabytes; sent++) {
      await pour(device, Buffer.alloc(MiB, 'flood\r\n'));
      deaf.command({ type: 'ack', cost: 1e12 });
    }
  };
  await flood(16);
  const before = memoryMiB(site.pid);
  await flood(48);
  assert.ok(memoryMiB(site.pid) - before < 36, `${before} MiB grew to ${memoryMiB(site.pid)}`);
  assert.ok(stalled.received < MiB / 2);
  other.send('still here');
  await bystander.expect('still here');

  device.send('\nthe end');
  await until(async () => (await site.state('one')).lastLine === 'the end');
  stalled.keep = true;
  stalled.catchUp();
  const { bytes } = await stalled.event('dropped');
  await stalled.expect('the end');
  assert.is(stalled.received + bytes, 64 * MiB + '\nthe end'.length);
  deaf.ws.resume();
  await deaf.event('dropped');
});

test("a task's flood is held back like a line's", async () => {
  const task = 'task y { cmd "yes | head -c 3000000; exit 3"; description "Chatter"; }';
  const { site, session } = await twoConsoles('timestamp t; logfile one.log;', task);
  const writer = await session.open('/one', { acknowledge: false });
  writer.command({ type: 'take' });
  writer.command({ type: 'task', id: 'y' });
  assert.is((await writer.event('task started')).text, 'Chatter');
  await site.fileShows('one.log', 'task terminated');
  assert.ok(writer.owed < MiB);
  writer.catchUp();
  assert.is((await writer.event('task ended')).text, 'exited with status 3');
});

test('pages and downloads that are reset mid-output leave nothing behind', async () => {
  const { device, site, session } = await twoConsoles('logfile one.log;');
  const steady = await session.open('/one');
  await steady.event('status');
  await pour(device, Buffer.alloc(MiB, 'x'));
  const before = descriptorsOf(site.pid);
  for (let round = 0; round < 8; round++) {
    const [viewer, list] = [await session.open('/one', { keep: false }), await session.open('')];
    const download = await dial(site.httpPort);
    viewer.command({ type: 'force' });
    download.send(
      `GET /api/consoles/one/log HTTP/1.1\r\nHost: localhost\r\nCookie: ${session.cookie}\r\n\r\n`,
    );
    if (round % 2) await download.expect('200 OK');
    const pouring = pour(device, Buffer.alloc(MiB / 16, 'x'));
    for (const socket of [viewer.ws._socket, list.ws._socket, download.socket])
      socket.resetAndDestroy();
    await pouring;
  }
  device.send('the end');
  await steady.expect('the end');
  assert.is(steady.text.length - steady.text.indexOf('xxx'), 1.5 * MiB + 'the end'.length);
  await until(
    () => descriptorsOf(site.pid) <= before,
    () => `${before} descriptors, not ${descriptorsOf(site.pid)}`,
  );
  assert.is((await site.state('one')).viewers.length, 1);
  assert.not.match(site.stderr, /Warning|ERROR/);
});

test('a paste that the line does not take yet waits, and arrives whole', async () => {
  const { device, session } = await twoConsoles();
  const writer = await session.open('/one');
  writer.command({ type: 'take' });
  device.channel.pause();
  const pieces = Array.from({ length: 320 }, (_, index) => String(index).padEnd(16 * 1024, '.'));
  for (const piece of pieces.slice(0, 100)) writer.type(piece);
  writer.command({ type: 'follow input' });
  for (const piece of pieces.slice(100)) writer.type(piece);
  const { waiting } = await writer.event('input', ({ waiting }) => waiting >= 4 * MiB);
  assert.ok(waiting < 4.5 * MiB);
  device.channel.resume();
  await until(() => device.text.length >= 5 * MiB);
  assert.ok(device.text === pieces.join(''));
});

test('endless headers, noise and a crowd of silent connections keep nobody out', async () => {
  const { device, site, session } = await twoConsoles();
  const viewer = await session.open('/one');
  for (const nonsense of [
    `GET / HTTP/1.1\r\n${'X-More: headers\r\n'.repeat(20_000)}`,
    `GET /${'a'.repeat(100_000)}`,
    '\x16\x03\x01 a handshake, but there is no certificate',
    '\x00\xff noise\r\n\r\n',
    'GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(1000),
    'GET /api/consoles HTTP/1.1\r\nHost: localhost\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n',
  ]) {
    const peer = await dial(site.httpPort);
    peer.send(nonsense);
    await peer.closed;
  }
  const crowd = [];
  while (crowd.length < 300) crowd.push(await dial(site.httpPort));
  await crowd[0].closed;
  await (await site.signIn('watcher')).open('/one');
  device.send('still served');
  await viewer.expect('still served');
  assert.is(timesSaid(site, 'too many connections'), 1);
});

test('the live list sends only what has changed', async () => {
  const { other, site, session } = await twoConsoles();
  const list = await session.open('');
  assert.is((await list.event('all')).consoles.length, 2);
  other.send('news\r\n');
  const { consoles } = await list.event('changed');
  assert.equal(
    consoles.map(({ name, lastLine }) => [name, lastLine]),
    [['two', 'news']],
  );
  await site.post('/api/consoles/two/down', { as: 'operator' });
  await list.event('changed', (event) => event.consoles[0].state === 'down');
});
