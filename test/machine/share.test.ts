// Consoles from gettyplex.ini alone, on real serial drivers.
import { assert, defer } from '../support/harness';
import { cable, eventually, qemu, qemuEvent, scenario, sh, startUnit, writeFiles } from './guest';
import { attach } from './server';

const UART = 'grep ^3: /proc/tty/driver/serial';

async function serveIni(ini) {
  await writeFiles({ '/etc/gettyplex.ini': ini });
  await startUnit('gettyplex');
}

scenario('8E1, resting signals, a pulse, a hold and error counts show on a real UART', async () => {
  const device = await cable('ttyS3');
  await serveIni('[console meter]\ndevice = /dev/ttyS3\nbaud = 19200\nframing = 8E1\nrts = off\n');
  await eventually(`${UART} | grep DTR | grep -v RTS`);

  const viewer = await attach('meter');
  const choose = (keys, reply) => (viewer.send(`\x05ct${keys}`), viewer.expect(reply));
  await qemu('chardev-send-break', { id: 'ttyS3' });
  await eventually(`${UART} | grep brk:`);
  const status = await choose('d', 'pulsed DTR off');
  assert.match(status, /port 19200 8E1, flow none.*DTR on, RTS off, CTS on.*; [1-9]\d* breaks/s);
  await choose('D', 'DTR off]');
  assert.not.match(await sh(UART), 'DTR');

  await choose('cxonxoff\r', 'flow xonxoff]');
  device.send('\x13stopped');
  await viewer.expect('stopped');
  viewer.send('waiting');
  await viewer.expect('held by flow control');
  device.send('\x11');
  await device.expect('waiting');
  await choose('x', 'reset the port to 19200 8E1, flow none');
  assert.match(await sh(UART), 'DTR');

  // Last, because stty opens the port, and that raises RTS.
  assert.is(await sh('stty -F /dev/ttyS3 speed'), '19200');
  const modes = (await sh('stty -a -F /dev/ttyS3')).split(/[\s;]+/);
  for (const word of ['cs8', 'parenb', '-parodd', '-cstopb', '-ixon'])
    assert.ok(modes.includes(word), word);
});

scenario('an adapter that is plugged in becomes a console by itself', async () => {
  const device = await cable('adapter');
  await sh('modprobe xhci-pci');
  await serveIni('[console usb-*]\ndevice = usb:*\nbaud = 57600\n');
  const adapter = { driver: 'usb-serial', id: 'new', port: '4', chardev: 'adapter' };
  await qemu('device_add', { ...adapter, serial: 'BOARD7' });
  defer(async () => {
    await qemu('device_del', { id: 'new' });
    await qemuEvent('"device": "new"');
  });
  await eventually('stty -F /dev/ttyUSB0 speed | grep 57600');
  const viewer = await attach('usb-BOARD7');
  device.send('from the board');
  await viewer.expect('from the board');
  viewer.send('to the board');
  await device.expect('to the board');
});
