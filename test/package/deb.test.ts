// The .deb and the tarball as files. test/machine installs, upgrades and removes the .deb.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { assert, tempDir, testWith, which } from '../support/harness';
import { deadLinks } from '../support/manual';
import { buildPackage } from '../support/package';
import { run } from '../support/peers';
import { startServer } from '../support/server';

testWith('dpkg-deb', 'lintian')('the .deb is whole, and lintian finds no error', async () => {
  const root = tempDir();
  const deb = buildPackage(root, 'amd64', 'deb', 'gzip');
  execFileSync('dpkg-deb', ['-x', deb, root]);
  for (const path of [
    'etc/pam.d/conserver',
    'usr/lib/systemd/system/gettyplex-serial@.service',
    'usr/share/man/man5/gettytab.5.gz',
    'usr/share/bash-completion/completions/gettyplex',
    'usr/share/doc/gettyplex/examples/gettyplex.ini',
  ])
    assert.ok(fs.existsSync(join(root, path)), path);
  assert.equal(fs.readdirSync(join(root, 'etc')), ['pam.d']);
  assert.equal(deadLinks(join(root, 'usr/share/doc/gettyplex')), []);
  const licences = fs.readFileSync(join(root, 'usr/share/doc/gettyplex/copyright'), 'utf8');
  for (const name of ['Node.js', 'koffi', 'libsql', 'ws', '@xterm/xterm'])
    assert.match(licences, new RegExp(`^${name} \\d`, 'm'));

  const { status, stdout } = await run('lintian', ['--allow-root', '--fail-on', 'error', deb]);
  assert.is(status, 0, stdout);
});

testWith('tar')(
  'the tarball runs from any folder, and through a link, with no other Node',
  async () => {
    const folder = tempDir();
    execFileSync('tar', ['-xf', buildPackage(folder, 'amd64', 'tar'), '-C', folder]);
    assert.equal(deadLinks(join(folder, 'gettyplex')), []);
    const bin = tempDir();
    for (const name of ['sh', 'readlink', 'seq', 'sleep'])
      fs.symlinkSync(which(name), join(bin, name));
    for (const name of ['gettyplex', 'console'])
      fs.symlinkSync(join(folder, 'gettyplex/bin/gettyplex'), join(bin, name));

    const env = { PATH: bin };
    const server = await startServer(
      'console c { master localhost; type exec; exec "seq 3; sleep 600"; logfile c.log; rw *; }',
      { wrap: ([, ...args]) => ['gettyplex', ...args], env, args: ['--history', 'history'] },
    );
    await server.fileShows('c.log', '3\r\n');
    const socket = ['--socket', server.socket];
    assert.is((await run('gettyplex', ['reexec', ...socket], { env })).status, 0);
    assert.match((await run('console', ['-n', ...socket, '-u'], { env })).stdout, /c +up/);
    assert.match((await run('gettyplex', ['log', ...socket, 'c'], { env })).stdout, /:\d\d.* 3\n/);
  },
);
