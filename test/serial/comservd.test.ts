import * as fs from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { COMSERVD_COMMANDS } from '../../src/config/comservd/commands';
import { getTermios, setTermios } from '../../src/os/termios';
import { LFLAG } from '../../src/os/termios-flags';
import { assert, defer, GETTYPLEX, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dial, freePort, run, start } from '../support/peers';
import { attach, query } from '../support/session';
import { becomes } from '../support/sites';
import { openLink, serveComservd, terminalServer } from './support';

test('the control device adds, changes and describes ports', async () => {
  const [far, device, port] = [await terminalServer(), fakeDevice(), await freePort()];
  const server = await serveComservd('');
  const { command } = await server.control();
  assert.is(await command('set default options=noblock'), '');
  assert.is(await command(`add ts ts 127.0.0.1 7 ${far.port} log`), '');
  assert.is(await command(`serve com ${device.path} 1 ${port} nolog`), '');
  const [call, program, client] = [await far.next(), await server.open('ts'), await dial(port)];
  await becomes(server, 'com', 'up');
  call.send('12345');
  await program.expect('12345');
  client.send('x');
  await device.expect('x');

  const { dir } = server;
  assert.equal((await command('list')).split('\n'), [
    `comserv         ${dir}/dev/ctl <no-log>`,
    `ts              ${dir}/dev/ts ${dir}/log/ts`,
    `com             ${device.path} <no-log>`,
    '',
  ]);
  assert.match(
    await command('show ts'),
    /serial port +7\n[^]*nowait,noblock,nologall,nologhex\n[^]*from remote +5\n/,
  );
  assert.match(await command('show global'), /verbose +1\n/);
  assert.match(
    await command('status'),
    /\nts +127.0.0.1 +7 +\d+ +\S+ +\/dev\/pts\/\d+, open.* up\ncom /,
  );
  assert.match(
    await command('endpoints'),
    /ts +\(R\) +127[^]*com +\(LISTEN\) .*clients: 1\ncom +\(R\) +127.0.0.1/,
  );
  assert.match(await command('version'), /^gettyplex \d/);
  const help = await command('?');
  for (const name of Object.keys(COMSERVD_COMMANDS))
    assert.ok(`\n${help}`.includes(`\n${name} `), name);

  await server.fileShows('log/ts', '12345');
  await command('set ts options=loghex');
  call.send('6');
  await server.fileShows('log/ts', /^12345R {2}36 /);
  assert.is(far.peers.length, 1);
});

test('the control device explains mistakes, edits lines and cannot be made to talk to itself', async () => {
  const taken = await terminalServer();
  const server = await serveComservd('', {
    args: ['-C', 'other.cf'],
    dir: tempDir({
      'conserver.passwd': '',
      'other.cf': 'console old { master 127.0.0.1; type noop; }',
    }),
  });
  const { command, fd } = await server.control();
  assert.is(await command('lsit'), 'error: unknown command "lsit": did you mean "list"?\n');
  assert.match(await command('ctl OLD x'), 'error: "OLD" is taken by the console at other.cf:1');
  assert.match(
    await command(`serve s /dev/null 1 ${taken.port} nolog`),
    /^warning: cannot listen.*in use/,
  );
  assert.match(await command('x'.repeat(9000)), 'at most 1024 characters');
  assert.match(await command('junk\x15ver\x1b[Dsiox\x7f\xc3\xa9\bn more\x17'), /^gettyplex/);
  setTermios(fd, { ...getTermios(fd), lflag: LFLAG.ECHO });
  assert.is(await command(''), '');
  assert.match(await command('version'), /^gettyplex/);
});

test('quit hangs up, restart forgets what was typed, and shutdown ends the server', async () => {
  const far = await terminalServer();
  const server = await serveComservd(`add stays stays 127.0.0.1 1 ${far.port} nolog`);
  const [call, program] = [await far.next(), await server.open('stays')];
  const first = await server.control();
  first.send('ctl extra extra\r\nversion\nquit\n');
  await first.expect('gettyplex');
  await until(() => first.ended);
  assert.ok(fs.existsSync(server.link('extra')));

  const second = await server.control();
  assert.is(await second.command('restart'), 'the files were read again\n');
  assert.not.ok(fs.existsSync(server.link('extra')));
  program.send('untouched');
  await call.expect('untouched');
  second.close();
  const write = (text) =>
    fs.writeFileSync(server.link('ctl'), text, {
      flag: fs.constants.O_WRONLY | fs.constants.O_NOCTTY,
    });
  write('ctl scripted scripted\n');
  await until(() => fs.existsSync(server.link('scripted')));
  const script = openLink(server.link('ctl'));
  script.send('shutdown\n');
  script.close();
  assert.is(await server.exited, 0);
  assert.equal(fs.readdirSync(join(server.dir, 'dev')), []);
});

