import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RefusalLog } from '../../src/access/refusals';
import { Listeners } from '../../src/frontends/listeners';
import { assert, defer, tempDir, test } from '../support/harness';
import { dial } from '../support/peers';

async function listening(limits, address = { host: '127.0.0.1', port: 0 }) {
  const said = [];
  const journal = { error: (text) => said.push(text) };
  const refusals = new RefusalLog(() => journal);
  const listeners = new Listeners(
    journal,
    (refused, reason) => refusals.caller(refused, 'is refused', reason),
    { loginMs: 60_000, strangers: 100, perPeer: 100, ...limits },
  );
  const listener = await listeners.listen(
    address,
    ({ socket, peer, admit }) => {
      socket.write(`hello ${peer.address ?? peer.uid}\n`);
      socket.on('data', () => {
        admit();
        socket.write('in\n');
      });
    },
    { way: 'port' },
  );
  defer(() => listener.close());
  const call = async (localAddress = '127.0.0.1') => {
    const peer = await dial({ ...listener.address, localAddress });
    await peer.expect('hello');
    return peer;
  };
  return { said, call, listeners, listener };
}

async function logIn(peer) {
  peer.send('x');
  await peer.expect('in\n');
  return peer;
}

test('a connection that never logs in is cut off', async () => {
  const { call, said } = await listening({ loginMs: 50 });
  await Promise.all([(await call()).closed, (await call()).closed]);
  assert.equal(said, [
    'console port from 127.0.0.1: the caller is refused: the login timed out: cutting off connections that do not log in within 0.05 s',
  ]);
});

test('a crowd of strangers displaces only its own, and the cause is logged once', async () => {
  const { call, said } = await listening({ strangers: 5 });
  const [admitted, typing] = [await logIn(await call('127.0.0.2')), await call()];
  const crowd = [];
  while (crowd.length < 20) crowd.push(await call('127.0.0.2'));
  await Promise.all(crowd.slice(0, 16).map(({ closed }) => closed));
  await Promise.all([admitted, typing, await call()].map(logIn));
  assert.is(said.length, 1);
});

test('on a Unix socket the kernel says who calls', async () => {
  const path = join(tempDir(), 'socket');
  await listening({}, { path });
  await (await dial(path)).expect(`hello ${process.getuid()}\n`);
});

test('a port in use, a live socket and a file in the way are each named and left alone', async () => {
  const dir = tempDir();
  writeFileSync(join(dir, 'file'), 'keep');
  const { listeners, listener } = await listening({});
  await listening({}, { path: join(dir, 'live') });
  const refusal = (address) =>
    listeners.listen(address, () => {}, { way: 'port' }).catch((error) => error.message);
  assert.match(await refusal(listener.address), /127\.0\.0\.1:\d+: address already in use/);
  assert.match(await refusal({ path: join(dir, 'live') }), 'live: address already in use');
  assert.match(await refusal({ path: join(dir, 'file') }), 'not a socket');
  assert.match(await refusal({ path: join(dir, 'x'.repeat(120)) }), 'at most 107 bytes');
});
