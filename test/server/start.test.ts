// The server as a process: flags, config blocks, the background, and the ways a start can fail.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { assert, defer, GETTYPLEX, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { freePort, gettyplex, start, startOnPty } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, logIn, query } from '../support/session';
import { becomes, farEnd, onDevice, stateOf } from '../support/sites';

const CAT = 'console cat { type exec; exec "exec cat"; aliases kitten; motd "mind the step"; }';

test('a daemon is serving when its starter returns, and tidies up after SIGTERM [keywords: config.daemonmode, config.logfile, config.primaryport, config.setproctitle]', async () => {
  const port = await freePort();
  const cwd = tempDir({
    'c.cf': `${OPEN_SITE} ${CAT} config * { daemonmode yes; logfile server.log; primaryport ${port}; setproctitle yes; }`,
  });
  const args = [
    'serve',
    '-C',
    'c.cf',
    '-M',
    '127.0.0.1',
    '--pid-file',
    'pid',
    '--socket',
    'socket',
  ];
  assert.equal(await gettyplex(args, { cwd }), { status: 0, stdout: '', stderr: '' });
  const pid = Number(readFileSync(join(cwd, 'pid'), 'utf8'));
  defer(() => existsSync(join(cwd, 'pid')) && process.kill(pid));
  assert.is(await query(port, 'pid'), `${pid}\r\n`);
  assert.match(readFileSync(`/proc/${pid}/cmdline`, 'utf8'), `port ${port}, 1 console`);

  const second = await gettyplex(args, { cwd });
  assert.match(second.stderr, 'address already in use');
  assert.is(second.status, 1);

  process.kill(pid, 'SIGTERM');
  await until(() => readFileSync(join(cwd, 'server.log'), 'utf8').includes(`(${pid}): terminated`));
  await until(() => !existsSync(join(cwd, 'pid')) && !existsSync(join(cwd, 'socket')));
});

test('a config block counts where it names this machine [keywords: config.autocomplete, config.defaultaccess, config.loghostnames, aliases, motd]', async () => {
  const site = (
    machine,
  ) => `default * { master localhost; rw *; } ${CAT} config * { defaultaccess trusted; }
    config ${machine} { autocomplete no; loghostnames no; }`;
  const server = await startServer(site('192.0.2.1'));
  const viewer = await attach(server.port, 'kit');
  viewer.escape('m');
  await viewer.expect('mind the step');
  assert.match(await query(server, 'hosts'), 'operator@localhost');
  await server.reload(site('localhost'));
  assert.match(await (await logIn(server.port)).ask('call kit'), 'not found');
  await attach(server.port, 'kitten');
  assert.match(await query(server, 'group'), 'operator@127.0.0.1');
});

test('a mistake is logged with its place, and the server starts all the same', async () => {
  const server = await startServer(`${OPEN_SITE}console c { type exec;\n  logfiel x; }`);
  await server.said(/conserver\.cf:5:3: .*"logfile"/);
  assert.ok(await attach(server, 'c'));
});

test('settings that have no effect here say so [keywords: config.secondaryport]', async () => {
  const server = await startServer(`${OPEN_SITE} ${CAT} config * { secondaryport 9000; }`, {
    args: ['-m', '32'],
  });
  await server.said('"base-port" has no effect');
  await server.said('"group-size" has no effect');
  assert.not.match(await query(server, 'groups'), '9000');
});

