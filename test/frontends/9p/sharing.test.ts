// Many people on one console through 9P: notices, the seat, the line's controls.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CFLAG, IFLAG } from '../../../src/os/termios-flags';
import { assert, test, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { BOTH, failureOf, startNinep, WRITE } from '../../support/ninep';
import { dial, freePort } from '../../support/peers';
import { OPEN_SITE } from '../../support/server';
import { attach, query } from '../../support/session';
import { becomes, onDevice } from '../../support/sites';

const STAFF = 'group=staff uid=operator uid=watcher uid=guest\n';
const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('latin1');
const BUSY = 'Device or resource busy';

test('everyone reads and writes, and only 9P readers hear who comes and goes', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await startNinep(`${STAFF}console=alpha dev=${device.path} gid=staff\n`, {
    args: ['--settings', 'ini'],
    files: { ini: `[console alpha]\ntcp = ${port}\n` },
  });
  const [operator, watcher] = [await server.as('operator'), await server.as('watcher')];
  const first = await operator.watch('alpha', BOTH);
  const second = await watcher.watch('alpha', BOTH);
  await second.expect('[+watcher, operator]\n');
  const guest = await attach(server, 'alpha', { user: 'guest' });
  const raw = await dial(port);
  await first.expect('[+tcp, guest, watcher, operator]\n');
  await operator.readFile('alphastat');
  await operator.writeFile('alphactl', 'b9600');

  await operator.write(first.fid, ALL_BYTES);
  await watcher.write(second.fid, 'second');
  guest.type('third');
  await device.expect('third');
  await watcher.clunk(second.fid);
  device.send(`${ALL_BYTES}end`);
  await Promise.all([first, guest, raw].map((viewer) => viewer.expect('end')));

  assert.is(device.text, `${ALL_BYTES}secondthird`);
  assert.is(raw.text, `${ALL_BYTES}end`);
  assert.is(guest.output(), `${ALL_BYTES}end`);
  assert.is(
    first.text,
    '[+operator]\n[+watcher, operator]\n[+guest, watcher, operator]\n[+tcp, guest, watcher, operator]\n' +
      `[-watcher, tcp, guest, operator]\n${ALL_BYTES}end`,
  );
});

test('speed, cronly and openondemand shape the line', async () => {
  const [plain, shaped] = [fakeDevice(), fakeDevice()];
  const server = await startNinep(
    `${STAFF}console=plain dev=${plain.path} gid=staff\n` +
      `console=shaped dev=${shaped.path}\n\tgid=staff\n\tspeed=56200\n\tcronly=\n\topenondemand=\n`,
  );
  const client = await server.as('operator');
  await client.writeFile('plain', 'a\r\nb\n');
  await plain.expect('a\r\nb\n');
  assert.is(plain.modes().ospeed, 9600);

  const isClosed = async () => (await client.readFile('shapedstat')).startsWith('down: ');
  assert.ok(await isClosed());
  await client.writeFile('shaped', 'a\r\nb\n');
  await shaped.expect('a\r\rb\r');
  assert.is(shaped.modes().ospeed, 56200);
  await until(isClosed);
  const reader = await client.watch('shaped');
  await until(async () => !(await isClosed()));
  shaped.send('out\n');
  assert.is(await reader.expect('out\n'), '[+operator]\nout\n');
});

test('readers hear why a line is down, and a write to it fails', async () => {
  const server = await startNinep(`${STAFF}console=alpha dev=./port gid=staff\n`);
  const client = await server.as('operator');
  await server.said('no such file');
  const reader = await client.watch('alpha', BOTH);
  await reader.expect('[+operator]\n[line down: ./port: no such file or directory]\n');
  assert.is(await failureOf(client.write(reader.fid, 'lost')), 'i/o error');
  assert.is(await failureOf(client.writeFile('alphactl', 'b300')), 'i/o error');
  assert.is(await client.readFile('alphastat'), 'down: ./port: no such file or directory\n');

  const device = fakeDevice();
  symlinkSync(device.path, join(server.dir, 'port'));
  await reader.expect('[line up]\n');
  await client.write(reader.fid, 'kept');
  assert.is(await device.expect('kept'), 'kept');
  await server.stop();
  await reader.done;
  assert.ok(reader.text.endsWith('[the server is stopping]\n'));
});

