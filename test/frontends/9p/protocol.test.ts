// The 9P server as a protocol peer sees it, in both dialects.
import { assert, test } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { BOTH, dialNinep, failureOf, frame, NONE, parseStats, READ } from '../../support/ninep';
import { startNinep, str, T, TRUNCATE, u16, u32, u64, u8, WRITE } from '../../support/ninep';

async function site() {
  const device = fakeDevice();
  const server = await startNinep(
    `console=alpha dev=${device.path} uid=operator uid=root\nconsole=room dev=/dev/null uid=operator\n`,
  );
  return { device, server, client: await server.as('operator') };
}

function wstat(client, fid, { mode = NONE, length = 2n ** 64n - 1n, name = '' } = {}) {
  const fields = [Buffer.alloc(19, 0xff), u32(mode), u32(NONE), u32(NONE), u64(length)];
  const record = Buffer.concat([...fields, str(name), str(''), str(''), str('')]);
  return client.ask(T.wstat, u32(fid), u16(record.length + 2), u16(record.length), record);
}

test('a version exchange settles dialect and size, and starts afresh', async () => {
  const { server, client } = await site();
  assert.match(server.text, `9P on 127.0.0.1:${server.ninep}`);
  const watcher = await (await server.as('root')).watch('alpha');
  const fid = await client.open('alpha');
  await client.read(fid);
  const waiting = client.askRead(fid);
  assert.equal(await client.version('9P2000.u', 1 << 24), { version: '9P2000', size: 131096 });
  await watcher.expect('[-operator, root]\n');
  assert.is(await failureOf(client.clunk(fid)), 'fid unknown or out of range');
  assert.is(await Promise.race([waiting, 'unanswered']), 'unanswered');
  assert.is(
    await failureOf(client.ask(T.auth, u32(1), str('a'), str(''))),
    'authentication not required',
  );
  assert.is((await client.version('9P1999')).version, 'unknown');
  assert.equal(await client.version('9P2000.L', 4096), { version: '9P2000.L', size: 4096 });
  assert.is(await failureOf(client.ask(T.auth, u32(1), str('a'), str(''), u32(0))), '2');
});

test('9P2000 lists, walks and refuses as its manual says', async () => {
  const { client, device } = await site();
  const files = await client.list(80);
  assert.equal(
    files.map(({ name, mode }) => `${name} ${mode.toString(8)}`),
    ['alpha 666', 'alphactl 666', 'alphastat 444', 'room 666'],
  );
  assert.ok(files.every((file) => !file.qidType && !file.qidVersion && !file.length));
  assert.is(new Set(files.map(({ qidPath }) => qidPath)).size, 4);
  const stat = async (fid) => parseStats((await client.ask(T.stat, u32(fid))).subarray(2))[0];
  assert.equal(await stat(await client.walk(['..', '.', 'alphactl'])), files[1]);
  assert.is((await stat(client.root)).mode, 0x80000000 + 0o555);

  assert.is(await failureOf(client.walk(['missing'])), 'file does not exist');
  assert.is(await failureOf(client.walk(['roomctl'])), 'file does not exist');
  assert.is((await client.askWalk(client.root, 90, ['alpha', 'more'])).readUInt16LE(), 1);
  assert.is(await failureOf(client.clunk(90)), 'fid unknown or out of range');
  const fid = await client.walk([]);
  assert.is(await failureOf(client.askWalk(client.root, fid, [])), 'fid already in use');
  await client.askWalk(fid, fid, ['alpha']);
  assert.is(await failureOf(client.walk(['x'], fid)), 'not a directory');

  assert.is(await failureOf(client.read(fid)), 'bad use of fid');
  await client.openFid(fid, WRITE | TRUNCATE);
  assert.is(await failureOf(client.openFid(fid)), 'bad use of fid');
  assert.is(await failureOf(client.read(fid)), 'bad use of fid');
  await wstat(client, fid, { length: 0 });
  await wstat(client, fid);
  assert.is(await client.write(fid, ''), 0);
  assert.is(await client.write(fid, 'typed'), 5);
  await device.expect('typed');
  assert.is(await failureOf(client.write(await client.open('alpha'), 'x')), 'bad use of fid');

  for (const refused of [
    wstat(client, fid, { name: 'other' }),
    wstat(client, fid, { mode: 0o600 }),
    client.ask(T.create, u32(client.root), str('new'), u32(0o666), u8(WRITE)),
    client.open('alpha', 0x40),
    client.open('alphastat', WRITE),
    client.ask(T.remove, u32(fid)),
  ])
    assert.is(await failureOf(refused), 'permission denied');
  assert.is(await failureOf(client.clunk(fid)), 'fid unknown or out of range');
  assert.is(await failureOf(client.open('.', BOTH)), 'Is a directory');
  assert.is(await failureOf(client.read(await client.open('.'), 100, 3)), 'Invalid argument');
  assert.is(await failureOf(client.ask(98, u32(client.root), u8(0))), 'Operation not supported');
});

