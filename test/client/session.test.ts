// How the client starts and ends, against servers that do just what a test needs.
import { closeSync, constants, openSync } from 'node:fs';
import { join } from 'node:path';
import { parseConsoleArguments } from '../../src/cli/client-flags';
import { chooseServer } from '../../src/cli/client-setup';
import { ConsoleClient } from '../../src/client/client';
import { readPreferences } from '../../src/client/preferences';
import { DEFAULT_SOCKET } from '../../src/config/address';
import { assert, GETTYPLEX, tempDir, test } from '../support/harness';
import { fakeDevice } from '../support/line';
import { freePort, gettyplex, start, startOnPty } from '../support/peers';
import { answer, ESCAPE, LOGIN, reach, runConsole, scriptedServer, startConsole } from './support';

/** Attaches whoever calls, and sends `first` in one piece with the end of the handshake. */
function handshake(peer, first = '') {
  return answer(
    peer,
    [/call .*\r\n/, '[attached]\r\n'],
    [`${ESCAPE}=`, '[up]\r\n'],
    [`${ESCAPE}\xd6`, "[unknown -- use `?']\r\n"],
    [`${ESCAPE}m`, '[guest@box: early]\r\n[-- MOTD --]\r\n'],
    [`${ESCAPE};`, `[connected]\r\n${first}`],
  );
}

const attaching = (then, first) =>
  scriptedServer(async (peer) => {
    await answer(peer, ...LOGIN);
    await handshake(peer, first);
    await then(peer);
  });

test('no byte that arrives with [connected] or during the handshake is lost', async () => {
  const server = await attaching(async (peer) => {
    await peer.expect(`typed ahead${ESCAPE}.`);
    peer.socket.end('[disconnect]\r\n');
  }, 'first\r\nwords');
  assert.equal(await runConsole(server, ['-E', 'alpha'], { input: `typed ahead${ESCAPE}.` }), {
    status: 0,
    stdout: "[Enter `^Ec?' for help]\r\n[guest@box: early]\r\nfirst\r\nwords[disconnect]\r\n",
    stderr: '',
  });
});

test('the terminal is restored after a signal and after a lost connection', async () => {
  const peers = [];
  const server = await attaching(async (peer) => peers.push(peer));
  // With output in a pipe it counts as a script, and does not reconnect.
  const client = `sh -c 'echo "pid $$"; exec ${GETTYPLEX} console ${reach(server).join(' ')} -E alpha'`;
  const piped = `{ ${client}; echo "status $?"; } | cat`;
  for (const [ending, status] of [
    ['SIGTERM', 143],
    ['SIGHUP', 129],
    ['reset', 69],
  ]) {
    const shell = startOnPty('/bin/sh', [
      '-c',
      `stty erase ^H; stty -g; ${ending === 'reset' ? piped : `${client}; echo "status $?"`}; stty -g`,
    ]);
    const [, before, pid] = /^(\S+)\s+pid (\d+)/.exec(await shell.expect('for help]'));
    if (ending === 'reset') peers.at(-1).socket.resetAndDestroy();
    else process.kill(Number(pid), ending);
    await shell.expect(`status ${status}\r\n${before}`);
  }
});

test('a terminal that hangs up without a signal ends the client, and gives up the seat', async () => {
  const peers = [];
  const server = await attaching(async (peer) => peers.push(peer));
  const terminal = fakeDevice();
  const fd = openSync(terminal.path, constants.O_RDWR | constants.O_NOCTTY);
  const client = start(GETTYPLEX, ['console', ...reach(server), '-E', 'alpha'], {
    stdio: [fd, fd, fd],
  });
  closeSync(fd);
  await terminal.expect('early]');
  terminal.unplug();
  assert.is(await client.exited, 69);
  await peers[0].closed;
});

test('watching goes on after the end of input, and ends when the output is closed', async () => {
  let flood;
  const server = await attaching(
    async (peer) => (flood = () => peer.send('x'.repeat(1 << 20))),
    'hello',
  );
  const client = start(GETTYPLEX, ['console', ...reach(server), '-E', 'alpha']);
  client.child.stdin.end();
  await client.expect('hello');
  client.child.stdout.destroy();
  flood();
  assert.is(await client.exited, 74);
  assert.match(client.stderr, 'cannot write the output: broken pipe');
});

