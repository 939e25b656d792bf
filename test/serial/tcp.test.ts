import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, defer, test, testWith, until } from '../support/harness';
import { dial, freePort, run, start } from '../support/peers';
import { ALL_BYTES, digest, MIB, noise, serveDevice, serveLab, terminalServer } from './support';

test('a raw client and the device exchange all byte values, and nothing else', async () => {
  const { device, server } = await serveDevice();
  const client = await server.join();
  client.send(ALL_BYTES);
  assert.is(await device.expect(ALL_BYTES), ALL_BYTES);
  device.send(ALL_BYTES);
  assert.is(await client.expect(ALL_BYTES), ALL_BYTES);

  const mine = `0100007F:${server.tcp.toString(16).toUpperCase().padStart(4, '0')}`;
  const keepalive = new RegExp(`: ${mine} \\S+ 01 \\S+ 02:`);
  await until(() => keepalive.test(readFileSync('/proc/net/tcp', 'utf8')));
});

test('a second client watches, and becomes the writer when the first leaves', async () => {
  const { device, server } = await serveDevice();
  const [first, second] = [await server.join(), await server.join()];
  first.send('mine');
  await device.expect('mine');
  second.send('unheard');
  await server.said('is not the writer: its input is dropped');
  device.send('for both');
  await Promise.all([first.expect('for both'), second.expect('for both')]);
  first.socket.resetAndDestroy();
  await server.said('logout tcp@');
  second.send('heard');
  assert.is(await device.expect('heard'), 'heard');
});

testWith('socat')('a client that half-closes gets its reply, and frees the seat', async () => {
  const { device, server } = await serveDevice('timestamp a;');
  const socat = start('socat', ['-t', '60', '-', `TCP:127.0.0.1:${server.tcp}`]);
  socat.child.stdin.end('ping\n');
  await device.expect('ping\n');
  await server.fileShows('lab.log', 'detached');
  const next = await server.join();
  next.send('next');
  await device.expect('next');
  device.send('pong\n');
  assert.is(await socat.expect('pong\n'), 'pong\n');
});

test('clients that each send a command and hang up at once are all heard, in order', async () => {
  const { device, server } = await serveDevice();
  const chatter = setInterval(() => device.send('.'), 1);
  defer(() => clearInterval(chatter));
  // Stopped, so that it finds them all waiting, and gone.
  server.child.kill('SIGSTOP');
  for (const [at, port] of [server.tcp, server.rfc2217, server.tcp].entries()) {
    const { socket, closed } = await dial(port);
    socket.end(`command ${at};`, () => socket.destroy());
    await closed;
  }
  server.child.kill('SIGCONT');
  for (const at of [0, 1, 2]) await until(() => device.text.includes(`command ${at};`));
  assert.match(device.text, /0;.*2;/);
});

test('a stalled reader and resets during a flood cost the log and the others nothing', async () => {
  const { device, server } = await serveDevice();
  const descriptors = () => readdirSync(`/proc/${server.pid}/fd`).length;
  const before = descriptors();
  const stalled = await server.join();
  stalled.socket.pause();
  const leavers = [await server.join(), await server.join(server.rfc2217)];
  for (const { socket } of leavers) socket.once('data', () => socket.resetAndDestroy());
  const reader = await server.join();

  const flood = noise(12 * MIB);
  for (let at = 0; at < flood.length; at += MIB / 2) {
    device.send(flood.subarray(at, at + MIB / 2));
    await until(() => reader.text.length === at + MIB / 2);
  }
  assert.is(digest(reader.text), digest(flood));
  const end = flood.toString('latin1', flood.length - 64);
  assert.is(digest((await server.fileShows('lab.log', end)).slice(-flood.length)), digest(flood));

  stalled.socket.resume();
  await server.said('reads too slowly, and misses output');
  await until(() => stalled.text.endsWith(end));
  assert.ok(stalled.text.length < flood.length);
  for (const { socket } of [stalled, reader]) socket.resetAndDestroy();
  await until(() => descriptors() <= before);
});

test('only trusted hosts get in, and a reload that ends the trust ends the connection', async () => {
  const lab = 'console lab { master 127.0.0.1; type exec; exec cat; }';
  const server = await serveLab('type exec; exec cat;');
  const client = await server.join();
  await server.reload(`access * { allowed 127.0.0.1; } ${lab}`);
  await client.closed;
  const refused = await dial(server.rfc2217);
  await refused.closed;
  assert.is(refused.text, '');
  await server.said('RFC 2217 client 127.0.0.1 refused: it is not a trusted host');
});

test('a reload adds and removes endpoints, and leaves the clients of others alone', async () => {
  const { device, server } = await serveDevice();
  const [stays, goes] = [await server.join(), await server.join(server.rfc2217)];
  const ini = `[console lab]\ntcp = ${server.tcp}\ntcp = ${server.rfc2217}\n`;
  writeFileSync(join(server.dir, 'ini'), ini);
  await server.reload();
  await goes.closed;
  const added = await server.join(server.rfc2217);
  device.send('\xff!');
  assert.is(await stays.expect('!'), '\xff!');
  assert.is(await added.expect('!'), '\xff!');
});

testWith('socat')('a port that is taken is reported once, and had when it is free', async () => {
  const port = await freePort();
  const holder = start('socat', ['-dd', `TCP-LISTEN:${port},bind=127.0.0.1`, '/dev/null']);
  await holder.expect('listening');
  const { device, server } = await serveDevice('', { ini: `tcp = ${port}` });
  await server.said(`[lab] cannot listen on 127.0.0.1:${port}: address already in use`);
  holder.child.kill();
  await server.said(`raw TCP on 127.0.0.1:${port}`);
  (await server.join(port)).send('at last');
  await device.expect('at last');
  assert.is(server.text.split('cannot listen').length, 2);
});

test('a client opens an on-demand console, and what it types at once is not lost', async () => {
  const far = await terminalServer();
  const line = `type host; host 127.0.0.1; port ${far.port}; protocol raw; options ondemand;`;
  const server = await serveLab(line);
  assert.is(far.peers.length, 0);
  const client = await dial(server.tcp);
  client.send('early');
  const call = await far.next();
  await call.expect('early');
  client.socket.resetAndDestroy();
  await call.closed;
});

testWith(
  'root',
  'unshare',
  'ip',
)('a peer that vanishes with data on its way is dropped', async () => {
  const script = `
    const net = require('node:net'), { execFileSync } = require('node:child_process');
    const { dropWhenVanished } = require(${JSON.stringify(join(__dirname, '../../src/os/dead-peers'))});
    const loopback = (state) => execFileSync('ip', ['link', 'set', 'lo', state]);
    loopback('up');
    net.createServer((socket) => {
      dropWhenVanished(socket, { silenceMs: 500, lookEveryMs: 50 });
      socket.on('error', (error) => (console.log(error.message), process.exit()));
      loopback('down');
      socket.write('anyone there?');
    }).listen(2100, '127.0.0.1', () => net.connect(2100, '127.0.0.1'));`;
  const { stdout, stderr } = await run('unshare', [
    '-n',
    process.execPath,
    '--import',
    'tsx',
    '-e',
    script,
  ]);
  assert.is(stdout + stderr, 'the other end no longer answers\n');
});