test("the file's bad lines and listings go to the server's log", async () => {
  const server = await serveComservd('bogus\nctl later later\nlist');
  assert.match(server.text, 'comservd.conf:5:1: unknown command "bogus"');
  assert.match(server.text, /\): later +\S+\/dev\/later <no-log>\n/);
});

test('logall and loghex log both sides in the format of the manual', async () => {
  const [far, device, port] = [await terminalServer(), fakeDevice(), await freePort()];
  const server = await serveComservd(`set global options=logall,loghex
    add ppp ppp 127.0.0.1 1 ${far.port} log
    serve com ${device.path} 1 ${port} log`);
  const call = await far.next();
  (await server.open('ppp')).send('~\xff}# two\twords\r\n!\x02');
  await call.expect('\x02');
  call.send('ok');
  assert.equal((await server.fileShows('log/ppp', 'ok')).split('\n'), [
    'L  7e ff 7d 23 20 74 77 6f  09 77 6f 72 64 73 0d 0a  |~.}# two words  |',
    'L  21 02                                             |!.              |',
    'R  6f 6b                                             |ok              |',
    '',
  ]);
  await becomes(server, 'com', 'up');
  device.send('d');
  await server.fileShows('log/com', /^L {2}64 /);
  (await dial(port)).send('c');
  await server.fileShows('log/com', /\nR {2}63 /);
});

test('a served port logs the device, keeps its output for a client, and admits admins', async () => {
  const [device, port] = [fakeDevice({ raw: false }), await freePort()];
  const server = await serveComservd(`serve com ${device.path} 1 ${port} log`);
  await becomes(server, 'com', 'up');
  device.send('before\n');
  await server.fileShows('log/com', 'before\n');
  const [first, second] = [await dial(port), await dial(port)];
  await first.expect('before\n');
  second.send('\x02');
  await device.expect('\x02');
  first.send('both');
  await device.expect('both');

  assert.match(await query(server, 'hosts'), / com +\*? +up /);
  const admin = await attach(server, 'com', { user: userInfo().username });
  device.send('after');
  await admin.expect('after');
  assert.is(await second.expect('after'), 'after');
  assert.match(await attach(server, 'com', { user: 'guest' }).catch(String), 'denied');
  assert.is(await server.fileShows('log/com', 'after'), 'before\nafter');
});

test('without -M a port is on loopback, and the start-up message says so', async () => {
  const port = await freePort();
  const cwd = tempDir({ conf: `serve com ${fakeDevice().path} 1 ${port} nolog` });
  const server = start(GETTYPLEX, ['serve', '--comservd', 'conf'], { cwd });
  assert.match(await server.expect('ready'), `raw TCP on 127.0.0.1:${port}, loopback only: -M`);
  assert.is(await dial({ host: '127.0.0.2', port }).catch(({ code }) => code), 'ECONNREFUSED');
});

test('under the name comservd it shows bad lines and goes into the background', async () => {
  const cwd = tempDir({ conf: 'devdir dev\nctl c c\nbogus\n' });
  fs.symlinkSync(GETTYPLEX, join(cwd, 'comservd'));
  const args = ['-f', 'conf', '-L', 'server.log', '--pid-file', 'pid'];
  const { status, stderr } = await run(join(cwd, 'comservd'), args, { cwd });
  const pid = Number(fs.readFileSync(join(cwd, 'pid'), 'utf8'));
  defer(() => fs.existsSync(join(cwd, 'pid')) && process.kill(pid));
  assert.equal([status, stderr], [0, 'conf:3:1: unknown command "bogus"\n']);
  openLink(join(cwd, 'dev/c')).send('shutdown\r');
  await until(() => fs.readFileSync(join(cwd, 'server.log'), 'utf8').includes('terminated'));
});
