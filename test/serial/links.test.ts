import * as fs from 'node:fs';
import { join } from 'node:path';
import { setExclusive } from '../../src/os/port-lock';
import { getTermios, setTermios } from '../../src/os/termios';
import { IFLAG, LFLAG } from '../../src/os/termios-flags';
import { assert, tempDir, test, testWith, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { privateSystem, testAsRoot } from '../support/namespace';
import { run, startOnPty } from '../support/peers';
import { attach, query } from '../support/session';
import { becomes, timesSaid } from '../support/sites';
import {
  ALL_BYTES,
  openLink,
  serveComservd,
  serveDevice,
  standstill,
  terminalServer,
} from './support';

async function added(options, more = {}) {
  const far = await terminalServer();
  const conf = `add lab lab 127.0.0.1 1 ${far.port} log\nset lab options=${options}`;
  return { far, conf, server: await serveComservd(conf, more) };
}

async function useTwice(server, call, { launch, ready, leave }) {
  for (const round of [1, 2]) {
    const program = launch(server.link('lab'));
    await program.expect(ready);
    await until(() => timesSaid(server, 'lab opened') >= round);
    program.send(`typed ${round}.`);
    assert.match(await call.expect(`${round}.`), /^\r?typed \d\.$/);
    call.send(`shown ${round}.`);
    await program.expect(`shown ${round}.`);
    program.send(leave);
    assert.is(await program.exited, 0);
  }
}

testWith('picocom')('picocom opens a link, closes it and opens it again', async () => {
  const { far, server } = await added('noblock');
  const launch = (link) => startOnPty('picocom', [link]);
  await useTwice(server, await far.next(), { launch, ready: 'Terminal ready', leave: '\x01\x18' });
  assert.is(await server.fileShows('log/lab', 'shown 2.'), 'shown 1.shown 2.');
});

testAsRoot('cu')('so does cu, which gives up root for the user uucp', async () => {
  const system = await privateSystem({ 'run/lock/.keep': '' });
  fs.chmodSync(join(system.dir, 'run/lock'), 0o1777);
  const { far, server } = await added('block');
  fs.chmodSync(server.dir, 0o755);
  const launch = (link) => system.startOnPty('cu', ['-l', link]);
  await useTwice(server, await far.next(), { launch, ready: 'Connected', leave: '\r~.\r' });
});

testWith('root')('a set-group-id folder shares its links, but never a control device', async () => {
  const dir = tempDir({ 'conserver.passwd': '', 'shared/.keep': '' });
  fs.chownSync(join(dir, 'shared'), 0, 2100);
  fs.chmodSync(join(dir, 'shared'), 0o2755);
  const { port } = await terminalServer();
  const add = (id) => `add ${id} ${id} 127.0.0.1 1 ${port} nolog`;
  await serveComservd(`${add('own')}\ndevdir shared\n${add('lab')}\nctl c c`, { dir });
  const rights = ['dev/own', 'shared/lab', 'shared/c'].map((name) => fs.statSync(join(dir, name)));
  assert.equal(
    rights.map(({ mode }) => mode & 0o777),
    [0o660, 0o660, 0o600],
  );
  assert.equal([rights[0].gid, rights[1].gid], [0, 2100]);
});

test('with noblock a program sees nothing from before it came, and finds the pty as new', async () => {
  const { far, server } = await added('noblock');
  const call = await far.next();
  const first = await server.open('lab');
  first.channel.pause();
  call.send('never read');
  await server.fileShows('log/lab', 'never read');
  const modes = getTermios(first.fd);
  setTermios(first.fd, { ...modes, iflag: IFLAG.ICRNL, lflag: LFLAG.ECHO | LFLAG.ICANON });
  setExclusive(first.fd, true);
  await first.leave();
  call.send(', nobody there');
  await server.fileShows('log/lab', 'nobody there');

  const ticks = () =>
    fs.readFileSync(`/proc/${server.pid}/stat`, 'utf8').split(' ').slice(13, 15).join();
  await standstill(ticks);
  const second = await server.open('lab');
  call.send(ALL_BYTES);
  assert.is(await second.expect(ALL_BYTES), ALL_BYTES);
  second.send(ALL_BYTES);
  assert.is(await call.expect(ALL_BYTES), ALL_BYTES);
});

test('with block, output waits for the next program, past one that only writes', async () => {
  const { far, server } = await added('block');
  const call = await far.next();
  const early = ALL_BYTES.repeat(400);
  call.send(early);
  await until(() => server.read('log/lab').length === early.length);
  fs.writeFileSync(server.link('lab'), 'from echo\n', {
    flag: fs.constants.O_WRONLY | fs.constants.O_NOCTTY,
  });
  assert.is(await call.expect('\n'), 'from echo\n');
  await server.said('lab closed');
  const reader = await server.open('lab');
  await until(() => reader.text.length >= early.length);
  assert.ok(reader.text === early);
});

test('with wait, the far end is dialled at the first byte, and after a drop at the next', async () => {
  const { far, server } = await added('wait,noblock');
  const program = await server.open('lab');
  await becomes(server, 'lab', 'down');
  assert.is(far.peers.length, 0);
  program.send('one');
  const first = await far.next();
  await first.expect('one');
  first.socket.end('bye');
  await program.expect('bye');
  await server.said('closed by the other end');
  assert.is(await standstill(() => far.peers.length), 1);
  program.send('two');
  assert.is(await (await far.next()).expect('two'), 'two');
});

test('what a program writes while the far end is away arrives after the redial', async () => {
  const { far, server } = await added('block');
  const [first, program] = [await far.next(), await server.open('lab')];
  far.server.close();
  first.socket.destroy();
  await server.said('connection refused');
  program.send('kept');
  await (await (await terminalServer(far.port)).next()).expect('kept');
});

test('a file or a link of someone else is never replaced', async () => {
  const dir = tempDir({ 'conserver.passwd': '', 'dev/lab': 'precious' });
  const foreign = fakeDevice().path;
  fs.symlinkSync(foreign, join(dir, 'dev/ctl'));
  const { server } = await added('noblock', { dir });
  await server.said(`[lab] cannot make the link ${server.link('lab')}: a file that is not ours`);
  await server.said(`a link to ${foreign} that is not ours is in the way`);
  assert.is(server.read('dev/lab'), 'precious');
  fs.rmSync(server.link('lab'));
  await server.said('lab leads to it');
  await server.stop();
  assert.equal(fs.readdirSync(join(dir, 'dev')), ['ctl']);
  assert.is(fs.readlinkSync(server.link('ctl')), foreign);
});

test("a running server's links are left alone, and a killed one's are cleared", async () => {
  const { far, conf, server: first } = await added('noblock');
  await (await first.control()).command(`add gone gone 127.0.0.1 2 ${far.port} nolog`);
  const target = fs.readlinkSync(first.link('lab'));
  const second = await serveComservd(conf, { dir: first.dir, args: ['--socket', 'second'] });
  await second.said('another console or server has this link');
  assert.is(fs.readlinkSync(first.link('lab')), target);
  await second.stop();

  await first.stop('SIGKILL');
  // Their numbers now belong to other terminals.
  for (let count = 0; count < 4; count++) fakeDevice();
  const third = await serveComservd(conf, { dir: first.dir });
  assert.not.match(third.text, 'ERROR');
  assert.equal(
    fs.readdirSync(join(first.dir, 'dev')).filter((name) => name[0] !== '.'),
    ['ctl', 'lab'],
  );
  (await third.open('lab')).send('again');
  await until(() => far.peers.at(-1).text === 'again');
});

test('a link in gettyplex.ini holds the seat only while a program has it open', async () => {
  const { device, server } = await serveDevice('', { ini: 'pty = link' });
  assert.match(await query(server, 'hosts lab'), '<none>');
  const program = openLink(join(server.dir, 'link'));
  program.send('by link');
  await device.expect('by link');
  const viewer = await attach(server, 'lab');
  assert.is(viewer.granted, '[spy]');
  viewer.escape('a');
  await viewer.expect('pty@localhost');
  program.close();
  await viewer.expect('[attached]');

  const watcher = openLink(join(server.dir, 'link'));
  watcher.send('unheard');
  await server.said('link is not the writer');
  await query(server, 'disconnect pty@');
  await until(() => watcher.ended);
  assert.is(device.text, 'by link');
});

testWith('prlimit')('a link outlasts a time without descriptors', async () => {
  const far = await terminalServer();
  const server = await serveComservd(`add p p 127.0.0.1 1 ${far.port} nolog`);
  const [call, first] = [await far.next(), await server.open('p')];
  await run('prlimit', ['--pid', String(server.pid), '--nofile=3:']);
  await first.leave();
  call.send('kept');
  const second = await server.open('p');
  await second.expect('kept');
  await run('prlimit', ['--pid', String(server.pid), '--nofile=1024:']);
});
