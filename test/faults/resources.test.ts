import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { assert, defer, tempDir, test, testWith, until } from '../support/harness';
import { privateSystem, testAsRoot } from '../support/namespace';
import { dial } from '../support/peers';
import { attach, logIn } from '../support/session';
import { becomes, descriptorsOf, farEnd, memoryMiB, stateOf, timesSaid } from '../support/sites';
import { strainedSite } from './site';

testWith('prlimit')(
  'when descriptors run out the open consoles go on, and the rest recover',
  async () => {
    const { server, othersWork } = await strainedSite(undefined, {
      more: 'console cat { type exec; exec "exec cat"; }',
      wrap: (argv) => ['prlimit', '--nofile=80', ...argv],
    });
    await becomes(server, 'cat', 'up');
    const viewer = await attach(server, 'cat');
    viewer.escape('d');
    await viewer.expect('[line down]');
    const crowd = [];
    while (crowd.length < 100) crowd.push(await dial(server.port));
    await until(() => descriptorsOf(server.pid) >= 79);
    viewer.escape('o');
    await server.said(/\[cat\] console down: .*too many open files/);
    await othersWork();
    for (const { socket } of crowd) socket.destroy();
    await viewer.expect('console is up');
    assert.is(timesSaid(server, '[cat] console down'), 1);
  },
);

// Resident memory swings by 15 MiB with the collector's timing, so the server is asked what is alive.
const WEIGH_ON_SIGNAL = `process.on('SIGWINCH', () => {
  require('v8').setFlagsFromString('--expose-gc');
  require('vm').runInNewContext('gc(); gc()');
  const { heapUsed, external } = process.memoryUsage();
  console.log('alive:', heapUsed + external);
});`;

test('5,000 attach, reopen and reload cycles leave descriptors and memory level', async () => {
  const dir = tempDir({ 'weigh.cjs': WEIGH_ON_SIGNAL });
  await farEnd(join(dir, 'far'));
  const { server, othersWork } = await strainedSite(undefined, {
    dir,
    env: { NODE_OPTIONS: `--require ${join(dir, 'weigh.cjs')}` },
    more: 'console vm { type uds; uds far; logfile vm.log; }',
  });
  const admin = await logIn(server);
  const reopen = async (name) => {
    const viewer = await attach(server, name);
    viewer.escape('d');
    viewer.escape('o');
    await viewer.expect('up]');
    viewer.escape('.');
    await viewer.closed;
  };
  const repeat = async (count, step) => {
    for (let done = 0; done < count; done++) await step();
  };
  const cycles = async (count) => {
    // Side by side, since on a busy machine each of the many round trips waits for a core.
    await Promise.all([
      repeat(count / 2, () => reopen('c')),
      repeat(count / 2, () => reopen('vm')),
      repeat(count, () => admin.ask('reconfig')),
    ]);
    await othersWork();
    server.child.kill('SIGWINCH');
    const [, alive] = /alive: (\d+)/.exec(await server.expect(/alive: \d+\n/));
    return { alive: alive / 2 ** 20, resident: memoryMiB(server.pid) };
  };
  const descriptors = descriptorsOf(server.pid);
  const warm = await cycles(1500);
  const end = await cycles(3500);
  const growth = `from ${JSON.stringify(warm)} to ${JSON.stringify(end)} MiB`;
  assert.ok(end.alive - warm.alive < 2 && end.resident - warm.resident < 32, growth);
  await until(() => descriptorsOf(server.pid) <= descriptors + 1);
});

testAsRoot('mkfifo')('a resolver that hangs delays only the consoles that need it', async () => {
  const system = await privateSystem({
    'etc/nsswitch.conf': 'passwd: files\ngroup: files\nhosts: files\n',
    'etc/hosts': '',
  });
  // Whoever reads this hosts file waits for ever, and no query leaves the machine.
  const hosts = join(system.dir, 'etc/hosts');
  rmSync(hosts);
  execFileSync('mkfifo', [hosts]);
  const silent = openSync(hosts, constants.O_RDWR);
  defer(() => closeSync(silent));
  const dir = tempDir();
  const { server, othersWork } = await strainedSite(undefined, {
    dir,
    more: 'console far { type host; host slow.invalid; port 23; } console whose { master other.invalid; type exec; }',
    wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
  });
  await othersWork();
  assert.is.not(await stateOf(server, 'far'), 'up');
  assert.ok(await attach(server.port, 'c'));
  assert.is(await server.stop(), 0);
});
