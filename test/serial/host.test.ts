import { connect } from 'node:net';
import { join } from 'node:path';
import { CFLAG } from '../../src/os/termios-flags';
import { assert, tempDir, test, testWith, until, which } from '../support/harness';
import { fakeDevice } from '../support/line';
import { freePort, overSocket, start } from '../support/peers';
import { ALL_BYTES, serveLab, terminalServer } from './support';

const BREAK = '\xff\xf3';
const sub = (body) => `\xff\xfa\x2c${body}\xff\xf0`;
const hostLine = (port, more = '') => `type host; host 127.0.0.1; port ${port}; ${more}`;

async function connected(more) {
  const far = await terminalServer();
  const server = await serveLab(hostLine(far.port, more));
  const call = await far.next();
  await server.up();
  return { far, call, server, client: await server.join() };
}

test('a raw line passes every byte as it is, and is dialled again when it drops [keywords: protocol]', async () => {
  const { far, call, server, client } = await connected('protocol raw;');
  call.send(`${ALL_BYTES}\r\0.`);
  assert.is(await client.expect('\0.'), `${ALL_BYTES}\r\0.`);
  call.socket.end();
  await server.said(`console down: 127.0.0.1:${far.port}: closed by the other end`);
  const second = await far.next();
  await server.up(2);
  client.send(ALL_BYTES);
  assert.is(await second.expect(ALL_BYTES), ALL_BYTES);
});

test('a telnet line only answers, and keeps the protocol out of the data', async () => {
  const { call, server, client } = await connected();
  client.send('a\xff');
  assert.is(await call.expect('\xff\xff'), 'a\xff\xff');
  call.send(
    '\xff\xfb\x01\xff\xfb\x01\xff\xfb\x03\xff\xfd\x18\xff\xfa\x18\x01\xff\xf0x\r\0\xff\xff.',
  );
  assert.is(await client.expect('.'), 'x\r\xff.');
  assert.is(await call.expect('\x18'), '\xff\xfd\x01\xff\xfd\x03\xff\xfc\x18');

  call.send('\xff\xfb\x00\r\0.');
  assert.is(await client.expect('.'), '\r\0.');
  client.socket.end();
  (await server.join(server.rfc2217)).send(BREAK);
  assert.is(await call.expect(BREAK), `\xff\xfd\x00${BREAK}`);
});

test('a far end that is away at the start is named, and reached when it comes', async () => {
  const port = await freePort();
  const server = await serveLab(hostLine(port));
  await server.said(`console down: 127.0.0.1:${port}: connection refused`);
  const call = await (await terminalServer(port)).next();
  call.send('login: ');
  await server.fileShows('lab.log', 'login: ');
});

test('RFC 2217 settings go ahead of input, and a refused one is reported', async () => {
  const { call, server, client } = await connected('protocol rfc2217; baud 115200; parity even;');
  client.send('typed');
  await call.expect('\xff\xfb\x2c');
  call.send('\xff\xfd\x2c');
  const before = await call.expect('typed');
  for (const setting of ['\x01\x00\x01\xc2\x00', '\x02\x07', '\x03\x03'])
    assert.ok(before.includes(sub(setting)));
  call.send(sub('\x65\x00\x00\x25\x80') + sub('\x66\x07') + sub('\x67\x03') + sub('\x68\x01'));
  await server.said('[lab] the far end refuses speed 115200 and keeps 9600\n');

  call.send(`${sub('\x6c')}paused`);
  await client.expect('paused');
  client.socket.end('held');
  await server.join();
  assert.not.match(call.text, 'held');
  call.send(sub('\x6d'));
  await call.expect('held');
});

test('a far end without RFC 2217 is used as plain telnet, and the log says so', async () => {
  const { call, server, client } = await connected('protocol rfc2217; baud 115200;');
  client.send('typed');
  call.send('\xff\xfe\x2c');
  assert.not.match(await call.expect('typed'), '\xff\xfa');
  await server.said('the far end does not speak RFC 2217');
});

testWith('ser2net')('ser2net takes our speed, parity and break, and all bytes', async () => {
  const device = fakeDevice();
  const port = await freePort();
  const dir = tempDir({
    'ser2net.yaml': [
      'connection: &lab',
      `  accepter: telnet(rfc2217),tcp,127.0.0.1,${port}`,
      `  connector: serialdev,${device.path},9600n81,local`,
      '',
    ].join('\n'),
  });
  start(which('ser2net'), ['-n', '-u', '-c', join(dir, 'ser2net.yaml')]);
  // A pty has no break, so the test listens in on what ser2net confirms.
  const relay = await terminalServer();
  const line = 'protocol rfc2217; baud 57600; parity odd; options cstopb;';
  const server = await serveLab(hostLine(relay.port, line));
  const ser2net = await until(
    () =>
      new Promise((resolve) => {
        const socket = connect(port, '127.0.0.1', () => resolve(overSocket(socket)));
        socket.on('error', () => resolve(undefined));
      }),
  );
  const call = await relay.next();
  // Either side may have spoken before the two are joined.
  ser2net.send(call.text);
  call.send(ser2net.text);
  call.socket.pipe(ser2net.socket).pipe(call.socket);

  // Of the parity, a pty keeps only whether it is odd.
  const framing = CFLAG.PARODD | CFLAG.CSTOPB;
  await until(
    () => device.modes().ospeed === 57600 && (device.modes().cflag & framing) === framing,
  );
  const client = await server.join();
  client.send(`${ALL_BYTES}\r\0.`);
  assert.is(await device.expect('\0.'), `${ALL_BYTES}\r\0.`);
  device.send(`${ALL_BYTES}\r\0.`);
  assert.is(await client.expect('\0.'), `${ALL_BYTES}\r\0.`);

  client.socket.end();
  const breaker = await server.join(server.rfc2217);
  breaker.send(`${BREAK}after`);
  await call.expect(sub('\x05\x05'));
  await call.expect(sub('\x05\x06'));
  await ser2net.expect('\xff\xfa\x2c\x69');
  await device.expect('after');
});
