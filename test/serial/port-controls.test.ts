// What a person sees of a serial port, and does to it.
import { writeSync } from 'node:fs';
import { guessSpeed, isReadable } from '../../src/mux/guess-speed';
import { deviceConsole, SITE, startSite } from '../frontends/web/support';
import { assert, defer, GETTYPLEX, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { startOnPty } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, query } from '../support/session';
import { becomes } from '../support/sites';
import { noise, serveDevice } from './support';

test('the writer changes speed and framing, the others hear of it, and a watcher only looks', async () => {
  const { device, server } = await serveDevice();
  const [writer, watcher] = [
    await attach(server, 'lab'),
    await attach(server, 'lab', { user: 'w' }),
  ];
  const choose = (keys, reply) => (writer.escape(`t${keys}`), writer.expect(reply));
  await choose('b57600\r', 'set the port to 57600 8N1, flow none]');
  assert.is(device.modes().ospeed, 57600);
  await watcher.expect('[operator@localhost set the port to 57600 8N1, flow none]');
  await choose('f8e2\r', '57600 8E2');
  await choose('bfast\r', 'failed: "fast" is not a speed');
  await choose('d', 'failed: this device has no modem signals');
  watcher.escape('tb300\r');
  await watcher.expect('[port 57600 8E2, flow none]\r\n[no modem lines]\r\n[read-only');

  await choose('x', 'reset the port to 9600 8N1');
  assert.is(device.modes().ospeed, 9600);

  device.channel.stop();
  const talk = setInterval(() => {
    const said =
      device.modes().ospeed === 460800 ? Buffer.from('U-Boot 2024.01\r\n'.repeat(4)) : noise(64);
    writeSync(device.master, said);
  }, 20);
  defer(() => clearInterval(talk));
  await choose('g', 'found readable text at 460800 baud');
  assert.is(device.modes().ospeed, 460800);
});

test('a silent device is asked with a Return, and never more slowly than it listens', async () => {
  let [speed, hear] = [0, undefined];
  const asked = [];
  const probe = {
    setSpeed: async (baud) => (speed = baud) <= 230400,
    tap: (listener) => ((hear = listener), () => {}),
    pressReturn() {
      asked.push(speed);
      hear(speed === 115200 ? Buffer.from('\r\nlogin: '.repeat(6)) : noise(48));
    },
  };
  assert.is(await guessSpeed(probe, 230400), 115200);
  assert.equal(asked, [230400, 115200]);
});

test('text is told from what a wrong speed makes of it', () => {
  for (const text of ['\r\n# ', '\x1b[0;32m OK \x1b[0m\r\n', 'Grüße aus Köln\n', '$GPGGA,1*47\r\n'])
    assert.ok(isReadable(Buffer.from(text)), text);
  for (const text of ['', 'xxxxxxxx', '\0\0\0\0', 'f~f`~x', '\x80x\x80\xf8 \x80x\x00', '\r\r\r\r'])
    assert.not.ok(isReadable(Buffer.from(text, 'latin1')), text);
});

test('a line that XOFF holds says so to its writer, in the listings, the API and the metrics', async () => {
  const device = fakeDevice();
  const server = await startSite(SITE + deviceConsole('lab', device, 'options ixon;'));
  const change = (body, as = 'operator') =>
    server.post('/api/consoles/lab/port', {
      as,
      body,
      headers: { 'content-type': 'application/json' },
    });
  await becomes(server, 'lab', 'up');
  const writer = await attach(server, 'lab');
  device.send('\x13stopped');
  await writer.expect('stopped');
  writer.type('waiting');
  await writer.expect('held by flow control');
  assert.match(await query(server, 'hosts'), /lab +up .*held by flow control/);
  assert.match(await query(server, 'info'), /,held:/);
  assert.is((await server.state('lab')).held, true);
  assert.match(await server.metrics(), 'gettyplex_console_held{console="lab"} 1');

  assert.is((await change({ action: 'set', flow: 'none' }, 'watcher')).status, 403);
  assert.match((await change({ action: 'set', speed: 9600 })).text, 'cannot be set');
  assert.is((await change({ action: 'set', flow: 'none' })).json.port.flow, 'none');
  await device.expect('waiting');
  const port = () => server.get('/api/consoles/lab/port', { as: 'watcher' });
  await until(async () => (await port()).json.held === false);
});

test("an exec console starts at 80x24, and follows its writer's window alone", async () => {
  const server = await startServer(
    `${OPEN_SITE} console sh { type exec; exec "while read _; do stty size; done"; }`,
  );
  await becomes(server, 'sh', 'up');
  const plain = await attach(server, 'sh');
  plain.type('\r');
  await plain.expect('24 80');

  const ours = startOnPty(GETTYPLEX, ['console', '-n', '--socket', server.socket, 'sh']);
  await ours.expect('for help]');
  plain.type('\r');
  await plain.expect('24 80');
  ours.send('\x05cf\r');
  await ours.expect('30 100');
  ours.terminal.resize(132, 43);
  await until(() => (ours.send('\r'), ours.text.includes('43 132')));
});
