import { CFLAG, IFLAG } from '../../src/os/termios-flags';
import { assert, tempDir, test, testWith, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dial, freePort, start } from '../support/peers';
import { becomes } from '../support/sites';
import { ALL_BYTES, serveComservd, serveDevice, serveLab, terminalServer } from './support';

const PYTHON = '/usr/bin/python3';
const testWithPyserial = testWith(PYTHON, '/usr/lib/python3/dist-packages/serial');
const sub = (body) => `\xff\xfa\x2c${body}\xff\xf0`;
const speed = (baud) => Buffer.from(baud.toString(16).padStart(8, '0'), 'hex').toString('latin1');

/** Sends a request, and gives the value of the reply. */
async function ask(client, code, value = '') {
  client.send(sub(String.fromCharCode(code) + value));
  await client.expect(`\xff\xfa\x2c${String.fromCharCode(code + 100)}`);
  return (await client.expect('\xff\xf0')).slice(0, -2);
}

/** pyserial with the port open as `port`. The result evaluates an expression there. */
function pyserial(port, settings) {
  const script = `
import serial, sys
port = serial.serial_for_url('rfc2217://127.0.0.1:${port}', ${settings})
for line in sys.stdin: print(eval(line), flush=True)`;
  const python = start(PYTHON, ['-W', 'ignore', '-c', script]);
  return async (expression) => {
    python.send(`${expression}\n`);
    const answer = (await python.expect('\n')).trim();
    assert.is(python.stderr, '');
    return answer;
  };
}

testWithPyserial(
  'pyserial opens a pty with no URL options, and its settings last while it stays',
  async () => {
    const { device, server } = await serveDevice('timestamp b;');
    const python = pyserial(
      server.rfc2217,
      "250000, bytesize=7, parity='O', stopbits=2, rtscts=True",
    );
    assert.is(await python('port.cts, port.dsr, port.cd, port.ri'), '(True, True, True, False)');
    const bits = CFLAG.PARODD | CFLAG.CSTOPB | CFLAG.CRTSCTS;
    assert.is(device.modes().ospeed, 250000);
    assert.is(device.modes().cflag & bits, bits);

    await python("port.write(bytes(range(256)) + b'\\r\\0.')");
    assert.is(await device.expect('\0.'), `${ALL_BYTES}\r\0.`);
    device.send(`${ALL_BYTES}\r\0.`);
    assert.is(await python("port.read(259) == bytes(range(256)) + b'\\r\\0.'"), 'True');

    await python("setattr(port, 'dtr', False), setattr(port, 'rts', False), port.send_break(0.01)");
    await server.said('cannot set DTR: ');
    await server.fileShows('lab.log', 'break sent by rfc2217@');

    const watcher = pyserial(server.rfc2217, '300');
    assert.is(await watcher('port.is_open'), 'True');
    assert.is(device.modes().ospeed, 250000);
    await watcher('port.close()');
    await python('port.close()');
    await until(() => device.modes().ospeed === 9600);
    assert.is(device.modes().cflag & bits, 0);
    assert.not.match(server.read('lab.log'), 'Console down');
  },
);

testWithPyserial('pyserial opens a console that is no serial port', async () => {
  const server = await serveLab('type exec; exec "stty raw -echo; echo ready; cat";');
  await server.fileShows('lab.log', 'ready');
  const python = pyserial(server.rfc2217, '115200');
  assert.is(await python("port.write(b'hello'), port.read(5)"), "(5, b'hello')");
});

test('a client can ask for every setting, and nonsense changes none', async () => {
  const { device, server } = await serveDevice('parity even;');
  const client = await server.join(server.rfc2217);
  assert.match(await ask(client, 0), /^gettyplex \d/);
  assert.is(await ask(client, 1, speed(0)), speed(9600));
  const answers = [
    [2, 0, 7], [2, 9, 7], [3, 0, 3], [3, 77, 3], [4, 0, 1], [4, 3, 3], [5, 0, 1], [5, 17, 1],
    [5, 4, 6], [5, 7, 8], [5, 10, 11], [5, 13, 14], [5, 2, 2], [5, 13, 15], [5, 14, 14],
    [6, 0, 0x60], [7, 0, 0xb0], [10, 16, 16], [11, 0x80, 0x80], [7, 0, 0x80], [12, 3, 3],
  ]; // prettier-ignore
  for (const [code, value, answer] of answers)
    assert.is(
      (await ask(client, code, String.fromCharCode(value))).charCodeAt(0),
      answer,
      `${code} ${value}`,
    );
  assert.is(device.modes().iflag, IFLAG.IXON);
  client.send(`${sub('\x63x')}${sub('')}${sub('\x01\x01')}still here`);
  assert.is(await device.expect('here'), 'still here');
});

