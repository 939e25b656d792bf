// The history on a machine whose clock or disk fails.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pour } from '../../frontends/web/support';
import { assert, tempDir, test, testWith, until } from '../../support/harness';
import { testWithHungMount } from '../../support/hung-mount';
import { textsOf, siteWith, shows } from './site';

test('a clock that jumps is named and marked, and expires nothing', async () => {
  const jump = `const now = Date.now; let ahead = 0; Date.now = () => now() + ahead;
    process.on('SIGWINCH', () => console.log('ahead', (ahead += 400 * 86400e3)));`;
  const env = { NODE_OPTIONS: `--require ${join(tempDir({ 'jump.js': jump }), 'jump.js')}` };
  const { server, c } = await siteWith(['c'], { env });
  c.send('before\n');
  await until(() => server.read('past/history.db').includes('before'));
  server.child.kill('SIGWINCH');
  await server.said('ahead');
  c.send('after\n');
  await server.said('history: the clock has jumped forward by 400 days');
  await server.reload();
  await until(() => server.read('past/history.db').includes('after'));
  assert.equal(await textsOf(server, 'c'), [
    'up',
    'before',
    'the clock has jumped forward by 400 days',
    'after',
  ]);
});

testWith('root', 'unshare')(
  'a full disk costs no console and no log, and leaves a marked gap',
  async () => {
    const mount = 'mkdir past; mount -t tmpfs -o size=1m tmpfs past; exec "$@"';
    const wrap = (argv) => ['unshare', '--mount', 'sh', '-ec', mount, 'sh', ...argv];
    const { server, c } = await siteWith(['c'], { wrap, more: 'logfile c.log;' });
    const inside = (name) => `/proc/${server.pid}/cwd/past/${name}`;
    c.send('before\n');
    await until(() => readFileSync(inside('history.db')).includes('before'));
    assert.throws(() => writeFileSync(inside('ballast'), Buffer.alloc(2 ** 20)));
    await pour(c, Buffer.from('lost\n'.repeat(20_000)));
    await server.said(/history: .* cannot be written: .*(full|space)/);
    await server.fileShows('c.log', 'lost\n'.repeat(20_000));
    writeFileSync(inside('ballast'), '');
    c.send('after\n');
    await server.said('is being written again');
    const texts = (await textsOf(server, 'c')).filter((text) => text !== 'lost');
    assert.match(
      texts.join('|'),
      /^up\|before\|output is missing: the history could not be written \(.*\)\|after$/,
    );
  },
);

testWith('root', 'unshare')(
  'a processor that SQLite would crash on only costs the history',
  async () => {
    if (process.arch !== 'x64') return;
    const mount =
      'echo "flags : fpu sse sse2" >cpuinfo; mount --bind cpuinfo /proc/cpuinfo; exec "$@"';
    const wrap = (argv) => ['unshare', '--mount', 'sh', '-ec', mount, 'sh', ...argv];
    const { server } = await siteWith(['c'], { wrap });
    await server.said(
      /cannot be opened: it needs a processor with SSE4.2.*consoles and logs go on/,
    );
    assert.not.match(readFileSync(`/proc/${server.pid}/maps`, 'utf8'), 'libsql');
  },
);

testWithHungMount(
  'a history on a mount that hangs holds up neither consoles nor the stop',
  async () => {
    const mount = 'mount -i -n -c -t fuse -o fd=9,rootmode=40000,user_id=0,group_id=0 hung past';
    const script = `mkdir past; exec 9<>/dev/fuse; ${mount}; exec "$@"`;
    const wrap = (argv) => ['unshare', '--mount', 'sh', '-ec', script, 'sh', ...argv];
    const { server, c } = await siteWith(['c'], { wrap, more: 'logfile c.log;' });
    await server.said('the history in past does not answer');
    c.send('still here\n');
    await server.fileShows('c.log', 'still here');
    server.child.kill();
    await server.said('terminated');
  },
);

test('what is said while a slow store is still being opened is not lost', async () => {
  const gate = `const fs = require('node:fs');
    while (!require('node:worker_threads').isMainThread && !fs.existsSync('go'))
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);`;
  const env = { NODE_OPTIONS: `--require ${join(tempDir({ 'gate.js': gate }), 'gate.js')}` };
  const { server, c } = await siteWith(['c'], { env, more: 'logfile c.log;' });
  await pour(c, Buffer.from(`${'early\n'.repeat(20_000)}last\n`));
  await server.fileShows('c.log', 'last');
  writeFileSync(join(server.dir, 'go'), '');
  await until(() => server.read('past/history.db').includes('last'));
  await shows(server, 'c', 'last');
  assert.equal(await textsOf(server, 'c'), ['up', ...Array(20_000).fill('early'), 'last']);
});
