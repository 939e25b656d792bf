// The README and the guides about logins, followed as they are written.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { assert, until } from '../support/harness';
import { fakeDevice, untilRaw } from '../support/line';
import { hayesModem } from '../support/modem';
import { ACCOUNTS } from '../support/namespace';
import { ALICE, guide, LEAVE, talk } from './new-machine';

async function logIn(line, user = 'operator', { password } = ACCOUNTS.operator) {
  await line.expect('login: ');
  line.send(`${user}\r`);
  await line.expect('Password: ');
  line.send(`${password}\r`);
}

async function assertShell(line, user, speed) {
  await line.expect(/[$#] $/);
  line.send('echo "$(id -un) at $(stty speed)"\r');
  await line.expect(`${user} at ${speed}`);
}

guide('README.md', { needs: ['login'] }, async ({ reader, wire, adapter, sh }) => {
  const [cable, device] = [fakeDevice(), await adapter()];
  await wire('ttyS0', cable);

  await reader.upTo('gettyplex-serial@');
  await logIn(cable);
  await assertShell(cable, 'operator', 115200);

  const terminal = await reader.begin('gettyplex share');
  await terminal.expect(/From a colleague[^]*for help]/);
  await talk(terminal, device);
  terminal.send(LEAVE);
  await reader.end();

  await reader.upTo('--print-config');
  await sh('gettyplex chat ttyUSB0 --wait --send x');
  device.send('Kernel panic - not syncing: Fatal exception\r\n');
  await sh('gettyplex chat -S ttyUSB0 --expect exception');
});

guide('docs/guides/serial-login.md', { needs: ['login'] }, async ({ reader, wire }) => {
  const cable = fakeDevice();
  await wire('ttyS0', cable);
  await reader.upTo('enable');
  await logIn(cable);
  await assertShell(cable, 'operator', 115200);
  await reader.sees(cable);

  await reader.upTo('57600');
  await logIn(cable);
  await assertShell(cable, 'operator', 57600);

  assert.match(await reader.upTo('al=root'), 'password');
  await cable.expect('Test system');
  await assertShell(cable, 'root', 57600);
  await reader.upTo('unset');
  await logIn(cable);
});

guide(
  'docs/guides/modem.md',
  {
    needs: ['login', 'cu'],
    files: { 'etc/gettyplex.ini': '[console router]\nexec = cat\nrw = alice\n' },
  },
  async ({ reader, wire, system, systemd }) => {
    const modem = hayesModem({ reply: (sent) => (sent.startsWith('ATD') ? 'CONNECT' : 'OK') });
    await wire('ttyS1', modem);
    const call = async (setUp) => {
      await modem.commands.expect(setUp);
      const caller = modem.dial();
      await logIn(caller, 'alice', ALICE);
      return caller;
    };

    await reader.upTo('enable');
    const caller = await call('ATS0=0\n');
    await assertShell(caller, 'alice', 115200);
    await reader.upTo('journalctl');
    caller.hangUp();
    await modem.commands.expect('ATS0=0\n');

    await reader.upTo('dialin.cid');
    await modem.commands.expect('VCID=1\n');
    await reader.upTo('phone ul');
    await modem.commands.expect('VCID=1\n');
    await until(() => readdirSync(join(system.dir, 'run/lock')).length === 0);
    const cu = await reader.begin('cu -l');
    await cu.expect('Connected');
    await untilRaw(cu);
    cu.send('ATDT5551234\r');
    await cu.expect('CONNECT');
    await system.syslog.expect('the modem is in use');
    cu.send('~.');
    await reader.end();
    await modem.commands.expect('VCID=1\n');

    await systemd.start('gettyplex');
    await reader.upTo('ma=');
    await (await call('VCID=1\n')).expect(/1 +router/);
  },
);
