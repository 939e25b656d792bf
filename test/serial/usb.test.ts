import * as fs from 'node:fs';
import { join } from 'node:path';
import { assert, GETTYPLEX, tempDir, until } from '../support/harness';
import { privateSystem, testAsRoot } from '../support/namespace';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, onDevice } from '../support/sites';
import { fakeUsb } from '../support/usb';
import { inside } from './support';

async function usbSystem() {
  const system = await privateSystem();
  return { system, plug: await fakeUsb(system, { product: 'Quad\x1b UART' }) };
}

testAsRoot()('usb: finds an adapter wherever it is plugged in, and never guesses', async () => {
  const { system, plug } = await usbSystem();
  const first = await plug('ttyUSB0', '1-1', 'F4:12:01');
  await plug('ttyUSB1', '1-2', 'QUAD', 0);
  const { device: quad } = await plug('ttyUSB2', '1-2', 'QUAD', 1);
  const dir = tempDir({ 'conserver.passwd': '' });
  const consoles = Object.entries({ lab: 'F4:12:01', second: 'QUAD:1', vague: 'QUAD' }).map(
    ([name, serial]) => `console ${name} { ${onDevice({ path: `usb:${serial}` })} }`,
  );
  const server = await startServer(OPEN_SITE + consoles.join('\n'), {
    dir,
    wrap: inside(system, dir),
  });
  await server.said('usb:QUAD: 2 ports have this serial number: write usb:QUAD:0 or usb:QUAD:1');
  await becomes(server, 'second', 'up');
  (await attach(server, 'second')).type('second');
  await quad.expect('second');

  await becomes(server, 'lab', 'up');
  const viewer = await attach(server, 'lab');
  first.unplug();
  await viewer.expect('console is down: usb:F4:12:01: no such adapter is plugged in');
  const { device: stranger } = await plug('ttyUSB0', '1-1', 'OTHER');
  const { device } = await plug('ttyUSB3', '1-4.2', 'F4:12:01');
  await viewer.expect('console is up');
  viewer.type('moved');
  await device.expect('moved');
  assert.is(stranger.text, '');
});

testAsRoot()('ports lists real ports with their names and holders', async () => {
  const { system, plug } = await usbSystem();
  await plug('ttyUSB10', '1-2', 'B');
  await plug('ttyUSB2', '1-1', 'A');
  const script = `cd /dev; rm ttyUSB2; : >ttyUSB2; mkdir -p serial/by-id /run/lock
    ln -s ../../ttyUSB2 serial/by-id/usb-A; echo ${process.pid} >/run/lock/LCK..ttyUSB10
    exec 3<ttyUSB2; echo held; exec cat`;
  const holder = system.start('sh', ['-c', script]);
  await holder.expect('held');
  await until(() => fs.readFileSync(`/proc/${holder.pid}/comm`, 'utf8') === 'cat\n');

  const ports = JSON.parse((await system.run(GETTYPLEX, ['ports', '--json'])).stdout);
  assert.equal(
    ports.map(({ path }) => path),
    ['/dev/ttyS0', '/dev/ttyUSB2', '/dev/ttyUSB10'],
  );
  assert.equal(ports[1], {
    path: '/dev/ttyUSB2',
    vendorId: '0403',
    productId: '6011',
    vendor: 'Maker',
    product: 'Quad\x1b UART',
    serialNumber: 'A',
    interface: 0,
    usbName: 'usb:A',
    stablePath: '/dev/serial/by-id/usb-A',
    holders: [{ pid: holder.pid, command: 'cat' }],
  });
  assert.is(ports[2].holders[0].pid, process.pid);
  const { stdout } = await system.run(GETTYPLEX, ['ports']);
  assert.match(
    stdout,
    /\n\/dev\/ttyUSB2 +Maker +Quad UART +A +usb:A +cat\[\d+\] +\/dev\/serial\/by-id\/usb-A\n/,
  );

  // Where udev runs, it adds what it knows of other ports; where its program fails, nothing is lost.
  fs.mkdirSync(join(system.dir, 'run/udev/data'), { recursive: true });
  const record = 'P: /x\\nN: ttyS0\\nE: DEVNAME=/dev/ttyS0\\nE: ID_VENDOR_ID=0x1415\\n';
  for (const [script, vendorId] of [
    [`printf '${record}'`, '1415'],
    ['exit 1', null],
  ]) {
    const bin = tempDir({ udevadm: `#!/bin/sh\n${script}\n` });
    fs.chmodSync(join(bin, 'udevadm'), 0o755);
    const env = { ...process.env, PATH: `${bin}:${process.env.PATH}` };
    const listed = await system.run(GETTYPLEX, ['ports', '--json'], { env });
    assert.is(JSON.parse(listed.stdout)[0].vendorId, vendorId);
  }

  await system.run('mount', ['-n', '-t', 'tmpfs', 'tmpfs', '/sys/class/tty']);
  assert.is((await system.run(GETTYPLEX, ['ports'])).stdout, 'no serial ports found\n');
});

testAsRoot()('one section makes a console of each adapter that no other console has', async () => {
  const { system, plug } = await usbSystem();
  await plug('ttyUSB0', '1-1', 'EARLY');
  await plug('ttyUSB1', '1-2', 'TAKEN');
  const ini = '[console u-*]\ndevice = usb:*\nrw = operator\n[console mine]\ndevice = usb:@1-2\n';
  const dir = tempDir({ 'conserver.passwd': '', ini });
  const server = await startServer(undefined, {
    dir,
    args: ['--settings', 'ini'],
    wrap: inside(system, dir),
  });
  assert.match(server.text, 'ready; consoles: 2');
  await Promise.all(['u-EARLY', 'mine'].map((name) => becomes(server, name, 'up')));

  const late = await plug('ttyUSB2', '1-3.1', '');
  await becomes(server, 'u-1-3.1', 'up');
  const viewer = await attach(server, 'u-1-3.1');
  late.unplug();
  await viewer.expect('console is down');
  await server.reload();
  const { device } = await plug('ttyUSB7', '1-3.1', '');
  await viewer.expect('console is up');
  viewer.type('same socket');
  await device.expect('same socket');
});
