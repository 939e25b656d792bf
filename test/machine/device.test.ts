// Consoles on real serial drivers, served from inside the unit's sandbox: a UART and a USB adapter.
import { assert, defer, until } from '../support/harness';
import { afterwards, cable, eventually, qemu, qemuEvent, quote, record } from './guest';
import { scenario, sh, startUnit } from './guest';
import { attach, startServer } from './server';

const uartStatus = () => sh('grep ^3: /proc/tty/driver/serial');

/** Has the viewer ask for a break, and waits until a UART's line control register has pulsed one. */
async function sendsBreak(viewer) {
  const trace = (enable) => qemu('trace-event-set-state', { name: 'serial_write', enable });
  const start = record('trace').length;
  await trace(true);
  defer(() => trace(false));
  viewer.send('\x05cl0');
  await until(() => {
    const writes = [
      ...record('trace')
        .slice(start)
        .matchAll(/addr 0x03 val (0x\w+)/g),
    ];
    const breaking = writes.map(([, value]) => Boolean(value & 0x40));
    return breaking.includes(true) && !breaking.at(-1);
  });
}

// Speaks RFC 2217 from inside the guest: DTR off, then stays until it has heard the modem state.
const DROP_DTR = `
  const socket = net.connect(2217, '127.0.0.1');
  socket.write(Buffer.from('fffb2c' + 'fffa2c0509fff0', 'hex'));
  let heard = '';
  socket.on('data', (bytes) => {
    heard += bytes.toString('hex');
    const state = /fffa2c6b(..)fff0/.exec(heard);
    if (!state || !heard.includes('fffa2c6909fff0')) return;
    console.log(state[1], fs.readFileSync('/proc/tty/driver/serial', 'utf8').match(/^3: .*/m)[0]);
    process.exit();
  });`;

scenario('a device console has its parity, a real break and modem lines on a UART', async () => {
  const device = await cable('ttyS3');
  await startServer(
    `access * { trusted 127.0.0.1; }
     console uart { type device; device /dev/ttyS3; baud 19200; parity mark; options cstopb,hupcl; }
     console fast { type device; device /dev/ttyS2; baud 921600; parity none; }`,
    { '/etc/gettyplex.ini': '[console uart]\nrfc2217 = 127.0.0.1:2217\n' },
  );
  await eventually('stty -F /dev/ttyS3 speed | grep 19200');
  const modes = (await sh('stty -a -F /dev/ttyS3')).split(/[\s;]+/);
  for (const word of ['cs7', 'parenb', 'parodd', 'cmspar', 'cstopb'])
    assert.ok(modes.includes(word), word);
  await eventually('journalctl -u gettyplex | grep "fast.*refuses speed"');

  const [state, status] = (await sh(`node -e ${quote(DROP_DTR)}`)).split(/ (.*)/);
  assert.is(parseInt(state, 16) & 0xf0, 0xb0, 'carrier, DSR and CTS');
  assert.not.match(status, 'DTR');
  await eventually('grep "^3: .*DTR" /proc/tty/driver/serial');

  const viewer = await attach('uart');
  viewer.send('to the device');
  await device.expect('to the device');
  device.send('from the device');
  await viewer.expect('from the device');

  await sendsBreak(viewer);

  viewer.send('\x05cd');
  await viewer.expect('line down');
  await eventually('! grep "^3: .*DTR" /proc/tty/driver/serial');
  assert.not.match(await uartStatus(), 'RTS');
});

scenario("a getty's unit hands its UART to the server's, break included", async () => {
  const device = await cable('ttyS3');
  await startServer('console handed { type getty; }', {
    '/etc/gettytab': 'handed:np:nc:sp#38400:mx=handed:\n',
    '/etc/default/gettyplex.ttyS3': 'CLASS=handed\n',
  });
  const viewer = await attach('handed');
  await startUnit('gettyplex-serial@ttyS3');
  await viewer.expect('console is up');
  device.send('from the device');
  await viewer.expect('from the device');
  viewer.send('\x05cato the device');
  await device.expect('to the device');
  await sendsBreak(viewer);
});

const plug = (id, port) =>
  qemu('device_add', { driver: 'usb-serial', id, port, chardev: 'adapter', serial: 'A1B2C3' });

async function unplug(id) {
  await qemu('device_del', { id });
  await qemuEvent(`"device": "${id}"`);
}

scenario(
  'a USB adapter is found by its serial number, and is back soon after a replug',
  async () => {
    const device = await cable('adapter');
    await sh('modprobe xhci-pci');
    await plug('first', '1');
    await eventually('ls /dev/serial/by-id/*A1B2C3*');
    await startServer('console usb { type device; device usb:A1B2C3; baud 115200; parity none; }');
    const viewers = [await attach('usb'), await attach('usb')];
    const allSee = (text) => Promise.all(viewers.map((viewer) => viewer.expect(text)));
    device.send('before');
    await allSee('before');
    const ports = await sh('gettyplex ports');
    assert.match(ports, /ttyUSB0.*A1B2C3/);
    assert.match(ports, /ttyS3/);

    await unplug('first');
    await allSee(/console is down: .*(unplugged|A1B2C3)/);
    await plug('second', '2');
    defer(() => unplug('second'));
    await allSee('console is up');
    const up = Number((await sh('cat /proc/uptime')).split(' ')[0]);
    // From when the kernel had the port: before that, emulation takes its time over the USB bus.
    const [, plugged] = [...(await sh('dmesg')).matchAll(/([\d.]+)\].*now attached/g)].at(-1);
    console.log(`note: back ${(up - plugged).toFixed(1)} s after the kernel found it`);
    assert.ok(up - plugged < 2, `back after ${up - plugged} s`);
    device.send('after');
    await allSee('after');
    viewers[0].send('typed');
    await device.expect('typed');
  },
);

scenario('an enabled getty starts when its USB adapter is plugged in', async () => {
  const unit = 'gettyplex-serial@ttyUSB0';
  const terminal = await cable('adapter');
  afterwards(`systemctl disable --now ${unit}`);
  await sh(`modprobe xhci-pci; systemctl enable ${unit}`);
  await plug('third', '3');
  await terminal.expect('guest login: ');
  await unplug('third');
  await eventually(`[ $(systemctl is-active ${unit}) = inactive ]`);
});
