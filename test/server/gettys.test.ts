import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CFLAG } from '../../src/os/termios-flags';
import { assertCleanHandOver, processFacts } from '../getty/process-facts';
import { fakeLogin } from '../getty/support';
import { assert, tempDir, until } from '../support/harness';
import { fakeDevice, untilRaw } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { startServer } from '../support/server';

const test = testAsRoot('login', 'who');

const nameOf = (device) => device.path.slice('/dev/'.length);
const lineFor = (device, className, flags = 'on') =>
  `${nameOf(device)} "/usr/libexec/getty ${className}" vt100 ${flags}\n`;

async function serveTtys(ttys, gettytab, { config, system } = {}) {
  system ??= await privateSystem();
  const dir = tempDir({ ttys, gettytab: `default:np:\n${gettytab}`, 'conserver.passwd': '' });
  const server = await startServer(config, {
    args: ['--ttys', 'ttys', '--gettytab', 'gettytab'],
    env: { NOTIFY_SOCKET: '/nowhere', TERM: 'server' },
    wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
    dir,
  });
  const write = (name, text) => writeFileSync(join(server.dir, name), text);
  const children = () =>
    readFileSync(`/proc/${server.pid}/task/${server.pid}/children`, 'utf8')
      .split(' ')
      .filter(Boolean)
      .map(Number);
  return { server, system, write, children };
}