test('9P2000.L lists in pieces, and takes what a shell redirection sends', async () => {
  const { server, device } = await site();
  const client = await server.as(0, { version: '9P2000.L' });
  const directory = await client.open('.');
  const names = [];
  for (
    let offset = 0n, body;
    (body = await client.ask(T.readdir, u32(directory), u64(offset), u32(40))).length > 4;
  ) {
    offset = body.readBigUInt64LE(17);
    names.push(body.toString('utf8', 28));
  }
  assert.equal(names, ['alpha', 'alphactl', 'alphastat', 'room']);

  const fid = await client.openFid(await client.walk(['alpha'], directory), 0o101001);
  const attributes = await client.ask(T.getattr, u32(fid), u64(0x7ff));
  assert.equal([attributes.length, attributes.readUInt32LE(21)], [153, 0o100666]);
  const setattr = (valid) => client.ask(T.setattr, u32(fid), u32(valid), Buffer.alloc(52));
  await setattr(0x68);
  await client.write(fid, 'typed');
  await client.ask(T.fsync, u32(fid), u32(0));
  await device.expect('typed');
  assert.is((await client.ask(T.statfs, u32(fid))).length, 60);
  assert.is(await failureOf(setattr(1)), '13');
  assert.is(await failureOf(client.ask(T.xattrwalk, u32(fid), u32(99), str('user.a'))), '95');
  assert.is(
    await failureOf(client.ask(T.lcreate, u32(client.root), str('new'), Buffer.alloc(12))),
    '13',
  );
  assert.is(await failureOf(client.open('room')), '13');
  assert.is(await failureOf(client.open('missing')), '2');
});

test('waiting reads hold up nothing, are served in order, and can be flushed', async () => {
  const { client, device } = await site();
  const fid = await client.open('alpha', BOTH);
  assert.is(await client.read(fid, 0), '');
  assert.is(await client.read(fid), '[+operator]\n');
  const flushed = client.askRead(fid);
  const [first, second] = [client.read(fid, 2), client.read(fid, 3)];
  await client.write(fid, 'meanwhile');
  await device.expect('meanwhile');
  assert.is((await client.list()).length, 4);
  await client.flush(flushed);
  await client.flush({ tag: 60000 });
  device.send('abcdefg');
  assert.equal([await first, await second, await client.read(fid)], ['ab', 'cde', 'fg']);

  const abandoned = client.read(fid);
  const failure = failureOf(abandoned);
  await client.clunk(fid);
  assert.is(await failure, 'bad use of fid');
  assert.equal(client.strays, []);
});

test("Linux's further read gets an empty reply, and nobody else's does", async () => {
  const { server, device } = await site();
  const LARGEST = 8192;
  async function open({ tree = '', mounts = true }) {
    const client = await server.as('operator', { fid: 0, tree });
    if (mounts) await client.ask(T.stat, u32(0));
    const fid = await client.openFid(await client.walk([], await client.walk(['alpha'])), READ);
    return { client, fid, notice: await client.read(fid, 1000) };
  }
  /** The next read waits for output instead of ending at once. */
  async function waits({ client, fid }, count, offset) {
    const read = client.read(fid, count, offset);
    await client.ask(T.stat, u32(fid));
    device.send('x');
    assert.is(await read, 'x');
  }

  for (const kind of [{}, { tree: 'linux', mounts: false }]) {
    const linux = await open(kind);
    let offset = linux.notice.length;
    assert.is(await linux.client.read(linux.fid, 1000 - offset, offset), '');
    await waits(linux, 1000, offset++);
    // With O_NONBLOCK the next read is the program's own, and has the full count again.
    await waits(linux, 1000, offset++);
    await waits(linux, LARGEST, offset++);
    assert.is(await linux.client.read(linux.fid, LARGEST, offset), '');
    await waits(linux, 1, offset++);
    await waits(linux, 1, offset);
    await linux.client.clunk(linux.fid);
  }
  for (const kind of [{ mounts: false }, { tree: 'plain' }]) {
    const other = await open(kind);
    await waits(other, 1000 - other.notice.length, other.notice.length);
  }
});

test("a Linux reader's output trickles from a writer's open until its truncation", async () => {
  const { server } = await site();
  const client = await server.as('operator', { tree: 'linux' });
  const reader = await client.open('alpha');
  await client.read(reader);
  const first = client.read(reader);
  const writer = await client.open('alpha', WRITE | TRUNCATE);
  assert.is(await first, '[');
  await wstat(client, writer, { length: 0 });
  assert.is(await client.read(reader), '+operator, operator]\n');
});

test('a bad message, or too much of anything, ends only that connection', async () => {
  const { server, client, device } = await site();
  const watcher = await client.watch('alpha');
  const offences = {
    'has 3 bytes': (bad) => bad.socket.write(u32(3)),
    'has 8217 bytes': (bad) => bad.socket.write(u32(8217)),
    'shorter than its fields': (bad) => bad.socket.write(frame(T.read, 1, u32(1))),
    'longer than its fields': (bad) => bad.socket.write(frame(T.clunk, 1, u64(1))),
    'more than 16 names': (bad) => bad.askWalk(1, 2, Array(17).fill('.')),
    'msize is 100': (bad) => bad.ask(T.version, u32(100), str('9P2000')),
    'more than 8192 fids': (bad) => {
      const clone = (_, index) => frame(T.walk, index, u32(1), u32(index + 2), u16(0));
      bad.socket.write(Buffer.concat(Array.from({ length: 8192 }, clone)));
    },
    'is in use': async (bad) => {
      const read = frame(T.read, 7, u32(await bad.open('room')), u64(0), u32(100));
      bad.socket.write(Buffer.concat([read, read, read, read]));
    },
    'more than 4096 requests wait': async (bad) => {
      const fid = await bad.open('room');
      const read = (_, tag) => frame(T.read, tag, u32(fid), u64(0), u32(100));
      bad.socket.write(Buffer.concat(Array.from({ length: 4200 }, read)));
    },
  };
  for (const [logged, offend] of Object.entries(offences)) {
    const bad = await server.as('operator');
    await failureOf(Promise.resolve(offend(bad)));
    await bad.closed;
    await server.said(logged);
  }
  for (const opening of ['GET / HTTP/1.0\r\n\r\n', frame(T.clunk, 1, u32(1))]) {
    const stranger = await dialNinep(server.ninep);
    stranger.socket.write(opening);
    await stranger.closed;
  }
  device.send('still here');
  await watcher.expect('still here');
});
