// USB serial adapters for a private system.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './harness';
import { fakeDevice } from './line';

/** sysfs and /dev as the kernel and udev leave them, with ptys behind the names. Gives `plug`. */
export async function fakeUsb(system, maker = {}) {
  const sys = tempDir({
    'tty/ttyS0/type': '4\n',
    'tty/ttyS1/type': '0\n',
    'tty/tty1/dev': '',
    'uart/x': '',
  });
  for (const name of ['ttyS0', 'ttyS1'])
    fs.symlinkSync(join(sys, 'uart'), join(sys, 'tty', name, 'device'));
  await system.run('mount', ['-n', '--bind', join(sys, 'tty'), '/sys/class/tty']);
  return async (name, socket, serial, number = 0) => {
    const device = fakeDevice();
    const adapter = join(sys, 'usb1', socket);
    const port = join(adapter, `${socket}:1.${number}`, name);
    fs.mkdirSync(port, { recursive: true });
    const facts = {
      idVendor: '0403',
      idProduct: '6011',
      manufacturer: 'Maker',
      ...maker,
      serial,
    };
    for (const [file, text] of Object.entries(facts))
      fs.writeFileSync(join(adapter, file), `${text}\n`);
    fs.writeFileSync(join(port, '../bInterfaceNumber'), `0${number}\n`);
    await system.run('ln', ['-sf', device.path, `/dev/${name}`]);
    fs.mkdirSync(join(sys, 'tty', name));
    fs.symlinkSync(port, join(sys, 'tty', name, 'device'));
    const unplug = () => {
      fs.rmSync(join(sys, 'tty', name), { recursive: true });
      device.unplug();
    };
    return { device, unplug };
  };
}
