// What `npm start` runs once it has installed and built.
import { chmodSync, cpSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { assert, ROOT, tempDir, until } from '../support/harness';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';

const DEMO = join(ROOT, 'dist/demo.js');

testAsRoot('login')(
  'root reaches a shell through the real login, and a second terminal can watch',
  async () => {
    const system = await privateSystem();
    const user = system.startOnPty(process.execPath, [DEMO]);
    const [, command, socket, link] = /terminal: +(.*--socket (\S+).*)\r\n.*browser: +(\S+)/.exec(
      await user.expect('login: '),
    );
    assert.is(statSync(dirname(socket)).mode & 0o777, 0o700);
    const { origin } = new URL(link);
    for (const path of ['/api/consoles', '/metrics'])
      assert.is((await fetch(origin + path)).status, 401);

    const watcher = system.startOnPty('sh', ['-c', `exec ${command}`]);
    await watcher.expect('login: ');
    user.send('operator\r');
    await user.expect('Password: ');
    user.send(`${ACCOUNTS.operator.password}\r`);
    await user.expect('$ ');
    user.send('echo $(id -un) $(stty size)\r');
    await Promise.all([user.expect('operator 30 100'), watcher.expect('operator 30 100')]);
    user.send('exit\r');
    await user.expect('login: ');
    user.send('\x05c.');
    assert.is(await user.exited, 0);
    await until(() => !statSync(socket, { throwIfNoEntry: false }));
  },
);

testAsRoot('setpriv')(
  'without root or a terminal it says why there is no login, and runs a script',
  async () => {
    const system = await privateSystem();
    // The checkout and Node may lie where only root can look.
    const copy = tempDir();
    chmodSync(copy, 0o755);
    const modules = ['koffi', '@koromix', 'commander', 'ini', 'ws'].map(
      (name) => `node_modules/${name}`,
    );
    for (const part of ['bin', 'dist', 'etc', 'scripts', ...modules])
      cpSync(realpathSync(join(ROOT, part)), join(copy, part), { recursive: true });
    cpSync(process.execPath, join(copy, 'node'));
    const asGuest = [
      '--reuid',
      'guest',
      '--regid',
      'guest',
      '--clear-groups',
      'env',
      'SHELL=/bin/sh',
    ];
    const { status, stdout } = await system.run('setpriv', [...asGuest, './node', 'dist/demo.js'], {
      cwd: copy,
      input: 'anyone\necho I am $(id -un)\n',
    });
    assert.match(stdout, /login: anyone.*Only root may run login.*I am guest/s);
    assert.is(status, 0);
  },
);
