// The data path and the order of things, spoken raw.
import fc from 'fast-check';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { formatIdle } from '../../../src/frontends/conserver/status';
import { assert, defer, test, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { check } from '../../support/property';
import { OPEN_SITE, startServer } from '../../support/server';
import { attach, ESC, greeted, logIn, query } from '../../support/session';
import { becomes, descriptorsOf, memoryMiB, onDevice } from '../../support/sites';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('latin1');

async function serve() {
  const device = fakeDevice();
  const server = await startServer(
    `${OPEN_SITE}
    break 5 { string "<\\d\\d>"; delay 20; }
    console one { ${onDevice(device)} logfile one.log; }
    console late { type uds; uds late; }
    console never { type uds; uds absent; options ondemand; }
    console lazy { type exec; exec "echo first words; cat"; options ondemand; }
    `,
    { args: ['-E'] },
  );
  await becomes(server, 'one', 'up');
  return { server, device };
}

test('all byte values pass both ways, on the socket, in clear and under TLS', async () => {
  const { server, device } = await serve();
  for (const [target, tls] of [[server], [server.port, false], [server.port, true]]) {
    const viewer = await attach(target, 'one', { tls });
    viewer.type(`${ALL_BYTES}\xff\xffE.`);
    assert.is(await device.expect('E.'), `${ALL_BYTES}\xff\xffE.`);
    device.send(`${ALL_BYTES}\xffZ.`);
    await viewer.expect('Z.');
    assert.is(viewer.output(), `${ALL_BYTES}\xffZ.`);
    viewer.escape('.');
    await viewer.closed;
  }
});

test('however input is cut up, the console gets the same bytes', async () => {
  const { server, device } = await serve();
  const viewer = await attach(server, 'one');
  const piece = fc.constantFrom(
    ['a', 'a'],
    ['\x05\x05x', '\x05\x05x'],
    ['\xff\xff', '\xff'],
    ['\x05\xff\xff', '\x05\xff'],
    [`\x05${ESC} `, '\x05'],
    [`${ESC}\\101`, 'A'],
    [`${ESC}R1\r`, ''],
  );
  const property = fc.asyncProperty(
    fc.array(piece),
    fc.integer({ min: 1, max: 4 }),
    async (pieces, size) => {
      const wire = `${pieces.map(([sent]) => sent).join('')}$`;
      for (let at = 0; at < wire.length; at += size) {
        viewer.send(wire.slice(at, at + size));
        await new Promise((resolve) => setTimeout(resolve));
      }
      assert.is(await device.expect('$'), `${pieces.map(([, got]) => got).join('')}$`);
    },
  );
  await check(property, 30);
});

test('a whole piped session is obeyed in order, though its sender has closed its side', async () => {
  const { server, device } = await serve();
  const peer = await greeted(server.port, { tls: false });
  peer.socket.end(`login operator\ncall one\n${ESC};a${ESC}l5b${ESC}o${ESC}sc${ESC}ad${ESC}.e`);
  await peer.closed;
  assert.is(
    peer.text.replace('connecting...', ''),
    'ok\r\nok\r\n[attached]\r\n[connected]\r\n[halt sent]\r\n[up]\r\n[spying]\r\n[attached]\r\n[disconnect]\r\n',
  );
  (await attach(server, 'one')).type('$');
  assert.is(await device.expect('$'), 'a<>bd$');
});

test('output from between the attach and [connected] comes after it, and none from before', async () => {
  const { server, device } = await serve();
  device.send('before;');
  await server.fileShows('one.log', 'before;');
  const peer = await logIn(server.port, { tls: false });
  await peer.ask('call one');
  device.send('between;');
  await server.fileShows('one.log', 'between;');
  peer.send(`${ESC}=${ESC};`);
  assert.is(await peer.expect('between;'), '[up]\r\n[connected]\r\nbetween;');
  await (await attach(server, 'lazy')).expect('first words');
});

test('a viewer is told why a console is down, and when it is back', async () => {
  const { server } = await serve();
  const viewer = await attach(server, 'late');
  await viewer.expect(/^\[-- console is down: .*late: no such file or directory --\]\r\n/);
  assert.match(await query(server, 'info late'), /:down:.*:autoup:/);
  const once = await attach(server, 'never');
  once.escape(' ');
  assert.match(await once.expect('[ignored]'), /^\[-- console is down: .*\r\n\[ignored\]$/);
  const far = createServer((socket) => socket.end('hello'));
  defer(() => far.close());
  far.listen(join(server.dir, 'late'), () => server.child.kill('SIGUSR1'));
  await viewer.expect(/\[-- console is up --\]\r\nhello\[-- console is down: .*closed by/);
});

test('a viewer that stops reading is told what it lost, and costs nobody else a byte', async () => {
  const { server, device } = await serve();
  const [slow, quick] = [await attach(server, 'one'), await attach(server, 'one')];
  slow.socket.pause();
  const block = 'x'.repeat(256 * 1024);
  const size = 16 * block.length;
  while (quick.text.length < size) {
    const wanted = quick.text.length + block.length;
    device.send(block);
    await until(() => quick.text.length >= wanted);
  }
  device.send('end');
  slow.socket.resume();
  await until(() => slow.text.endsWith('end') && quick.text.endsWith('end'));
  const [notice, lost] = /\r\n\[-- (\d+) bytes lost: .*\]\r\n/.exec(slow.text);
  assert.is(slow.text.length - notice.length + Number(lost), size + 3);
  assert.is(quick.text.length, size + 3);
});

test('a client that asks without listening is made to wait', async () => {
  const { server } = await serve();
  const peer = await logIn(server);
  const before = memoryMiB(server.pid);
  peer.socket.pause();
  // The answers would take 400 MB.
  peer.send('help\n'.repeat(300_000));
  for (let round = 0; round < 20; round++) await query(server, 'pid');
  assert.ok(peer.socket.writableLength > 0);
  assert.ok(memoryMiB(server.pid) - before < 100);
});

test('endless lines are cut off, and control characters never reach others', async () => {
  const { server } = await serve();
  const endless = await greeted(server.port);
  endless.send('login '.padEnd(100_000, 'x'));
  await endless.closed;
  assert.is(endless.text, 'line too long\r\n');

  const reader = await attach(server, 'one');
  const sender = await attach(server, 'one', { user: 'a\x1b[2Jb' });
  sender.escape(`b\x1b]0;x\x07\xc2\x9b\x9b\xc3\xa9\xc3\xa9\x7f${'y'.repeat(5000)}\r`);
  const message = Buffer.from(await reader.expect('\r\n'), 'latin1').toString();
  assert.match(message, /^\[a\?\[2Jb@localhost: \]0;x\ufffdéy{1000,1024}\]\r\n$/);
  await query(server, 'broadcast \x9b2J\xc2\x1b\x9b2J');
  assert.not.match(await reader.expect('\r\n'), /[\x1b\x9b]/);
  sender.escape('n\x1b[2Jnote\r');
  await server.fileShows('one.log', '[-- NOTE -- a?[2Jb@localhost: [2Jnote -- ');
});

test('a local command gets no notices, and is stopped when its user loses the seat', async () => {
  const { server, device } = await serve();
  const piping = await attach(server, 'one');
  piping.send(`${ESC}|dropped\xffEsent${ESC}.`);
  assert.is(await device.expect('.'), `sent${ESC}.`);
  const other = await attach(server, 'one', { user: 'watcher' });
  other.escape('bhi\r');
  await other.expect('watcher@localhost: hi');
  device.send('output');
  await piping.expect('output');
  other.escape('f');
  await piping.expect('mode by watcher@localhost]');
  assert.match(piping.text, '[\xffE[rw]\r\noutput\xff.[watcher@localhost: hi]\r\n\r\n[forced');
});

test('idle times are spelt as conserver spells them', () => {
  const seconds = [59, 60, 3600 * 23 + 300, 86400, 86400 * 9, 86400 * 10];
  assert.equal(seconds.map(formatIdle), ['0:00', '0:01', '23:05', '1 day', '9 days', '10days']);
});

test('any input, and a hang-up at any moment, leaves nothing behind', async () => {
  const { server } = await serve();
  await query(server.port, 'pid');
  const before = descriptorsOf(server.pid);
  const key = fc.constantFrom(...'afs;z|!\\cLbnrpRPwguxime?=\xd6\r019y', '\xffE', '\xff.', '\xff');
  const keys = fc.array(
    fc.oneof(
      key,
      key.map((one) => ESC + one),
    ),
    { maxLength: 40, size: 'max' },
  );
  const stage = fc.constantFrom(
    '',
    'ssl\n',
    'login x\n',
    'login x\ncall one\n',
    `login x\ncall one\n${ESC};`,
  );
  const property = fc.asyncProperty(
    stage,
    keys,
    fc.boolean(),
    fc.boolean(),
    async (start, typed, tls, resets) => {
      const peer = await greeted(server.port, { tls });
      await new Promise((resolve) => peer.socket.write(start + typed.join(''), 'latin1', resolve));
      if (!resets) peer.socket.end();
      else if (tls) peer.socket.destroy();
      else peer.socket.resetAndDestroy();
      await peer.closed;
    },
  );
  await check(property, 40);
  await until(async () => (await query(server, 'group')) === '');
  await until(() => descriptorsOf(server.pid) <= before);
});
