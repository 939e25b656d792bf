import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, defer, ROOT, tempDir, testWith, until } from '../support/harness';
import { hang, testWithHungMount, withOwnMounts } from '../support/hung-mount';
import { start } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, query } from '../support/session';
import { becomes, farEnd } from '../support/sites';

const ECHO = 'console echo { type exec; exec cat; }';

async function echoes(viewer, text) {
  viewer.type(text);
  await viewer.expect(text);
}

testWithHungMount(
  'a hung mount holds up only what lives on it, however that is reached',
  async () => {
    const dir = tempDir({
      'conserver.passwd': '',
      'nfs/passwd': '',
      'nfs/included': '',
      'nfs/ini': '',
      'settings.ini': '',
    });
    const nfs = join(dir, 'nfs');
    symlinkSync('nfs', join(dir, 'short-cut'));
    // More than Node's pool has threads.
    const many = Array.from({ length: 40 }, (_, index) => {
      symlinkSync(`${nfs}/vm${index}`, join(dir, `vm${index}`));
      return `console vm${index} { type uds; uds ${dir}/vm${index}; }`;
    });
    const site = `${OPEN_SITE} ${ECHO} ${many.join('\n')}
    console port { type device; device ${dir}/short-cut/tty; baud 9600; parity none; }
    console program { type exec; exec ${nfs}/program; options ondemand; }
    console healthy { type uds; uds ${dir}/healthy; }\n`;
    writeFileSync(join(dir, 'settings.ini'), `[console echo]\npty = ${nfs}/link\n`);
    const server = await startServer(site, {
      dir,
      wrap: withOwnMounts,
      args: ['--settings', 'settings.ini', '--pid-file', `${nfs}/pid`],
    });
    const viewer = await attach(server, 'echo');
    await hang(server, nfs);

    await attach(server, 'program');
    server.child.kill('SIGUSR1');
    await echoes(viewer, 'while they hang');
    await server.said(/\[vm39\] console down: .*does not answer/);
    await server.said(/\[port\] console down: .*does not answer/);
    await farEnd({ path: join(dir, 'healthy') });
    server.child.kill('SIGUSR1');
    await becomes(server, 'healthy', 'up');

    assert.match(await server.reload(`${site}#include ${nfs}/included\n`), /refused.*not answer/);
    assert.match(
      await server.reload(`${site} config * { sslcredentials ${nfs}/pem; }`),
      /refused.*pem.*not answer/,
    );
    assert.match(await server.reload(`${site} console new { type noop; }`), 'reloaded: 45');
    await echoes(viewer, 'after the reloads');
    assert.is(await server.stop(), 0);
  },
);

testWithHungMount('calls that were waiting when a mount came go to its lane', async () => {
  const dir = tempDir({ 'nfs/file': '' });
  const script = `
    const { onMount } = require('./src/os/mounts.ts');
    const [dir] = process.argv.slice(1);
    const mounted = require('node:events').once(process, 'SIGUSR2');
    const stat = () => require('node:fs/promises').stat(dir + '/nfs/file');
    setInterval(() => {}, 1000);
    onMount(dir + '/nfs/file', stat).then(() => {
      for (const _ of [1, 2]) onMount(dir + '/nfs/file', () => mounted);
      for (let n = 0; n < 20; n++) onMount(dir + '/nfs/file', stat).catch(() => {});
      setTimeout(console.log, 100, 'waiting');
      mounted.then(() => onMount(dir, async () => 'answers')).catch(String).then(console.log);
    });`;
  const node = [process.execPath, '--require', './test/support/typescript.cjs', '-e', script, dir];
  const [program, ...args] = withOwnMounts(node);
  const child = start(program, args, { cwd: ROOT });
  defer(() => child.child.kill('SIGKILL'));
  await child.expect('waiting');
  await hang(child, join(dir, 'nfs'));
  child.child.kill('SIGUSR2');
  await child.expect('answers');
});

testWithHungMount(
  'with its config and socket on a hung mount, a server serves on and stops',
  async () => {
    const server = await startServer(`${OPEN_SITE} ${ECHO}`, { wrap: withOwnMounts });
    const viewer = await attach(server, 'echo');
    await until(() => existsSync(server.socket));
    await hang(server, server.dir);
    server.child.kill('SIGHUP');
    await server.said('processing SIGHUP');
    await echoes(viewer, 'during the reload');
    assert.is(await server.stop(), 0);
    assert.not.match(server.text, 'reloaded');
  },
);

testWith(
  'root',
  'unshare',
  'nsenter',
  '/dev/fuse',
  '/usr/lib/python3/dist-packages/fusepy.py',
)('a program can still be started once the mount of a log has hung', async () => {
  const [folder, point] = [tempDir(), tempDir()];
  const script = join(ROOT, 'test/support/passing-fuse.py');
  const fuse = start('unshare', ['--mount', '/usr/bin/python3', script, folder, point]);
  await fuse.expect('mounted');
  const server = await startServer(
    `${OPEN_SITE} console far { type exec; exec cat; logfile ${point}/log; }
      console late { type exec; exec cat; options ondemand; }`,
    { wrap: (argv) => ['nsenter', '-t', String(fuse.pid), '-m', '--wd=.', ...argv] },
  );
  const log = join(folder, 'log');
  await until(() => existsSync(log) && readFileSync(log, 'latin1').includes('Console up'));
  await until(async () => /task,0,-1:/.test(await query(server, 'info far')));
  fuse.child.kill('SIGSTOP');
  defer(() => fuse.child.kill('SIGKILL'));
  await echoes(await attach(server, 'late'), 'started');
});
