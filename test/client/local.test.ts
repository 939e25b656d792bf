// Over the Unix socket: the client, `C`, and ssh with a real sshd.
import { chmodSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { assert, GETTYPLEX, ROOT, tempDir, test, which } from '../support/harness';
import { privateSystem, testAsRoot } from '../support/namespace';
import { freePort, gettyplex, run, start } from '../support/peers';
import { startServer } from '../support/server';
import { ECHO, ESCAPE, untilReady } from './support';

test('on the socket the caller is the Unix user, whatever the environment says', async () => {
  const server = await startServer(
    `console alpha { master localhost; rw *; logfile log; ${ECHO} }`,
  );
  await untilReady(join(server.dir, 'log'));
  const env = {
    ...process.env,
    GETTYPLEX_SOCKET: server.socket,
    HOME: server.dir,
    LOGNAME: 'x',
    USER: 'x',
  };
  const link = join(server.dir, 'C');
  symlinkSync(GETTYPLEX, link);

  for (const [args, shown] of [
    [[], 'a\rb\nc'],
    [['-r'], 'a\rb\r\nc'],
  ]) {
    const client = start(link, [...args, 'alpha'], { env });
    client.send('a\rb\r\nc');
    await client.expect(shown);
    const { stdout } = await gettyplex(['console', '-w', '--json'], { env });
    assert.equal(
      JSON.parse(stdout).map(({ user, server }) => [user, server]),
      [[userInfo().username, server.socket]],
    );
    client.send(`${ESCAPE}.`);
    assert.is(await client.exited, 0);
  }
  const missing = await run(link, ['beta'], { env });
  assert.equal(
    [missing.status, missing.stderr],
    [69, `C: ${server.socket}: console \`beta' not found\n`],
  );
});

/** A server and an sshd with the shipped snippet, among private accounts. Gives ssh's arguments. */
async function startSshSite() {
  const keys = tempDir();
  chmodSync(keys, 0o755);
  for (const name of ['host', 'user'])
    await run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(keys, name)]);
  const system = await privateSystem({
    'run/sshd/.keep': '',
    'run/gettyplex/.keep': '',
    'run/app/.keep': '',
    'run/node': '',
    'home/operator/.consolerc': 'terminal * { attach OWN-FILE-READ; }',
    'home/operator/.ssh/rc': 'echo OWN-FILE-READ',
  });
  // The checkout and Node may lie where other accounts cannot look.
  await system.run('mount', ['-n', '--bind', '-o', 'ro', ROOT, '/run/app']);
  await system.run('mount', ['-n', '--bind', '-o', 'ro', process.execPath, '/run/node']);

  const site = `default * { master localhost; ${ECHO} }
    console alpha { rw operator; ro watcher; }
    console secret { rw root; }
    console far { master 127.0.0.2; rw *; }`;
  const wrap = ([program, ...args]) => system.wrap(program, args, system.dir).flat();
  await startServer(site, { wrap, args: ['--socket', '/run/gettyplex/socket', '-P', '/dev/null'] });

  const port = await freePort();
  const snippet = readFileSync(join(ROOT, 'etc/ssh/gettyplex.conf'), 'utf8');
  writeFileSync(
    join(keys, 'sshd_config'),
    `ListenAddress 127.0.0.1:${port}\nHostKey ${keys}/host\nAuthorizedKeysFile ${keys}/user.pub\nStrictModes no\nPidFile none
     Subsystem sftp internal-sftp\n${snippet.replace(/ForceCommand \S+/, 'ForceCommand /run/node /run/app/bin/gettyplex')}`,
  );
  await system
    .start(which('sshd'), ['-D', '-e', '-f', join(keys, 'sshd_config')])
    .expect('Server listening');
  const options = [
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
    'LogLevel=ERROR',
    'IdentitiesOnly=yes',
    'BatchMode=yes',
  ];
  const ssh = (user, flags, ...command) =>
    start('ssh', [
      '-F',
      '/dev/null',
      '-i',
      join(keys, 'user'),
      '-p',
      String(port),
      ...options.map((option) => `-o${option}`),
      flags,
      '--',
      `${user}@127.0.0.1`,
      ...command,
    ]);
  return ssh;
}

testAsRoot(
  'sshd',
  'ssh',
  'ssh-keygen',
)('ssh lands on a console as the Unix user, and on nothing else', async () => {
  const ssh = await startSshSite();
  const operator = ssh('operator', '-tt', 'alpha');
  await operator.expect('for help]');
  for (const [keys, reply] of [
    ['|', '[local commands are not possible here]'],
    ['z', '[suspending is not possible here -- attached]'],
    [';', '[console: '],
  ]) {
    operator.send(ESCAPE + keys);
    await operator.expect(reply);
  }
  operator.send('secret\r');
  await operator.expect(/permission denied[^]*attached\]/);

  const watcher = ssh('watcher', '-tt');
  assert.not.match(await watcher.expect(/1 +alpha +up +operator@[^]*name\): /), /secret|far/);
  watcher.send('1\r');
  await watcher.expect('[read-only]');
  operator.send('hello');
  await watcher.expect('hello');

  await Promise.all(
    [
      ['-u', "console `-u' not found"],
      ['-l root secret', 'not found'],
      ['alpha; id', 'not found'],
      ['alpha\nquit', 'line end'],
      ['far', 'cannot be reached from here'],
    ].map(async ([command, reply]) => {
      const attempt = ssh('operator', '-T', command);
      assert.is.not(await attempt.exited, 0);
      assert.match(attempt.text, reply);
    }),
  );

  const piped = ssh('watcher', '-T', 'alpha');
  piped.child.stdin.end();
  assert.is(await piped.exited, 0);
  operator.send(`${ESCAPE}.`);
  assert.is(await operator.exited, 0);
  assert.not.match(operator.text, 'OWN-FILE-READ');
});
