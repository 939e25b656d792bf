import * as fs from 'node:fs';
import { join } from 'node:path';
import { RAW_SERIAL } from '../../src/config/console';
import { judge, serialModes, settingsOf } from '../../src/lines/serial-modes';
import { CFLAG, IFLAG } from '../../src/os/termios-flags';
import { assert, GETTYPLEX, tempDir, test, testWith, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { privateSystem, testAsRoot } from '../support/namespace';
import { run } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, onDevice } from '../support/sites';

const inside = (system, dir) => (argv) => system.wrap(argv[0], argv.slice(1), dir).flat();

test('each parity and option reaches the port [keywords: parity]', async () => {
  // A pty keeps all but the size and PARENB, which the next test covers.
  const { PARODD, CMSPAR, CSTOPB, CRTSCTS, HUPCL, CLOCAL, CREAD, CS8 } = CFLAG;
  const cases = [
    ['parity odd;', PARODD, 0],
    ['parity mark;', PARODD | CMSPAR, 0],
    ['parity space; options cstopb,ixon;', CMSPAR | CSTOPB, IFLAG.IXON],
    ['parity even; options crtscts,ixany;', CRTSCTS, IFLAG.IXANY],
    ['options hupcl,ixoff;', HUPCL, IFLAG.IXOFF],
  ].map(([words, cflag, iflag]) => ({ words, cflag, iflag, device: fakeDevice({ raw: false }) }));
  const consoles = cases.map(
    ({ device, words }, at) => `console c${at} { ${onDevice(device)} ${words} }`,
  );
  const server = await startServer(OPEN_SITE + consoles.join('\n'));
  for (const [at, { device, cflag, iflag }] of cases.entries()) {
    await becomes(server, `c${at}`, 'up');
    const modes = device.modes();
    const expected = [(cflag | CLOCAL | CREAD | CS8) >>> 0, iflag, 0, 0, 9600];
    assert.equal([modes.cflag, modes.iflag, modes.oflag, modes.lflag, modes.ospeed], expected);
  }
  assert.not.match(server.text, 'refuses');
});

test('every framing has its own bits, and reads back as it was set', () => {
  const blank = {
    iflag: 0,
    oflag: 0,
    cflag: 0,
    lflag: 0,
    cc: Array(19).fill(0),
    ispeed: 0,
    ospeed: 0,
  };
  const modesOf = (change) => serialModes(blank, { ...RAW_SERIAL, ...change }, false);
  assert.is(modesOf({ dataBits: 7, parity: 'even' }).cflag, CFLAG.CREAD | CFLAG.CS7 | CFLAG.PARENB);
  for (const parity of ['none', 'even', 'odd', 'mark', 'space']) {
    for (const dataBits of [5, 6, 7, 8])
      assert.equal(settingsOf(modesOf({ parity, dataBits })), {
        ...RAW_SERIAL,
        parity,
        dataBits,
        baud: 9600,
      });
  }
});

test('a speed that the driver rounds is accepted, and one that it replaces is reported', () => {
  const at = (baud) => ({ ...RAW_SERIAL, baud });
  assert.equal(judge(at(115200), at(115384)), { settings: at(115200) });
  assert.is(judge(at(921600), at(9600)).refusal, 'the driver refuses speed 921600 (it uses 9600)');
});

testWith('picocom')('a second console and picocom are kept off a device', async () => {
  const device = fakeDevice();
  const server = await startServer(
    `${OPEN_SITE} console a { ${onDevice(device)} } console b { ${onDevice(device)} } console c { ${onDevice({ path: '/dev/null' })} }`,
  );
  await server.said(`console down: ${device.path}: locked by another program or console`);
  await server.said('[c] console down: /dev/null: not a terminal');
  assert.match((await run('picocom', [device.path])).stderr, 'cannot lock');
});

test('a path that vanishes and returns brings the console back, viewers still attached', async () => {
  const path = join(tempDir(), 'adapter');
  const [first, second] = [fakeDevice(), fakeDevice()];
  fs.symlinkSync(first.path, path);
  const server = await startServer(`${OPEN_SITE} console lab { ${onDevice({ path })} }`);
  await becomes(server, 'lab', 'up');
  const viewer = await attach(server, 'lab');
  fs.rmSync(path);
  first.unplug();
  await viewer.expect(`console is down: ${path}: no such file or directory`);
  fs.symlinkSync(second.path, path);
  await viewer.expect('console is up');
  viewer.type('back');
  await second.expect('back');
});

/** A system whose /dev/ttyLAB0 is a terminal that is no pty slave: each open makes a pty's master. */
async function systemWithPort(mode) {
  const system = await privateSystem({ 'run/lock/.keep': '' });
  fs.chmodSync(join(system.dir, 'run/lock'), 0o1777);
  await system.run('sh', [
    '-c',
    `mknod -m ${mode} /dev/ttyLAB0 c 5 2; chgrp consoles /dev/ttyLAB0`,
  ]);
  return {
    system,
    lock: join(system.dir, 'run/lock/LCK..ttyLAB0'),
    dir: tempDir({ 'conserver.passwd': '' }),
  };
}
const LAB = `${OPEN_SITE} console lab { ${onDevice({ path: '/dev/ttyLAB0' })} parity even; }`;

