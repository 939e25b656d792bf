// gettytab's mx: a real getty hands its line to a real server.
import { chmodSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startGetty } from '../getty/support';
import { assert, tempDir, test, testWith, until } from '../support/harness';
import { HAYES, hayesModem } from '../support/modem';
import { testAsRoot } from '../support/namespace';
import { run, start } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, greeted, query } from '../support/session';

const SITE = `${OPEN_SITE}
  console dial { type getty; logfile dial.log; timestamp b; }
  console shell { type exec; exec cat; }
`;
const TABLE = 'test:np:im=welcome:mx=dial:';
const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('latin1');

async function handedOver() {
  const server = await startServer(SITE);
  const viewer = await attach(server, 'dial');
  await viewer.expect('[-- console is down: waiting for a getty --]\r\n');
  const { getty, device, system } = await startGetty(TABLE, { args: ['--socket', server.socket] });
  await viewer.expect('[-- console is up --]\r\n');
  await device.expect('welcome');
  return { server, viewer, getty, device, system };
}

testAsRoot()(
  'a modem call reaches two viewers and the log, and ends with the carrier',
  async () => {
    const server = await startServer(SITE);
    const writer = await attach(server.port, 'dial');
    const spy = await attach(server, 'dial', { user: 'watcher' });
    const modem = hayesModem();
    for (const words of ['first call', 'second call']) {
      const { getty } = await startGetty(`test:np:${HAYES}:im=welcome:mx=dial:`, {
        device: modem.device,
        args: ['--socket', server.socket],
      });
      await modem.commands.expect('ATS0=0');
      const caller = modem.dial();
      await caller.expect('welcome');
      await writer.expect('[-- console is up --]');
      caller.send(words);
      await Promise.all([writer.expect(words), spy.expect(words)]);
      writer.type('heard you');
      await caller.expect('heard you');
      caller.hangUp();
      await spy.expect(/console is down: the call on pts\/\d+ has ended/);
      assert.is(await getty.exited, 0);
    }
    const log = await server.fileShows('dial.log', /second call\[-- Console down/);
    assert.match(log, /Console up.*\r\nfirst call\[-- Console down/);
    assert.not.match(log, /RING|CONNECT|welcome/);
  },
);

test('every byte value passes both ways, and a break keeps its place among them', async () => {
  const { server, viewer, device } = await handedOver();
  device.send(`${ALL_BYTES}\xff\xffB\xffBend`);
  await viewer.expect('end');
  assert.ok(viewer.output().endsWith(`up --]\r\n${ALL_BYTES}\xff\xffB\xffBend`));
  viewer.type(`${ALL_BYTES}\xffB\x05cl1after`);
  assert.is(await device.expect('after'), `${ALL_BYTES}\xffBafter`);
  assert.is(await viewer.expect('\r\n'), '[halt sent]\r\n');
  assert.match(await query(server, 'examine dial'), /^ dial +on pts\/\d+ +at +Getty \r\n$/);
});

testWith('strace')('a break is a real one on the terminal', async () => {
  const { viewer, getty } = await handedOver();
  const trace = start('strace', ['-e', 'trace=ioctl', '-p', String(getty.pid)]);
  await trace.expect('attached');
  viewer.escape('l1');
  await trace.expect('TIOCSBRK');
  await trace.expect('TIOCCBRK');
});

test('a break passes input that a stopped line does not take', async () => {
  const { viewer, device } = await handedOver();
  const flood = 'x'.repeat(1_000_000);
  device.channel.pause();
  viewer.type(`${flood}typed`);
  viewer.escape('l1');
  assert.is(await viewer.expect(']\r\n'), '[halt sent]\r\n');
  device.channel.resume();
  await until(() => device.text.endsWith('typed'));
});

test('what a caller says straight after CONNECT reaches the log unchanged', async () => {
  const server = await startServer(SITE);
  const { device } = await startGetty(String.raw`test:np:ic="" AT\r CONNECT:im=welcome:mx=dial:`, {
    args: ['--socket', server.socket],
  });
  await device.expect('AT\r');
  device.send(`\r\nCONNECT 9600\r\n${ALL_BYTES}end`);
  assert.ok((await server.fileShows('dial.log', 'end')).endsWith(`]\r\n${ALL_BYTES}end`));
  assert.is(await device.expect('welcome'), 'welcome');
});

test('a slow side holds the other up, and no byte is lost', async () => {
  const { server, viewer, device } = await handedOver();
  const flood = ALL_BYTES.repeat(12_000);
  device.channel.pause();
  viewer.type(`${flood}typed`);
  viewer.escape('m');
  await viewer.expect('MOTD');
  device.channel.resume();
  await until(() => device.text.endsWith('typed'));
  assert.ok(device.text.endsWith(`${flood}typed`));

  viewer.socket.destroy();
  server.child.kill('SIGSTOP');
  device.send(`${flood}printed`);
  await until(() => device.channel.unsent < flood.length - 2 ** 20);
  assert.ok(device.channel.unsent > 0);
  server.child.kill('SIGCONT');
  assert.ok((await server.fileShows('dial.log', 'printed')).endsWith(`\r\n${flood}printed`));
});

testAsRoot()('the call outlasts the server, and what was said meanwhile is logged', async () => {
  const dir = tempDir({ 'conserver.passwd': '' });
  const { device, system } = await startGetty(TABLE, { args: ['--socket', join(dir, 'socket')] });
  await system.syslog.expect(/console dial, and will keep trying: .*socket: no such file/);
  await system.syslog.expect('(start the server with --socket ');
  device.send('before;');
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const server = await startServer(SITE, { dir });
    await system.syslog.expect('the line is console dial');
    device.send(`until ${signal};`);
    await server.fileShows('dial.log', `until ${signal};`);
    await server.stop(signal);
    await system.syslog.expect('the call is kept');
    device.send(`after ${signal};`);
  }
  const server = await startServer(SITE, { dir });
  const log = await server.fileShows('dial.log', 'after SIGKILL;');
  assert.is(
    log.replace(/\[--.*?\]\r\n/g, ''),
    'before;until SIGTERM;after SIGTERM;until SIGKILL;after SIGKILL;',
  );
});

test('a console that was taken down stays down, with the call kept, until it is opened', async () => {
  const { server, viewer, device } = await handedOver();
  viewer.escape('d');
  await viewer.expect('[line down]');
  device.send('kept');
  assert.match(
    await (await greeted(server)).ask('handover ttyS1 dial'),
    /is taken down by operator/,
  );
  viewer.escape('o');
  await viewer.expect('kept');
});

test('a line is refused for a console that is unknown, of another type or in use, and over TCP', async () => {
  const { server } = await handedOver();
  const answer = async (target, name) => (await greeted(target)).ask(`handover ttyS1 ${name}`);
  assert.is(await answer(server, 'nothing'), "console `nothing' not found");
  assert.is(await answer(server, 'shell'), "console `shell' is not of type getty");
  assert.is(await answer(server, 'dial'), "console `dial' is in use by another line");
  assert.is(await answer(server.port, 'dial'), 'unknown command');
});

testWith('root', 'socat')(
  'another local user may neither hand a line over nor dial in',
  async () => {
    const server = await startServer(SITE);
    chmodSync(dirname(server.socket), 0o755);
    const says = async (input) =>
      (await run('socat', ['-t', '20', '-', `UNIX:${server.socket}`], { input, uid: 65534 }))
        .stdout;
    assert.match(await says('handover ttyS1 dial\n'), /^ok\r\nonly root or the server's own user/);
    assert.is(await says('dialin ttyS1\n'), 'ok\r\nunauthorized command\r\n');
  },
);
