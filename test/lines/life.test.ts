// How lines come up, go down and come back.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { CFLAG, IFLAG } from '../../src/os/termios-flags';
import { assert, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { freePort } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, query } from '../support/session';
import { becomes, farEnd, onDevice, stateOf, timesSaid } from '../support/sites';

const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)).toString('latin1');

test('a device gets its speed and options, and all 256 values pass both ways [keywords: device, devicesubst, baud, options.striphigh]', async () => {
  const [plain, fancy] = [fakeDevice({ raw: false }), fakeDevice()];
  const server = await startServer(`${OPEN_SITE}
    console plain { ${onDevice(plain)} }
    console fancy { type device; device /dev/pts/N; replstring ${fancy.path.slice(9)}; devicesubst N=rs;
      baud 57600; parity none; options ixany,crtscts,cstopb,hupcl,striphigh; }`);
  await becomes(server, 'fancy', 'up');
  const { iflag, cflag, ospeed } = fancy.modes();
  assert.equal([ospeed, iflag], [57600, IFLAG.IXON | IFLAG.IXANY | IFLAG.IXOFF]);
  for (const name of ['CRTSCTS', 'CSTOPB', 'HUPCL'])
    assert.ok(cflag & CFLAG[name] && !(plain.modes().cflag & CFLAG[name]), name);
  const stripped = await attach(server, 'fancy');
  fancy.send('\xe8\xe9');
  await stripped.expect('hi');

  await becomes(server, 'plain', 'up');
  const viewer = await attach(server, 'plain');
  viewer.type(ALL_BYTES);
  await plain.expect(ALL_BYTES);
  plain.send(ALL_BYTES);
  await until(() => viewer.output().endsWith(ALL_BYTES));
});

test('a line that is missing at the start is brought up later, and viewers stay through it all [keywords: uds, udssubst]', async () => {
  const dir = tempDir();
  const server = await startServer(
    `${OPEN_SITE} console vm { type uds; uds @.sock; udssubst @=cs; }`,
    { dir },
  );
  await server.said('[vm] console down: vm.sock: no such file or directory');
  const viewer = await attach(server, 'vm');
  const machine = await farEnd(join(dir, 'vm.sock'));
  const first = await machine.next();
  await viewer.expect('console is up');
  first.socket.end('bye');
  await viewer.expect(/bye.*console is down: vm.sock: closed by the other end.*console is up/s);
  viewer.type('again');
  await (await machine.next()).expect('again');
});

test('the port dialled is portbase + portinc * port [keywords: host, port, portbase, portinc]', async () => {
  const port = await freePort();
  const far = await farEnd({ host: '127.0.0.1', port });
  await startServer(
    `${OPEN_SITE} console c { type host; host 127.0.0.1; portbase ${port - 30}; portinc 10; port 3; }`,
  );
  assert.ok(await far.next());
});

test('ondemand opens for the first viewer and closes after the last; reinitoncc opens what is down [keywords: options.ondemand, options.reinitoncc]', async () => {
  const dir = tempDir();
  const [lazy, eager] = [await farEnd(join(dir, 'lazy')), await farEnd(join(dir, 'eager'))];
  const server = await startServer(
    `${OPEN_SITE} console lazy { type uds; uds lazy; options ondemand; }
     console eager { type uds; uds eager; options reinitoncc,!autoreinit; }`,
    { dir },
  );
  (await eager.next()).socket.end();
  await becomes(server, 'eager', 'down');
  assert.equal([lazy.peers.length, eager.peers.length], [0, 1]);
  await attach(server, 'eager');
  await eager.next();
  const viewer = await attach(server, 'lazy');
  const line = await lazy.next();
  viewer.socket.end();
  await line.closed;
  assert.is(await stateOf(server, 'lazy'), 'down');
});

test('without autoreinit a console waits for SIGUSR1 or for reinitcheck [keywords: config.reinitcheck]', async () => {
  const dir = tempDir();
  const far = await farEnd(join(dir, 'far'));
  const console = `${OPEN_SITE} console c { type uds; uds far; }`;
  const server = await startServer(console, { dir, args: ['-F'] });
  (await far.next()).socket.end();
  await becomes(server, 'c', 'down');
  assert.match(await query(server, 'info c'), ':noautoup:');
  server.child.kill('SIGUSR1');
  const second = await far.next();
  await server.reload(`${console} config * { reinitcheck 1s; }`);
  second.socket.end();
  assert.ok(await far.next());
});

test('consoles of one host take turns at opening, and other hosts do not wait [keywords: config.initdelay]', async () => {
  const dir = tempDir();
  const far = await farEnd(join(dir, 'far'));
  const console = (name, host) => `console ${name} { type uds; uds far; host ${host}; }`;
  const server = await startServer(
    `${OPEN_SITE} config * { initdelay 600; } ${console('a', 'x')} ${console('b', 'x')} ${console('c', 'y')}`,
    { dir },
  );
  await becomes(server, 'a', 'up');
  await becomes(server, 'c', 'up');
  assert.equal([await stateOf(server, 'b'), far.peers.length], ['init', 2]);
});

test('a quiet line is sent its idle string [keywords: idletimeout, idlestring]', async () => {
  const device = fakeDevice();
  await startServer(
    `${OPEN_SITE} console c { ${onDevice(device)} idletimeout 1s; idlestring "ping^M"; }`,
  );
  await device.expect('ping\rping\r');
});

test('two consoles on one device: the second stays down and says why, once', async () => {
  const device = fakeDevice();
  const dir = tempDir();
  symlinkSync(device.path, join(dir, 'alias'));
  const server = await startServer(
    `${OPEN_SITE} console a { ${onDevice(device)} } console b { ${onDevice({ path: join(dir, 'alias') })} }`,
    { dir },
  );
  await server.said(/console down: .*locked/);
  await server.reload();
  await until(
    async () =>
      [await stateOf(server, 'a'), await stateOf(server, 'b')].sort().join() === 'down,up',
  );
  assert.is(timesSaid(server, 'console down'), 1);
});

test('breaks and tasks are those that the console lists [keywords: break, breaklist, tasklist, break.string, break.delay, break.confirm, task.description, task.confirm]', async () => {
  const device = fakeDevice();
  const server = await startServer(`${OPEN_SITE}
    break 5 { string "one\\d\\101^B"; delay 7; } break 6 { string hidden; } break a { string sure; confirm yes; }
    task p { cmd "echo cycled"; description "power cycle"; confirm yes; } task q { cmd "echo hidden"; }
    console c { ${onDevice(device)} break 5; breaklist 5,a; tasklist p; }`);
  await becomes(server, 'c', 'up');
  const viewer = await attach(server, 'c');
  for (const [keys, reply] of [
    ['l?', /5 - +7ms/],
    ['l0', 'sent]'],
    ['l6', 'undefined]'],
    ['lan', 'aborted]'],
    ['lay', 'sent]'],
    ['!?', 'power cycle'],
    ['!q', 'undefined]'],
    ['!pn', 'aborted]'],
    ['!py', 'cycled'],
  ]) {
    viewer.escape(keys);
    await viewer.expect(reply);
  }
  await device.expect('sure');
  assert.is(device.text, 'oneA\x02sure');
});