test('on a console with one writer, reading takes no seat and writing needs it', async () => {
  const device = fakeDevice();
  const server = await startNinep('', {
    config: `${OPEN_SITE}
      console alpha { ${onDevice(device)} aliases first;
        rw ""; rw operator, guest; ro watcher; }
      console slow/start { type exec; exec cat; options ondemand; initcmd "sleep 0.2"; }
      console alphastat { type noop; }`,
  });
  const [operator, watcher] = [await server.as('operator'), await server.as('watcher')];
  assert.equal(await operator.names(), ['alpha', 'alphactl', 'slow%2Fstart', 'alphastat']);
  const reader = await operator.watch('first', BOTH);
  const guest = await attach(server, 'alpha', { user: 'guest' });
  assert.is(guest.granted, '[attached]');
  assert.is(await failureOf(operator.write(reader.fid, 'refused')), BUSY);
  assert.is(await failureOf(operator.writeFile('alphactl', 'b300')), BUSY);
  await server.said('cannot write alpha while guest@localhost is its writer');
  assert.is(device.modes().ospeed, 9600);
  await (await server.as('guest')).writeFile('alphactl', 'b1200');
  assert.is(device.modes().ospeed, 1200);

  guest.escape('s');
  await guest.expect('[spying]');
  assert.not.match(await query(server, 'info alpha'), 'w@');
  await operator.write(reader.fid, 'seated');
  assert.is(await device.expect('seated'), 'seated');
  assert.is((await attach(server, 'alpha', { user: 'guest' })).granted, '[spy]');

  await (await watcher.watch('alpha')).expect('[+watcher, ');
  for (const name of ['alpha', 'alphactl'])
    assert.is(await failureOf(watcher.open(name, WRITE)), 'permission denied');

  const slow = await operator.watch('slow%2Fstart', BOTH);
  await operator.write(slow.fid, 'after the init command\n');
  await slow.expect('after the init command');
});

test('ctl sets the line, and stat reports it', async () => {
  const device = fakeDevice();
  const server = await startNinep('', {
    config: (dir) => `${OPEN_SITE}
      console alpha { ${onDevice(device)} logfile ${dir}/log; timestamp b; }
      console strict { ${onDevice(fakeDevice())} breaklist ""; }`,
  });
  const client = await server.as('operator');
  const control = (words) => client.writeFile('alphactl', words);
  const status = () => client.readFile('alphastat');
  assert.is(await status(), `b9600 c0 e0 l8 m0 pn s1 x0\ndev(${device.path})\n`);
  assert.is(await client.readFile('alphactl'), '');

  assert.is(await control('B19200 l7 pe s2 m1 x1 i1 f\n'), 27);
  const [settings] = (await status()).split('\n');
  assert.is(settings, 'b19200 c0 e0 l7 m1 pe s2 x1');
  const { ospeed, cflag, iflag } = device.modes();
  assert.ok(
    ospeed === 19200 && cflag & CFLAG.CSTOPB && cflag & CFLAG.CRTSCTS && iflag & IFLAG.IXON,
  );
  await control(settings);

  for (const bad of [
    'b300 l9',
    'b',
    'bfast',
    'pq',
    's3',
    'k99999',
    'z',
    'speed 300',
    'f '.repeat(17),
  ])
    assert.is(await failureOf(control(bad)), 'Invalid argument', bad);
  // A pty has no modem lines.
  for (const lacking of ['c1', 'h', 'd0', 'r1'])
    assert.is(await failureOf(control(lacking)), 'Operation not supported', lacking);
  assert.ok((await status()).startsWith(settings));

  await Promise.all([control('k20'), control('break')]);
  await server.fileShows('log', /break of 20 ms sent by operator@[^]*break of 250 ms/);
  assert.is(await failureOf(client.writeFile('strictctl', 'k1')), 'permission denied');
});

test('ctl reaches a port behind RFC 2217', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await startNinep(`console=far dev=${device.path}\n`, {
    config: `${OPEN_SITE} console near { type host; host 127.0.0.1; port ${port}; protocol rfc2217; }`,
    args: ['--settings', 'ini'],
    files: { ini: `[console far]\nrfc2217 = ${port}\n` },
  });
  const client = await server.as('operator');
  await Promise.all(['far', 'near'].map((name) => becomes(server, name, 'up')));
  await client.writeFile('nearctl', 'b57600 s2');
  await until(() => device.modes().ospeed === 57600);
  assert.match(await client.readFile('nearstat'), /^b57600 .* s2 /);
});

test('/dev/null is a chat room', async () => {
  const server = await startNinep(`${STAFF}console=room dev=/dev/null gid=staff cronly=\n`);
  const [operator, guest] = [await server.as('operator'), await server.as('guest')];
  const [first, second] = [await operator.watch('room', BOTH), await guest.watch('room', BOTH)];
  await operator.write(first.fid, 'caf\xc3');
  await guest.write(second.fid, '\n\x1b[2Jhellp\x7fo\nwrong\x15typed\r');
  await operator.write(first.fid, `\xa9\n${'x'.repeat(4097)}\n`);
  await second.expect('[+guest, operator]\n');
  assert.is(
    await second.expect('] x\n'),
    `[guest] [2Jhello\n[guest] typed\r\n[operator] caf\xc3\xa9\n[operator] ${'x'.repeat(4096)}\n[operator] x\n`,
  );
});
