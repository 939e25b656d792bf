// A modem line from end to end: the real getty, started again as init would, and the real login.
import { closeSync, readFileSync } from 'node:fs';
import { prepareLine } from '../../src/getty/modem';
import { openTerminal } from '../../src/os/login-terminal';
import { CFLAG } from '../../src/os/termios-flags';
import { assert, defer, ROOT, test } from '../support/harness';
import { HAYES, hayesModem } from '../support/modem';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { entryOf, NEVER, startGetty } from './support';

const SHIPPED = `${readFileSync(`${ROOT}/etc/gettytab`, 'utf8')}\ntest:de#0:tc=dialin:\n`;

const STAGES = {
  async 'the handshake'(caller) {
    await caller.answered();
  },
  async 'the banner'(caller) {
    await caller.answered();
  },
  async 'the name'(caller) {
    assert.match(await caller.expect('login: '), /^\r\nTest system on pts/);
    caller.send('oper');
    await caller.expect('oper');
  },
  async 'the password'(caller) {
    await STAGES['the name'](caller);
    caller.send('ator\r');
    await caller.expect('Password: ');
  },
  async 'the shell'(caller) {
    await STAGES['the password'](caller);
    caller.send(`${ACCOUNTS.operator.password}\r`);
    await caller.expect('$ ');
    caller.send('echo "I am $(id -un) at $(stty speed)"\r');
    await caller.expect('I am operator at 115200');
  },
};

testAsRoot('login')(
  'a caller hangs up at each stage in turn, and the next is answered',
  async () => {
    const system = await privateSystem();
    const modem = hayesModem();
    for (const stage of [...Object.keys(STAGES), 'the shell']) {
      const { getty } = await startGetty(SHIPPED, { system, device: modem.device });
      await modem.commands.expect('ATE0Q0V1&C1&D2\nATS0=0\n');
      const caller = modem.dial({ connect: stage !== 'the handshake' });
      await STAGES[stage](caller);
      if (stage === 'the banner') await caller.expect('T');
      caller.hangUp();
      assert.is(
        await getty.exited,
        { 'the handshake': 1, 'the banner': 0, 'the name': 0 }[stage] ?? 'SIGHUP',
        stage,
      );
    }
    assert.is(modem.commands.text.match(/ATA/g).length, 6);
  },
);

testAsRoot()('a failed ic is logged with its step, what was expected and what came', async () => {
  const modem = hayesModem({ reply: () => 'ERROR' });
  const { getty, system } = await startGetty(`test:ct#2:${HAYES}:`, { device: modem.device });
  await system.syslog.expect('\n');
  assert.match(
    system.syslog.text,
    /^<35>\w{3} [ \d]\d \d\d:\d\d:\d\d gettyplex\[\d+\]: pts\/\d+: /,
  );
  assert.match(
    system.syslog.text,
    String.raw`ic failed at step 3: expected "OK\r" within 2 s, got "ATE0Q0V1\r\r\nERROR\r\n"`,
  );
  // This cuts short the pause before it exits.
  process.kill(getty.pid, 'SIGTERM');
  assert.is(await getty.exited, 1);
});

test('an open descriptor is prepared by a class and left raw', async () => {
  const modem = hayesModem();
  const { fd } = openTerminal(modem.path);
  defer(() => closeSync(fd));
  const prepared = prepareLine(fd, entryOf(`sp#19200:hw:${HAYES}`), { signal: NEVER, log() {} });
  await modem.commands.expect('ATS0=0');
  modem.dial();
  await prepared;
  const { ospeed, iflag, oflag, lflag, cflag } = modem.device.modes();
  assert.equal([ospeed, iflag, oflag, lflag], [19200, 0, 0, 0]);
  assert.is((cflag & (CFLAG.CRTSCTS | CFLAG.CLOCAL)) >>> 0, CFLAG.CRTSCTS);
});
