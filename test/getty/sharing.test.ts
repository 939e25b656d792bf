// The record of each call, and a modem that dials out between calls.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Call } from '../../src/getty/call';
import { bringUp } from '../../src/getty/modem';
import { assert, test, until } from '../support/harness';
import { untilRaw } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { privateSystem, testAsRoot } from '../support/namespace';
import { processFacts } from './process-facts';
import { entryOf, fakeLogin, NEVER, scriptedLine, startGetty } from './support';

function heard(text) {
  const call = new Call();
  for (const byte of Buffer.from(text, 'latin1')) call.hear(byte);
  return call;
}

function watchesFolder(pid, folder) {
  const inode = ` ino:${statSync(folder).ino.toString(16)} `;
  const read = (fd) => readFile(`/proc/${pid}/fdinfo/${fd}`, 'utf8').catch(() => '');
  return Promise.all(readdirSync(`/proc/${pid}/fdinfo`).map(read)).then((all) =>
    all.join().includes(inode),
  );
}

test("each make of modem's report is read, and nothing that the caller sends after it", () => {
  const reports = {
    'RING\r\nDATE = 0321\r\nNMBR = 5551234\r\nNAME = A SMITH\r\nCONNECT 33600/V42BIS\r\n':
      'call from 5551234 (A SMITH), CONNECT 33600/V42BIS',
    'CALLER NUMBER: 555-1234\r\nCONNECT\r\nNMBR=forged\r\nCONNECT 300\r\n':
      'call from 555-1234, CONNECT',
    '+CLIP: "+15551234",145\r\nCONNECT 9600\r\n': 'call from +15551234, CONNECT 9600',
    'NMBR=P\r\nNAME=$(x);\x1b`y`\r\n': 'call from P (xy)',
  };
  for (const [text, description] of Object.entries(reports))
    assert.is(heard(text).describe('x'), `${description}: x`);
});

test('rn waits for caller ID, and one who gives up is logged and not taken for the next', async () => {
  const line = scriptedLine().when('ATA\r', '\r\nCONNECT 14400\r\n');
  const reports = { 1000: 'RING', 2000: 'NMBR = 111', 30_000: 'RING', 36_000: 'RING' };
  for (const [ms, report] of Object.entries(reports))
    line.clock.at(Number(ms), () => line.type(`\r\n${report}\r\n`));
  const call = new Call();
  await bringUp(line, entryOf('rn#2:ac=RING\\r ATA\\r CONNECT'), NEVER, { call });
  assert.equal(line.logged, ['info: call from 111: the caller gave up before it was answered']);
  assert.equal(call.environment, { CONNECT: '14400', CONNECT_SPEED: '14400' });
  assert.ok(line.clock.now > 36_000);
});

testAsRoot()('a call that fails is one line in the log', async () => {
  const modem = hayesModem();
  const { getty, system } = await startGetty(`test:np:${HAYES}:`, { device: modem.device });
  await modem.commands.expect('ATS0=0');
  const caller = modem.dial({ connect: false });
  await caller.answered();
  caller.hangUp();
  await system.syslog.expect('\n');
  process.kill(getty.pid, 'SIGTERM');
  await getty.exited;
  assert.match(
    system.syslog.read(),
    /^[^\n]*pts\/\d+: call: ac failed at step 3: [^\n]*NO CARRIER"\n$/,
  );
});

testAsRoot('cu')(
  'cu dials out while getty waits, and then a call is answered, logged and kept from cu',
  async () => {
    const system = await privateSystem({ 'run/lock/.keep': '' });
    await system.run('chmod', ['1777', '/run/lock']);
    const modem = hayesModem({
      reply: (command) => (command.startsWith('ATD') ? 'CONNECT 9600' : 'OK'),
    });
    const lockFile = join(system.dir, `run/lock/LCK..${modem.path.split('/').at(-1)}`);
    const table = `test:np:sp#115200:ul:rn#2:lo=${fakeLogin()}:${HAYES}:`;
    const { getty } = await startGetty(table, { system, device: modem.device });
    const isIdle = async () => {
      await modem.commands.expect('ATE0Q0V1\nATS0=0\n');
      await until(() => !existsSync(lockFile));
    };
    await isIdle();

    const cu = system.startOnPty('cu', ['-l', modem.path, '-s', '9600']);
    await cu.expect('Connected');
    await untilRaw(cu);
    cu.send('ATDT5551234\r');
    await cu.expect('\r\nCONNECT 9600\r\n');
    await system.syslog.expect('the modem is in use');
    cu.send('~.\r');
    await cu.exited;
    await isIdle();

    // A dialler that has come and gone before getty wakes may have changed the modem's settings too.
    await until(() => watchesFolder(getty.pid, dirname(lockFile)));
    process.kill(getty.pid, 'SIGSTOP');
    await until(() => /\) T /.test(readFileSync(`/proc/${getty.pid}/stat`, 'utf8')));
    writeFileSync(lockFile, `${process.pid}\n`);
    rmSync(lockFile);
    process.kill(getty.pid, 'SIGCONT');
    await isIdle();

    modem.device.send('\r\nNMBR = 5550000\r\n');
    const caller = modem.dial();
    await caller.expect('login: ');
    caller.send('guest\r');
    await caller.expect('login[-p -- guest]');
    const { CALLER_ID, CONNECT, CONNECT_SPEED } = processFacts(getty.pid).environment;
    assert.equal(
      [CALLER_ID, CONNECT, CONNECT_SPEED, modem.device.modes().ospeed],
      ['5550000', '33600/V42BIS', '33600', 115200],
    );
    assert.equal(system.syslog.read().match(/pts\/\d+: call.*/g), [
      `${modem.path.slice(5)}: call from 5550000, CONNECT 33600/V42BIS: login as guest`,
    ]);
    assert.is(Number(readFileSync(lockFile, 'utf8')), getty.pid);
    assert.match((await system.run('cu', ['-l', modem.path])).stderr, 'Line in use');
  },
);