test('with no name, a list is offered', async () => {
  const record = (name, users = '') =>
    `${name}:box,1,2:#::${users}:up:rw:,log,noact,nobrk,notask,0,-1:1:noautoup::::0:\\n\r\n`;
  const calls = [];
  const server = await scriptedServer(async (peer) => {
    await answer(peer, ...LOGIN);
    if (!(await peer.expect(/master|(?=call)/))) return calls.push(peer) && handshake(peer);
    peer.send('@\r\n');
    const records =
      record('web10') + record('web9', 'w@guest@box@0,r@watcher@box@0@ro') + record('db\x1b[2J');
    await answer(peer, ['groups\r\n', '@\r\n'], ['exit\r\n', `${records}goodbye\r\n`]);
    peer.socket.end();
  });
  const client = startConsole(server, ['-E']);
  await client.expect(/1 +db\[2J +up\r\n +2 +web9 +up +guest@box, 1 watching\r\n +3 +web10/);
  client.send('mail\rweb\r2\r');
  await client.expect(/no console is called "mail"[^]*2 +web10[^]*for help/);
  assert.match(calls[0].text, 'call web10\r\n');
  assert.is((await runConsole(server, ['-E'])).status, 64);
});

test('a server that is away, silent, foreign or lost in redirects is named', async () => {
  const failure = (server) =>
    new ConsoleClient({
      server: { host: '127.0.0.1', ...server },
      tls: 'off',
      timeoutMs: server.timeoutMs,
    })
      .attach('alpha')
      .catch((error) => `${error.reason} ${error.message}`);
  const greeting = (text) => scriptedServer(async (peer) => peer.send(text));
  assert.match(
    await failure({ port: await freePort() }),
    /^unreachable 127.0.0.1:\d+: connection refused$/,
  );
  assert.match(
    await failure({ ...(await greeting('')), timeoutMs: 20 }),
    /^unreachable .*no answer within 0.02 s/,
  );
  assert.match(
    await failure(await greeting('SSH-2.0-\x1b\r\n')),
    /^protocol .*no console server; it says "SSH-2.0-"/,
  );
  assert.match(
    await failure(await greeting('access from your host refused\r\n')),
    /^refused .*your host/,
  );
  const circle = await scriptedServer((peer, port) =>
    answer(peer, ...LOGIN, ['call alpha', `${port}\r\n`]),
  );
  assert.match(await failure(circle), /^protocol .*round in a circle/);
});

test('the server comes from the flags, then console.cf, then the socket if it is there', () => {
  assert.equal(chooseServer({ socket: 's' }, { master: 'm' }, true), { path: 's' });
  assert.equal(chooseServer({ M: '[::1]' }, { master: 'm', port: 7 }, true), {
    host: '::1',
    port: 7,
  });
  assert.equal(chooseServer({ p: 7 }, {}, true), { host: 'localhost', port: 7 });
  if (process.env.GETTYPLEX_SOCKET) return;
  assert.equal(chooseServer({}, { master: 'm' }, true), { host: 'm', port: 782 });
  assert.equal(chooseServer({}, {}, true), { path: DEFAULT_SOCKET });
  assert.equal(chooseServer({}, {}, false), { host: 'localhost', port: 782 });
});

test("later settings win, and another machine's are left out", async () => {
  const dir = tempDir({
    system:
      'config * { master a; port 1; replay 5; username u; } terminal * { attach x; } terminal no-such-type { attach y; }',
    own: 'config 127.0.0.1 { port 2; replay ""; } config 127.0.0.77 { master b; }',
  });
  const { values, terminal } = await readPreferences([join(dir, 'system'), join(dir, 'own')]);
  assert.equal(
    [values, terminal],
    [{ master: 'a', port: 2, replay: undefined, username: 'u' }, { attach: 'x' }],
  );
});

test('flags may be run together, and the last of the modes counts', () => {
  const { flags, request } = parseConsoleArguments(
    ['-7nEsF', '-p3109', '-lguest', 'web'],
    'console',
  );
  assert.equal([flags[7], flags.n, flags.E, flags.p, flags.l], [true, true, true, 3109, 'guest']);
  assert.equal(request, { kind: 'attach', mode: 'force', replay: true, name: 'web' });
});

test('bad usage is explained before any server is called', async () => {
  const cases = [
    [['-z', 'reconfg'], 64, 'did you mean "reconfig"'],
    [['-e', 'abc', 'x'], 64, 'not two characters'],
    [['-7', '-e', 'M-xy', 'x'], 64, 'top bit'],
    [['-t', 'guest'], 64, 'needs a message'],
    [['a', 'b'], 64, '"b" is one argument too many'],
    [['-C', '/nonexistent/rc', 'x'], 66, '/nonexistent/rc: no such file'],
    [['x'], 69, 'no such file or directory (start the server with --socket '],
    [['-z', 'help'], 0, /bringup +SIGUSR1/],
    [['-V'], 0, 'default escape: ^Ec'],
  ];
  const socket = join(tempDir(), 'none');
  await Promise.all(
    cases.map(async ([args, status, message]) => {
      const result = await gettyplex([
        'console',
        '-n',
        '-C',
        '/dev/null',
        '--socket',
        socket,
        ...args,
      ]);
      assert.is(result.status, status, result.stderr);
      assert.match(result.stderr + result.stdout, message);
    }),
  );
});
