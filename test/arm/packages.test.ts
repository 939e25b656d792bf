// The arm packages under emulation. What they start, such as login, is this machine's own.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { assert, tempDir } from '../support/harness';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { buildPackage } from '../support/package';
import { run, startOnPty } from '../support/peers';
import { startServer } from '../support/server';
import { emulation, PROCESSORS } from './system';

const test = testAsRoot('apt-get', 'dpkg-deb', 'login');

/** The words that run gettyplex from the .deb, on the Node that its first line names. */
function unpack(processor) {
  const { root, emulate } = emulation(processor);
  const folder = tempDir();
  execFileSync('dpkg-deb', ['-x', buildPackage(folder, processor, 'deb'), folder]);
  const program = join(folder, 'usr/bin/gettyplex');
  const node = execFileSync('sed', ['-n', '1s/^#!//p', program], { encoding: 'utf8' }).trim();
  return [...emulate, join(node.includes('gettyplex') ? folder : root, node), program];
}

async function servesLogin([emulator, ...words]) {
  const system = await privateSystem({ 'etc/issue': 'On \\m in \\d\n' });
  const line = system.startOnPty(emulator, [...words, 'getty', '3wire.115200', '-']);
  await line.expect(new RegExp(`On (aarch64|armv\\w+) in .*${new Date().getFullYear()}`));
  await line.expect('login: ');
  line.send('operator\r');
  await line.expect('Password: ');
  line.send(`${ACCOUNTS.operator.password}\r`);
  await line.expect('$ ');
  line.send('echo I am $(id -un) at $(stty speed)\r');
  await line.expect('I am operator at 115200');
}

async function keepsConsole(command) {
  const server = await startServer(
    'console c { master localhost; type exec; exec "tr a-z A-Z"; logfile c.log; rw *; }',
    { wrap: ([, ...args]) => [...command, ...args], args: ['--history', 'history'] },
  );
  const [emulator, ...words] = command;
  const viewer = startOnPty(emulator, [...words, 'console', '-n', '--socket', server.socket, 'c']);
  await viewer.expect('for help]');
  viewer.send('emulated\r');
  await viewer.expect('EMULATED');
  await server.fileShows('c.log', 'EMULATED');
  const { stdout } = await run(emulator, [...words, 'log', '--socket', server.socket, 'c']);
  assert.match(stdout, /\d\d:\d\d:\d\d.*EMULATED/);
  assert.not.match(server.text, 'ERROR');
}

for (const processor of Object.keys(PROCESSORS)) {
  test(`${processor}: a getty leads to a shell, and a console is logged and kept`, async () => {
    const command = unpack(processor);
    await servesLogin(command);
    await keepsConsole(command);
  });
}
