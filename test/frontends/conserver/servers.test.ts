// Several servers that share one file and one port, each on a loopback address of its own.
import { networkInterfaces } from 'node:os';
import { assert, test, testWith } from '../../support/harness';
import { privateSystem, testAsRoot } from '../../support/namespace';
import { freePort, gettyplex } from '../../support/peers';
import { startServer } from '../../support/server';
import { attach, logIn } from '../../support/session';
import { runStockClient, startStock, startStockClient } from '../../support/stock';

const site = (first, second, more = '') => `
  access * { trusted 127.0.0.0/8, ::1; }
  default * { type exec; exec cat; rw *; }
  console near { master ${first}; }
  console far { master ${second}; aliases distant; }
  ${more}
`;

const ourClient = (host, port, ...flags) =>
  gettyplex([
    'console',
    '-n',
    '-C',
    '/dev/null',
    '-M',
    host,
    '-p',
    `${port}`,
    '-l',
    'operator',
    ...flags,
  ]);
const names = ({ stdout }) =>
  stdout
    .match(/^ \S+/gm)
    ?.map((name) => name.trim())
    .sort();

async function reachesBoth(port) {
  assert.equal(names(await ourClient('127.0.0.1', port, '-u')), ['far', 'near']);
  for (const [host, name] of [
    ['127.0.0.1', 'dist'],
    ['127.0.0.2', 'near'],
  ]) {
    const user = startStockClient(port, ['-M', host, name]);
    await user.expect('for help]');
    assert.equal(names(await runStockClient(port, ['-M', host, '-u'])), ['far', 'near']);
    assert.match(
      (await runStockClient(port, ['-M', host, '-w', name])).stdout,
      / attach .* (far|near)\r/,
    );
  }
}

testWith('console')(
  'two of ours redirect to each other, and a dead one is named [keywords: master]',
  async () => {
    const port = await freePort();
    const [, second] = await Promise.all(
      ['127.0.0.1', '127.0.0.2'].map((host) =>
        startServer(site('127.0.0.1', '127.0.0.2'), { host, port }),
      ),
    );
    await reachesBoth(port);
    await second.stop();
    for (const result of [
      await runStockClient(port, ['-u']),
      await ourClient('127.0.0.1', port, '-u'),
    ]) {
      assert.equal(names(result), ['near']);
      assert.match(result.stderr, '127.0.0.2');
    }
  },
);

testWith('console', 'conserver')('ours works beside a stock server', async () => {
  const port = await freePort();
  // The stock server knows no IPv6 hosts and, in Debian's build, no prefixes.
  const file = site('127.0.0.1', '127.0.0.2').replace('127.0.0.0/8, ::1', '127.0.0.1');
  await Promise.all([startStock(file, { port }), startServer(file, { host: '127.0.0.2', port })]);
  await reachesBoth(port);
});

test('without redirects a client is told where the console is [keywords: config.redirect]', async () => {
  const server = await startServer(site('127.0.0.1', '127.0.0.2'));
  const peer = await logIn(server.port);
  assert.equal(
    [await peer.ask('master'), await peer.ask('call far')],
    ['@127.0.0.1:@127.0.0.2', '@127.0.0.2'],
  );
  await server.reload(site('127.0.0.1', '127.0.0.2', 'config * { redirect no; }'));
  assert.is(await peer.ask('master'), '@127.0.0.1');
  assert.is(
    await peer.ask('call far'),
    "automatic redirection disabled - console on master `127.0.0.2'",
  );
});

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');
const testWithIpv6 = hasIpv6 ? testAsRoot('console') : testWith('/the IPv6 loopback address');

testWithIpv6(
  'an IPv6-only server is reached by name, and by our client by address too',
  async () => {
    const system = await privateSystem({ 'etc/hosts': '127.0.0.1 four.test\n::1 six.test\n' });
    const wrap = ([program, ...args]) => system.wrap(program, args).flat();
    const port = await freePort();
    const [first] = await Promise.all(
      ['four.test', 'six.test'].map((host) =>
        startServer(site('four.test', 'six.test'), { host, port, wrap }),
      ),
    );
    const stock = (host, ...flags) =>
      system.run('console', ['-n', '-C', '/dev/null', '-M', host, '-p', `${port}`, ...flags]);
    assert.equal(names(await stock('six.test', '-u')), ['far', 'near']);
    assert.equal(names(await stock('four.test', '-x', 'distant')), ['far']);
    await first.reload(site('127.0.0.1', '::1'));
    assert.equal(names(await ourClient('127.0.0.1', port, '-u')), ['far', 'near']);
  },
);

testWithIpv6(
  'a name to listen on stands for all of its addresses that the machine has',
  async () => {
    const hosts = '::1 localhost\n127.0.0.1 localhost\nfe80::dead localhost\n';
    const system = await privateSystem({ 'etc/hosts': hosts, 'etc/host.conf': 'multi on\n' });
    const wrap = ([program, ...args]) => system.wrap(program, args).flat();
    const { port } = await startServer(site('localhost', 'localhost'), { host: 'localhost', wrap });
    for (const host of ['127.0.0.1', '::1']) await attach({ host, port }, 'near');
  },
);