test("a watcher's settings wait until it is the writer", async () => {
  const { device, server } = await serveDevice('timestamp b;');
  const [writer, watcher] = [await server.join(server.rfc2217), await server.join(server.rfc2217)];
  await ask(writer, 1, speed(19200));
  await ask(writer, 4, '\x02');
  assert.is(await ask(watcher, 1, speed(1200)), speed(1200));
  await ask(watcher, 5, '\x05');
  assert.is(device.modes().ospeed, 19200);
  writer.socket.resetAndDestroy();
  await until(() => device.modes().ospeed === 1200);
  assert.is(device.modes().cflag & CFLAG.CSTOPB, 0);
  watcher.socket.end();
  await until(() => device.modes().ospeed === 9600);
  await server.stop();
  assert.not.match(server.read('lab.log'), 'break');
});

test("suspending holds a client's output back, and a purge drops only its own", async () => {
  const { device, server } = await serveDevice();
  const [client, other] = [await server.join(server.rfc2217), await server.join()];
  client.send(sub('\x08'));
  await ask(client, 0);
  device.send('purged');
  await other.expect('purged');
  await ask(client, 12, '\x01');
  device.send('kept');
  await other.expect('kept');
  await ask(client, 0);
  assert.not.match(client.text, 'kept');
  client.send(sub('\x09'));
  assert.is(await client.expect('kept'), 'kept');
  await server.fileShows('lab.log', 'purgedkept');
});

test('a plain telnet client has the NUL after its return dropped', async () => {
  const { device, server } = await serveDevice();
  const client = await server.join(server.rfc2217);
  await client.expect('\xff\xfb\x01');
  client.send('\xff\xfc\x00\xff\xfc\x2cls\r\0.');
  assert.is(await device.expect('.'), 'ls\r.');
});

test('controls and modem lines pass through to a far end, also after a redial', async () => {
  const far = await terminalServer();
  const server = await serveLab(`type host; host 127.0.0.1; port ${far.port}; protocol rfc2217;`);
  const answer = async () => {
    const call = await far.next();
    const held = { 1: speed(9600), 2: '\x08', 3: '\x01', 4: '\x01' };
    let seen = 0;
    call.on('change', () => {
      const requests = call.text.matchAll(/\xff\xfa\x2c([\x01-\x04])([^\xff]+)\xff\xf0/g);
      for (const [, name, value] of [...requests].slice(seen)) {
        const code = name.charCodeAt(0);
        if (/[^\0]/.test(value)) held[code] = value;
        call.send(sub(String.fromCharCode(code + 100) + held[code]));
        seen++;
      }
    });
    call.send('\xff\xfd\x2c');
    return call;
  };
  const first = await answer();
  await first.expect(sub('\x04\x00'));
  const client = await server.join(server.rfc2217);
  assert.is(await ask(client, 1, speed(38400)), speed(38400));
  assert.is(await ask(client, 5, '\x09'), '\x09');
  await first.expect(sub('\x05\x09'));
  first.send(sub('\x6b\x30'));
  await client.expect(sub('\x6b\x38'));

  first.socket.end();
  const second = await answer();
  await second.expect(sub(`\x01${speed(38400)}`));
  await second.expect(sub('\x05\x09'));
  client.socket.end();
  await second.expect(sub('\x05\x08'));
  await second.expect(sub(`\x01${speed(9600)}`));
});

test('a port with no configured speed has its own back after a stop', async () => {
  const device = fakeDevice();
  const found = device.modes().ospeed;
  const [raw, port] = [await freePort(), await freePort()];
  const dir = tempDir({ 'conserver.passwd': '', ini: `[console p]\nrfc2217 = ${port}\n` });
  const args = ['--settings', 'ini'];
  const server = await serveComservd(`serve p ${device.path} 1 ${raw} nolog`, { dir, args });
  await becomes(server, 'p', 'up');
  await ask(await dial(port), 1, speed(1200));
  assert.is(device.modes().ospeed, 1200);
  await server.stop();
  assert.is(device.modes().ospeed, found);
});
