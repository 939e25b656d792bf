// The program under the name consolefs. The real mount is in the machine test.
import { chmodSync, existsSync, symlinkSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { assert, GETTYPLEX, tempDir, test } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dialNinep } from '../support/ninep';
import { run, start } from '../support/peers';

const { username } = userInfo();

function install(consoledb) {
  const dir = tempDir({
    consoledb,
    mount: '#!/bin/sh\necho "mount: unknown filesystem type" >&2\nexit 32\n',
  });
  chmodSync(join(dir, 'mount'), 0o755);
  for (const name of ['consolefs', 'C']) symlinkSync(GETTYPLEX, join(dir, name));
  const env = {
    ...process.env,
    PATH: `${dir}:${process.env.PATH}`,
    GETTYPLEX_SOCKET: `${dir}/run/socket`,
  };
  return { dir, options: { cwd: dir, env } };
}

test('where it cannot mount it prints the command, and serves 9P and C', async () => {
  const device = fakeDevice();
  const { dir, options } = install(`console=alpha dev=${device.path} uid=${username}\n`);
  const server = start('./consolefs', ['-c', 'consoledb', '-m', 'my consoles', '-d'], options);
  const mount = `mount -t 9p -o trans=unix,version=9p2000.L,access=user,cache=none,aname=linux ${dir}/run/9p '${dir}/my consoles'\n`;
  await server.expect(mount);

  const client = await dialNinep(join(dir, 'run/9p'));
  await client.version();
  await client.attach('');
  const reader = await client.watch('alpha');
  await client.writeFile('alpha', 'secret');
  await server.expect('"type":"write"');
  const attached = start('./C', ['alpha'], options);
  attached.send('typed');
  await device.expect('secrettyped');
  await reader.expect(`[+${username}, ${username}]`);
  assert.not.match(server.text, 'secret');
  assert.match(server.stderr, /not mounted on my consoles \((only root|mount: unknown)/);

  server.child.kill('SIGTERM');
  assert.is(await server.exited, 0);
  assert.not.ok(existsSync(join(dir, 'run/9p')));
});

test('a missing database is named', async () => {
  const { status, stderr } = await run('./consolefs', ['-c', 'missing'], install('').options);
  assert.equal([status, stderr], [66, 'consolefs: missing: no such file or directory\n']);
});