test("a start that cannot work ends with conserver's status and the reason", async () => {
  const cwd = tempDir({
    'empty.cf': OPEN_SITE,
    'c.cf': OPEN_SITE + CAT,
    'bad.cf': `${OPEN_SITE + CAT} bogus`,
  });
  const { port } = await farEnd({ host: '127.0.0.1', port: 0 });
  const cases = [
    [['-C', 'gone.cf'], 66, 'gone.cf: no such file or directory'],
    [['-C', 'c.cf', '--no-tcp', '--socket', 'gone/socket'], 1, 'there is no folder gone'],
    [['-C', 'empty.cf', '-d', '-L', 'gone/log'], 65, "cannot write the server's log gone/log"],
    [['-C', 'empty.cf'], 65, 'no consoles found in empty.cf'],
    [['-C', 'bad.cf', '-S'], 65, /bad\.cf:\d+:\d+: /],
    [['-C', 'c.cf', '-a', 'x'], 64, 'not one of rejected, allowed, trusted'],
    [
      ['-C', 'c.cf', '-M', '127.0.0.1', '-p', String(port)],
      1,
      `cannot listen on 127.0.0.1:${port}`,
    ],
  ];
  for (const [args, status, message] of cases) {
    const result = await gettyplex(['serve', ...args], { cwd });
    assert.match(result.stderr, message);
    assert.is(result.status, status);
  }
  assert.is(
    (await gettyplex(['serve', '-C', 'c.cf', '-SS'], { cwd })).stdout,
    '{cat:127.0.0.1:,kitten:|:exec cat}\n',
  );
});

test('after SIGKILL a restart clears the stale socket', async () => {
  const { dir, port, stop } = await startServer(OPEN_SITE + CAT);
  await stop('SIGKILL');
  assert.ok(existsSync(join(dir, 'socket')));
  assert.ok(await attach(await startServer(OPEN_SITE + CAT, { dir, port }), 'cat'));
});

test("a second server on the same files fails without touching what is the first one's", async () => {
  const device = fakeDevice();
  const args = ['--pid-file', 'pid', '--ttys', 'ttys'];
  const first = await startServer(`${OPEN_SITE} console c { ${onDevice(device)} logfile c.log; }`, {
    args,
    files: { ttys: '' },
  });
  await becomes(first, 'c', 'up');
  const log = await first.fileShows('c.log', 'Console up');
  const second = await gettyplex(
    ['serve', '-C', first.path, '--no-tcp', '--socket', first.socket, ...args],
    { cwd: first.dir },
  );
  assert.match(second.stderr, 'is another server running?');
  assert.not.match(second.stdout + second.stderr, /lines that are on|\[c\]/);
  assert.equal([second.status, first.read('pid'), first.read('c.log')], [1, `${first.pid}\n`, log]);
  assert.is(await stateOf(first, 'c'), 'up');
});

test('a port that cannot be had holds up the consoles, but not the gettys', async () => {
  const { server: squatter, port } = await farEnd({ host: '127.0.0.1', port: 0 });
  const server = await startServer(`${OPEN_SITE} console c { type exec; logfile c.log; }`, {
    port,
    args: ['--ttys', 'ttys'],
    files: { ttys: '' },
  });
  await server.said(/cannot listen on .*only the gettys run/);
  await server.said('ttys: lines that are on');
  assert.match(await server.reload(), 'cannot listen');
  assert.is(server.read('c.log'), '');
  squatter.close();
  await server.said('serving consoles too: 1');
  await becomes(server, 'c', 'up');
});

test("^S on the server's terminal stops no console", async () => {
  const cwd = tempDir({ 'c.cf': OPEN_SITE + CAT });
  const socket = join(cwd, 'socket');
  const terminal = startOnPty(GETTYPLEX, ['serve', '-C', 'c.cf', '--no-tcp', '--socket', socket], {
    cwd,
  });
  await terminal.expect(' ready; ');
  terminal.send('\x13paused');
  for (const word of ['one', 'two', 'three']) {
    const viewer = await attach(socket, 'cat');
    viewer.escape('f');
    viewer.type(word);
    await viewer.expect(word);
  }
  terminal.send('\x11');
  await terminal.expect(/(login operator.*){3}/s);
});

test('as `conserver` it logs under that name, and writes its pid through no link', async () => {
  const cwd = tempDir({ 'c.cf': OPEN_SITE + CAT, precious: 'kept' });
  symlinkSync(GETTYPLEX, join(cwd, 'conserver'));
  symlinkSync('precious', join(cwd, 'pid'));
  const args = ['-C', 'c.cf', '-a', 'refused', '--no-tcp', '--pid-file', 'pid'];
  const server = start(join(cwd, 'conserver'), args, { cwd });
  await until(() => /\] conserver \(\d+\): ERROR: cannot write pid/.test(server.text));
  assert.is(readFileSync(join(cwd, 'precious'), 'utf8'), 'kept');
});