async function logIn(line, user) {
  await line.expect('login: ');
  line.send(`${user}\r`);
  await line.expect('Password: ');
  line.send(`${ACCOUNTS[user].password}\r`);
  await line.expect(/[$#] /);
}

test('only the login is a child, and it is handed over as cleanly as by a single getty', async () => {
  const [one, other] = [fakeDevice(), fakeDevice()];
  const ttys = lineFor(one, 'fake', 'on local rtscts') + lineFor(other, 'fake');
  const { server, system, children } = await serveTtys(
    ttys,
    `fake:sp#19200:ev=A=1:lo=${fakeLogin()}:`,
  );
  await Promise.all([one.expect('login: '), other.expect('login: ')]);
  assert.equal(children(), []);
  one.send('operator\rahead\n');
  await one.expect('login[-p -- operator]\r\nahead');

  const facts = processFacts(children()[0]);
  assertCleanHandOver(facts, one.path);
  assert.equal([facts.descriptors, facts.ignored, facts.blocked], [[0, 1, 2], 0n, 0n]);
  const { TERM, A, NOTIFY_SOCKET, NODE_OPTIONS } = facts.environment;
  assert.equal(
    [TERM, A, NOTIFY_SOCKET, NODE_OPTIONS],
    ['vt100', '1', undefined, process.env.NODE_OPTIONS],
  );
  assert.match(await system.who('-l'), new RegExp(`LOGIN +${nameOf(one)} .* ${facts.pid} id=`));
  assert.is(one.modes().ospeed, 19200);
  assert.ok(one.modes().cflag & CFLAG.CLOCAL && one.modes().cflag & CFLAG.CRTSCTS);
  assert.is(processFacts(server.pid).terminal, 0);
});

test('after a logout the record is closed, and the new prompt follows gettytab', async () => {
  const device = fakeDevice();
  const { server, system, write } = await serveTtys(lineFor(device, 'default'), '');
  await logIn(device, 'operator');
  assert.match(await system.who(), new RegExp(`^operator +${nameOf(device)} `));
  write('gettytab', 'default:np:im=Edited\\n:');
  device.send('exit\r');
  await device.expect('Edited');
  assert.is(await system.who(), '');
  assert.match(await system.who('-d', '/var/log/wtmp'), nameOf(device));

  await logIn(device, 'guest');
  assert.is(await server.stop(), 0);
  assert.is(await system.who('-lu'), '', 'stopping the server hangs up and closes the records');
});

test('root’s name is refused on a line that is not secure', async () => {
  const [secure, other] = [fakeDevice(), fakeDevice()];
  const system = await privateSystem();
  writeFileSync(join(system.dir, 'etc/passwd'), 'toor:x:0:0::/:/bin/sh\n', { flag: 'a' });
  const ttys = lineFor(secure, 'default', 'on secure') + lineFor(other, 'auto');
  const { server } = await serveTtys(ttys, 'auto:al=root:', { system });
  for (const name of ['root', 'toor']) {
    await other.expect('login: ');
    other.send(` ${name}\r`);
    await other.expect(`${name} may not log in on this line.`);
  }
  await server.said('refused the name "toor": the line is not marked secure');
  await logIn(secure, 'root');
});

test('SIGHUP adds, changes and removes lines, and touches no login', async () => {
  const [live, kept, changed, removed, added, slip] = Array.from({ length: 6 }, () => fakeDevice());
  const before = [live, kept, changed, removed, slip].map((device) => lineFor(device, 'default'));
  const { server, system, write } = await serveTtys(before.join(''), 'other:lm=other> :');
  await logIn(live, 'operator');
  for (const device of [kept, changed, removed, slip]) await device.expect('login: ');
  kept.send('gue');

  const after = [lineFor(added, 'default'), lineFor(changed, 'other'), lineFor(kept, 'default')];
  write('ttys', `${after.join('')}${nameOf(slip)} "getty vt100 on\n`);
  assert.match(await server.reload(), /ttys:4:\d+: this " is never closed/);
  await Promise.all([added.expect('login: '), changed.expect('other> ')]);
  kept.send('st\r');
  assert.is(await kept.expect('Password: '), 'guest\r\nPassword: ');
  slip.send('\r');
  await slip.expect('login: ');
  live.send('echo still $((1 + 1)); exit\r');
  await live.expect('still 2');
  await until(async () => (await system.who()) === '');
  const waiting = (await system.who('-l')).match(/pts\/\d+/g);
  assert.equal(waiting.sort(), [kept, changed, added, slip].map(nameOf).sort());

  rmSync(join(server.dir, 'ttys'));
  write('gettytab', 'default:np:\nother:lm=newer> :');
  assert.match(await server.reload(), 'the ttys lines stay as they were');
  changed.send('\r');
  await changed.expect('newer> ');
});

test('a device is picked up whenever it is plugged in', async () => {
  const folder = join(tempDir(), 'serial/by-id');
  const link = join(folder, 'adapter');
  const { server } = await serveTtys(`${link} getty vt100 onifexists\n`, '');
  for (let times = 0; times < 2; times++) {
    const device = fakeDevice();
    mkdirSync(folder, { recursive: true });
    symlinkSync(device.path, link);
    await device.expect('login: ');
    rmSync(join(folder, '..'), { recursive: true });
    device.unplug();
  }
  assert.not.match(server.text, 'ERROR');
});

test('onifconsole goes by the kernel’s list', async () => {
  const [console, other] = [fakeDevice(), fakeDevice()];
  const system = await privateSystem({ 'sys/console/active': `tty0 ${nameOf(console)}\n` });
  await system.run('mount', ['-n', '--bind', join(system.dir, 'sys'), '/sys/class/tty']);
  const ttys =
    lineFor(console, 'default', 'onifconsole') + lineFor(other, 'default', 'on ifconsole');
  const { server } = await serveTtys(ttys, '', { system });
  await console.expect('login: ');
  assert.match(server.text, 'lines that are on: 1');
});

test('stuck, flooded and faulty lines delay no other, and each fault is logged once', async () => {
  const [stuck, mute, flooded, shared, good] = Array.from({ length: 5 }, () => fakeDevice());
  stuck.channel.pause();
  const alias = join(tempDir(), 'alias');
  symlinkSync(good.path, alias);
  const ttys = [
    [lineFor(stuck, 'long'), lineFor(mute, 'modem'), lineFor(flooded, 'default')],
    [lineFor(shared, 'default'), lineFor(good, 'default'), `${alias} getty vt100 on\n`],
    ['null getty vt100 on\n', 'gone getty vt100 on\n'],
  ];
  const gettytab = `long:sp#9600:im=${'x'.repeat(60_000)}:cl=99999^L:\nmodem:${HAYES}:`;
  const config = `console c { master 127.0.0.1; type device; device ${shared.path}; baud 9600; parity none; }`;
  const { server } = await serveTtys(ttys.flat().join(''), gettytab, { config });
  await flooded.expect('login: ');
  flooded.send(Buffer.alloc(1 << 20, 'noise'));
  await logIn(good, 'guest');
  const faults = [
    'null: not a terminal',
    'gone: /dev/gone does not exist; waiting for it',
    `alias: it is the same device as ${nameOf(good)}`,
    'it is also the device of console "c"',
  ];
  for (const fault of faults) assert.is(server.text.split(fault).length, 2, fault);
  assert.is(await server.stop(), 0);
});

test('a modem line is set up again after each call', async () => {
  const modem = hayesModem();
  const { system } = await serveTtys(lineFor(modem, 'modem'), `modem:${HAYES}:`);
  for (const reaches of ['the prompt', 'a shell', 'the prompt']) {
    await modem.commands.expect('ATS0=0');
    assert.is(await system.who(), '');
    const caller = modem.dial();
    await (reaches === 'a shell' ? logIn(caller, 'guest') : caller.expect('login: '));
    caller.hangUp();
  }
});

test('other commands get the name and the type, and are started again ever later', async () => {
  const dir = tempDir();
  const script = `/bin/sh -c 'echo $0 $TERM $(date +%s%3N) >>${dir}/runs; exit 3'`;
  const window = `/bin/sh -c 'echo $$ >${dir}/window; exec sleep 999'`;
  const ttys = `xv "${script}" xterm on\nxw "/bin/sleep 999" xterm on window="${window}"\n`;
  const { server } = await serveTtys(ttys, '');
  const runs = await until(() => {
    const lines = existsSync(`${dir}/runs`) ? readFileSync(`${dir}/runs`, 'utf8').split('\n') : [];
    return lines.length > 4 && lines.map((line) => line.split(' '));
  });
  assert.equal(runs[0].slice(0, 2), ['xv', 'xterm']);
  assert.ok(runs[3][2] - runs[2][2] >= 400);
  assert.is(server.text.split('xv: /bin/sh exited with status 3').length, 2);
  const pid = Number(readFileSync(`${dir}/window`, 'utf8'));
  await server.stop();
  assert.not(existsSync(`/proc/${pid}`));
});

test('lines that show the same issue are all redrawn, also after one of them has left', async () => {
  const system = await privateSystem({ 'etc/issue': 'first\n' });
  const lines = [fakeDevice(), fakeDevice(), fakeDevice()];
  const ttys = lines.map((line) => lineFor(line, 'fake')).join('');
  await serveTtys(ttys, `fake:if=/etc/issue:lo=${fakeLogin()}:`, { system });
  for (const news of ['second', 'third']) {
    await Promise.all(lines.map((line) => line.expect('login: ')));
    await system.run('sh', ['-c', `echo ${news} >/etc/issue`]);
    await Promise.all(lines.map((line) => line.expect(news)));
    lines.shift().send('guest\r');
  }
});

for (const [title, script] of [
  ['a script', HAYES],
  ['a modem that answers by itself', 'ic="" ATE0Q0V1\\r OK\\r ATS0=0\\r OK\\r'],
])
  testAsRoot('cu')(
    `with ul and ${title}, cu dials out between the calls of a ttys line`,
    async () => {
      const system = await privateSystem({ 'run/lock/.keep': '' });
      await system.run('chmod', ['1777', '/run/lock']);
      const modem = hayesModem({
        reply: (command) => (command.startsWith('ATD') ? 'CONNECT 9600' : 'OK'),
      });
      const lockFile = join(system.dir, `run/lock/LCK..${modem.path.split('/').at(-1)}`);
      const table = `phone:ul:lo=${fakeLogin()}:${script}:`;
      const { server } = await serveTtys(lineFor(modem.device, 'phone'), table, {
        system,
      });
      const isIdle = async () => {
        await modem.commands.expect('ATS0=0\n');
        await until(() => !existsSync(lockFile));
      };
      await isIdle();
      const cu = system.startOnPty('cu', ['-l', modem.path, '-s', '9600']);
      await cu.expect('Connected');
      await untilRaw(cu);
      cu.send('ATDT5551234\r');
      await cu.expect('\r\nCONNECT 9600\r\n');
      await server.said('the modem is in use');
      cu.send('~.\r');
      await cu.exited;
      await isIdle();

      const caller = script === HAYES ? modem.dial() : modem.device;
      if (script !== HAYES) caller.send('\r\nRING\r\n\r\nCONNECT 9600\r\n');
      await caller.expect('login: ');
      if (script === HAYES) {
        caller.send('guest\r');
        await caller.expect('login[-p -- guest]');
      }
      assert.match((await system.run('cu', ['-l', modem.path])).stderr, 'Line in use');
      if (script !== HAYES) return;
      caller.hangUp();
      // The lost carrier ends the login, and the modem is set up for the next call.
      await isIdle();
    },
  );
