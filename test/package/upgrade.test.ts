// What an upgrade, or another Node, does to a gettyplex that npm has installed.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { NATIVE_MODULE } from '../../src/os/koffi';
import { assert, GETTYPLEX, tempDir, test, testWith, until } from '../support/harness';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { installedCopy } from '../support/package';
import { run, startOnPty } from '../support/peers';
import { startServer } from '../support/server';

test('a Node that cannot run us gets one line with the one found and the one needed', async () => {
  const attempt = (release) => {
    const pretend = `Object.defineProperty(process.versions, 'node', { value: '${release}' })`;
    const dir = tempDir({ 'pretend.js': pretend });
    return run(process.execPath, ['-r', join(dir, 'pretend.js'), GETTYPLEX, '--version']);
  };
  for (const release of ['18.19.0', '20.16.0', '21.7.3', '22.2.0', '22.8.0']) {
    const { status, stdout, stderr } = await attempt(release);
    assert.equal([status, stdout], [1, '']);
    assert.match(
      stderr,
      new RegExp(`^gettyplex: needs Node 20\\.17 .*22\\.9.*Node ${release} .*\n$`),
    );
  }
  for (const release of ['20.17.0', '22.9.0', '23.0.0'])
    assert.is((await attempt(release)).status, 0, release);
});

testAsRoot()('a server whose Node and files were removed still checks passwords', async () => {
  const system = await privateSystem();
  const { prefix, program } = installedCopy();
  const node = join(prefix, 'bin/node');
  fs.copyFileSync(process.execPath, node);
  const server = await startServer(
    'access * { allowed 127.0.0.1; } console c { master localhost; type exec; exec cat; rw *; }',
    {
      wrap: ([, ...args]) => ['nsenter', ...system.wrap(node, [program, ...args], '/')[1]],
      args: ['-P', join(tempDir({ passwd: '*any*:*passwd*\n' }), 'passwd')],
    },
  );
  fs.rmSync(prefix, { recursive: true });
  const flags = ['-n', '-M', '127.0.0.1', '-p', String(server.port), '-l', 'operator', 'c'];
  const client = startOnPty(GETTYPLEX, ['console', ...flags]);
  await client.expect(/password.*: /i);
  client.send(`${ACCOUNTS.operator.password}\r`);
  await client.expect('for help]');
});

testAsRoot('systemctl')('link-units moves enabled instances to a new prefix', async () => {
  const system = await privateSystem({ 'etc/systemd/system/other.service': '' });
  const [old, current] = [installedCopy(), installedCopy()];
  const units = join(system.dir, 'etc/systemd/system');
  const succeeds = async (...command) => {
    const { status, stderr } = await system.run(command[0], command.slice(1));
    assert.is(status, 0, stderr);
  };
  await succeeds(join(old.folder, 'bin/link-units'));
  await succeeds('systemctl', 'enable', 'gettyplex-serial@ttyS0', 'gettyplex');
  fs.rmSync(join(units, 'gettyplex-ttys.service'));
  await succeeds('systemctl', 'mask', 'gettyplex-ttys');

  await succeeds(join(current.folder, 'bin/link-units'));
  fs.rmSync(old.prefix, { recursive: true });
  const target = (link) => fs.realpathSync(join(units, link));
  const unit = (name) => join(current.folder, 'etc/systemd', name);
  assert.is(
    target('getty.target.wants/gettyplex-serial@ttyS0.service'),
    unit('gettyplex-serial@.service'),
  );
  assert.is(target('multi-user.target.wants/gettyplex.service'), unit('gettyplex.service'));
  assert.is(target('gettyplex-ttys.service'), '/dev/null');
  assert.is((await run('find', [units, '-xtype', 'l'])).stdout, '');
});

async function logsWithoutStatx(options) {
  const server = await startServer(
    `console c { master localhost; type exec; logfile c.log; logfilemax 2k; rw *;
       exec "while :; do seq 200; sleep 0.05; done"; }`,
    options,
  );
  await until(() => fs.readdirSync(server.dir).some((name) => name.startsWith('c.log-')));
  await server.reload();
  await server.fileShows('c.log', '200\r\n');
  const held = () => run('find', [`/proc/${server.pid}/fd`, '-lname', '*/c.log*']);
  await until(async () => (await held()).stdout.trim().split('\n').length === 1);
}

testWith('strace')('on a kernel without statx, logs are written and kept to their size', () => {
  const strace = ['strace', '-DD', '-f', '--seccomp-bpf', '-o', '/dev/null', '-e', 'trace=statx'];
  return logsWithoutStatx({
    wrap: (argv) => [...strace, '-e', 'inject=statx:error=ENOSYS', ...argv],
  });
});

test('so they are with a C library that has no statx', () => {
  const hide = `const koffi = require(${JSON.stringify(require.resolve(NATIVE_MODULE))});
    const { load } = koffi;
    koffi.load = (name) => {
      const library = load(name);
      return { func: (text, ...more) => library.func(text.replace('statx', 'no_statx'), ...more) };
    };`;
  const preload = join(tempDir({ 'hide.js': hide }), 'hide.js');
  return logsWithoutStatx({ env: { NODE_OPTIONS: `--require ${preload}` } });
});
