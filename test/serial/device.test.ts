import * as fs from 'node:fs';
import { join } from 'node:path';
import { RAW_SERIAL } from '../../src/config/console';
import { checkKept, serialModes, serialSettingsOf } from '../../src/lines/serial-modes';
import { processName } from '../../src/os/port-lock';
import { CFLAG, IFLAG } from '../../src/os/termios-flags';
import { assert, tempDir, test, testWith, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { privateSystem, testAsRoot } from '../support/namespace';
import { run } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, onDevice } from '../support/sites';
import { inside } from './support';

test('each parity and option reaches the port [keywords: parity, options.ixon, options.ixany, options.ixoff, options.crtscts, options.cstopb, options.hupcl]', async () => {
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
      assert.equal(serialSettingsOf(modesOf({ parity, dataBits })), {
        ...RAW_SERIAL,
        parity,
        dataBits,
        baud: 9600,
      });
  }
});

test('a speed that the driver rounds is accepted, and one that it replaces is reported', () => {
  const at = (baud) => ({ ...RAW_SERIAL, baud });
  assert.equal(checkKept(at(115200), at(115384)), { settings: at(115200) });
  assert.is(
    checkKept(at(921600), at(9600)).refusal,
    'the driver refuses speed 921600 (it uses 9600)',
  );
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

  assert.is(processName(first.pid), 'gettyplex');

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
