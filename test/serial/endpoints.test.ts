// Endpoints beside people: the seat, read-only ports, taking over, and letting an on-demand port go.
import { join } from 'node:path';
import { linger } from '../../src/frontends/tcp/linger';
import { assert, tempDir, test, testWith, until } from '../support/harness';
import { dial, freePort, start } from '../support/peers';
import { attach } from '../support/session';
import { timesSaid } from '../support/sites';
import { openLink, serveDevice, serveLab, terminalServer } from './support';

const setSpeed = (baud) =>
  `\xff\xfa\x2c\x01\0\0${String.fromCharCode(baud >> 8, baud & 0xff)}\xff\xf0`;
const SPEED_REPLY = '\xff\xfa\x2c\x65';

test('listeners leave the seat to a person, who is told when one goes unheard', async () => {
  const link = join(tempDir(), 'link');
  const { device, server } = await serveDevice('', { ini: `pty = ${link}` });
  const [raw, telnet, program] = [
    await server.join(),
    await server.join(server.rfc2217),
    openLink(link),
  ];
  await server.said('login pty@');
  telnet.send(`${setSpeed(9600)}\xff\xfa\x2c\x05\x08\xff\xf0`);
  await telnet.expect('\xff\xfa\x2c\x69\x08');
  const person = await attach(server, 'lab');
  assert.is(person.granted, '[attached]');

  raw.send('lost');
  program.send('lost');
  for (const way of ['pty', 'tcp']) await until(() => person.text.includes(`what ${way}@`));
  raw.socket.resetAndDestroy();
  program.close();
  await until(() => timesSaid(server, 'logout ') === 2);
  telnet.send(setSpeed(19200));
  await person.expect(/what rfc2217@\S+ sends is dropped while you have the seat/);
  assert.is(device.modes().ospeed, 9600);
  person.escape('s');
  await until(() => device.modes().ospeed === 19200);
  assert.is(device.text, '');
});

test('a read-only endpoint changes nothing, and kickolduser makes way for a new client', async () => {
  const [watch, kick] = [await freePort(), await freePort()];
  const ini = `rfc2217 = ${watch} readonly\ntcp = ${kick} kickolduser`;
  const { device, server } = await serveDevice('', { ini });
  const watcher = await server.join(watch);
  watcher.send(`typed${setSpeed(300)}\xff\xf3`);
  await watcher.expect(SPEED_REPLY);
  await server.said('is on a read-only endpoint');

  const old = await server.join(kick);
  old.send('old;');
  await device.expect('old;');
  (await server.join(kick)).send('new;');
  await Promise.all([device.expect('new;'), old.closed]);
  device.send('\x13for all');
  await watcher.expect('\x13for all');
  assert.equal([device.text, device.modes().ospeed], ['old;new;', 9600]);
});

test('an on-demand port is let go when its client has closed, not while it waits for a reply', async () => {
  const far = await terminalServer();
  const server = await serveLab(
    `type host; host 127.0.0.1; port ${far.port}; protocol raw; options ondemand;`,
  );
  const asker = await dial(server.tcp);
  asker.socket.end('question');
  const call = await far.next();
  await call.expect('question');
  call.send('answer');
  await asker.expect('answer');
  asker.socket.destroy();
  const closedAt = Date.now();
  await call.closed;
  assert.ok(Date.now() - closedAt < 4000, 'it sat out the 5 s of quiet');
});

test('a client on another machine is waited for only if it may want an answer', async () => {
  const console = {
    spec: { onDemand: true },
    input: { isEmpty: true },
    stream: { lastOutputAt: 0 },
  };
  const leaves = (isUnanswered) =>
    linger({ console, socket: { writable: true }, isUnanswered, isBehind: () => false }).then(
      () => isUnanswered,
    );
  assert.is(await Promise.race([leaves(true), leaves(false)]), false);
});

const SYNCH = `
import socket, sys
if sys.argv[1] == 'call': peer = socket.create_connection(('127.0.0.1', int(sys.argv[2])))
else:
    listener = socket.create_server(('127.0.0.1', int(sys.argv[2])))
    print('listening', flush=True)
    peer = listener.accept()[0]
# Programs differ in which of the two bytes they mark as urgent.
peer.send(b'a'); peer.send(b'\\xff', socket.MSG_OOB); peer.send(b'\\xf2b')
peer.send(b'\\xff\\xf2', socket.MSG_OOB); peer.send(b'c.')
sys.stdin.read()`;

testWith('/usr/bin/python3')(
  "telnet's Synch adds and eats no byte, from a client or a host line",
  async () => {
    const { device, server } = await serveDevice();
    start('/usr/bin/python3', ['-c', SYNCH, 'call', String(server.rfc2217)]);
    assert.is(await device.expect('.'), 'abc.');

    const port = await freePort();
    await start('/usr/bin/python3', ['-c', SYNCH, 'answer', String(port)]).expect('listening');
    const host = await serveLab(`type host; host 127.0.0.1; port ${port};`);
    assert.match(await host.fileShows('lab.log', /\.$/), /\nabc\.$/);
  },
);