testAsRoot('cu')('lock files are honoured, taken, cleared when stale, and seen by cu', async () => {
  const { system, lock, dir } = await systemWithPort('666');
  const cu = system.startOnPty('cu', ['-l', '/dev/ttyLAB0']);
  await cu.expect('Connected');
  const first = await startServer(LAB, { dir, wrap: inside(system, dir) });
  await first.said(/\/dev\/ttyLAB0: locked by cu, pid \d+ \(\/var\/lock\/LCK..ttyLAB0\)/);
  cu.send('\r~.\r');
  await becomes(first, 'lab', 'up');
  await first.said('/dev/ttyLAB0: the driver refuses data bits 7 (it uses 8) and parity even');
  assert.is(fs.readFileSync(lock, 'utf8'), `${String(first.pid).padStart(10)}\n`);
  await system.startOnPty('cu', ['-l', '/dev/ttyLAB0']).expect('Line in use');

  await first.stop('SIGKILL');
  const second = await startServer(LAB, { dir, wrap: inside(system, dir) });
  await becomes(second, 'lab', 'up');
  assert.is(Number(fs.readFileSync(lock, 'utf8')), second.pid);
  await second.stop();
  assert.not.ok(fs.existsSync(lock));

  // Another user's lock whose process does not have the port, as after its pid was reused.
  fs.writeFileSync(lock, `${process.pid}\n`);
  fs.chownSync(lock, 2003, 2003);
  const third = await startServer(LAB, { dir, wrap: inside(system, dir) });
  await becomes(third, 'lab', 'up');
  await third.stop();
  assert.not.ok(fs.existsSync(lock));
});

testAsRoot('setpriv')('a user outside the group of a port is told so', async () => {
  const { system, lock, dir } = await systemWithPort('660');
  fs.chmodSync(dir, 0o777);
  // The one right that is kept lets it read a checkout in root's home.
  const guest = [
    'setpriv',
    '--reuid=2003',
    '--regid=2003',
    '--clear-groups',
    '--inh-caps=+dac_read_search',
    '--ambient-caps=+dac_read_search',
  ];
  const wrap = (argv) => inside(system, dir)([...guest, process.execPath, ...argv]);
  const server = await startServer(LAB, { dir, wrap });
  await server.said(
    '/dev/ttyLAB0: permission denied (its group is consoles, and you are not in it)',
  );
  await until(() => !fs.existsSync(lock));
});

testWith('root', 'setsid')(
  'a class sets up the modem and answers call after call [keywords: gettyclass]',
  async () => {
    const modem = hayesModem();
    const server = await startServer(
      `${OPEN_SITE} console dialin { type device; device ${modem.path}; gettyclass dial; }`,
      {
        args: ['--gettytab', 'gettytab'],
        files: { gettytab: `default:np:\ndial:sp#57600:hw:${HAYES}:\n` },
        // A session's leader is the one that a careless open would give a controlling terminal.
        wrap: (argv) => ['setsid', ...argv],
      },
    );
    await modem.commands.expect('ATS0=0');
    await becomes(server, 'dialin', 'down');
    const viewer = await attach(server, 'dialin');
    for (const round of [1, 2]) {
      viewer.type('for nobody');
      const caller = modem.dial();
      await viewer.expect('console is up');
      const { ospeed, cflag } = modem.device.modes();
      assert.equal(
        [ospeed, cflag & CFLAG.CLOCAL, Boolean(cflag & CFLAG.CRTSCTS)],
        [57600, 0, true],
      );
      assert.is(fs.readFileSync(`/proc/${server.pid}/stat`, 'utf8').split(' ')[6], '0');
      viewer.type(`hello ${round}\n`);
      assert.is(await caller.expect('\n'), `hello ${round}\n`);
      caller.send('\x03\xfe\r');
      await viewer.expect('\x03\xfe\r');
      caller.hangUp();
      await viewer.expect('carrier lost');
      await modem.commands.expect('ATS0=0');
    }
    assert.is(await server.stop(), 0);
  },
);

/** sysfs and /dev as the kernel and udev leave them, with ptys behind the names. */
async function usbSystem() {
  const system = await privateSystem();
  const sys = tempDir({
    'tty/ttyS0/type': '4\n',
    'tty/ttyS1/type': '0\n',
    'tty/tty1/dev': '',
    'uart/x': '',
  });
  for (const name of ['ttyS0', 'ttyS1'])
    fs.symlinkSync(join(sys, 'uart'), join(sys, 'tty', name, 'device'));
  await system.run('mount', ['-n', '--bind', join(sys, 'tty'), '/sys/class/tty']);
  const plug = async (name, socket, serial, number = 0) => {
    const device = fakeDevice();
    const adapter = join(sys, 'usb1', socket);
    const port = join(adapter, `${socket}:1.${number}`, name);
    fs.mkdirSync(port, { recursive: true });
    const facts = {
      idVendor: '0403',
      idProduct: '6011',
      manufacturer: 'Maker',
      product: 'Quad\x1b UART',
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
  return { system, plug };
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

  await system.run('mount', ['-n', '-t', 'tmpfs', 'tmpfs', '/sys/class/tty']);
  assert.is((await system.run(GETTYPLEX, ['ports'])).stdout, 'no serial ports found\n');
});
