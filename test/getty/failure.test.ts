import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { classesIn } from '../../src/getty/classes';
import { utmpLayout } from '../../src/os/utmp';
import { assert, GETTYPLEX, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { privateSystem, testAsRoot } from '../support/namespace';
import { gettyplex } from '../support/peers';
import { wakeUps } from './process-facts';
import { anySystem, fakeLogin, startGetty } from './support';

/** A banner that is more than a pty holds. */
const FLOOD = `im=${'x'.repeat(60_000)}:cl=99999^L`;

/** Resolves once the process has slept through a quarter of a second without waking. */
const fallsAsleep = (pid) =>
  until(async () => {
    const before = wakeUps(pid);
    await sleep(250);
    return wakeUps(pid) === before && / S /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  });

test('a missing device, a non-terminal and a missing lo get one message and a slow exit', async () => {
  const system = await anySystem();
  const started = Date.now();
  const failing = (tty) => system.start(GETTYPLEX, ['getty', 'default', tty], { detached: true });
  const { getty, device, gettytab } = await startGetty('test:np:al=guest:lo=/no/login:', {
    system,
  });
  const cannotRun = `cannot run /no/login: no such file or directory (lo at ${gettytab}:1:18)`;
  const advice = 'name a line, such as one that "gettyplex ports" lists';
  const cases = [
    [failing('nothing'), `/dev/nothing: no such file or directory: ${advice}`],
    [failing('null'), `/dev/null: not a terminal: ${advice}`],
    [failing(gettytab), `${gettytab}: not a terminal: ${advice}`],
    [failing('ptmx'), '/dev/ptmx: not one particular line: name that, or give -'],
    [failing('-'), `standard input: not a terminal: ${advice}`],
    [getty, `${device.path.slice(5)}: ${cannotRun}`],
  ];
  await Promise.race(cases.map(([one]) => one.exited));
  assert.ok(Date.now() - started >= 2900);
  for (const [one, message] of cases) {
    assert.is(await one.exited, 1);
    assert.is(one.stderr, `gettyplex getty: ${message}\n`);
  }
  await device.expect(cannotRun);
});

test('in canonical modes the end-of-file key is no hang-up', async () => {
  const canonical = 'c1#0x4b00:i1#0x2b02:l1#0x5cb:o1#3';
  const { getty, device } = await startGetty(`test:np:${canonical}:`);
  await device.expect('login: ');
  device.send('\x04');
  await device.expect('login: ');
  device.unplug();
  assert.is(await getty.exited, 0);
});

test('a file that cannot be executed is reported off the line', async () => {
  const login = fakeLogin();
  writeFileSync(login, '#!/no/interpreter\n');
  const { getty } = await startGetty(`test:np:nn:lo=${login}:`);
  await getty.expect(`cannot run ${login}: no such file or directory\n`);
});

test('it sleeps in every wait, and SIGTERM and SIGHUP end each', async () => {
  const system = await anySystem();
  const started = join(tempDir(), 'started');
  const waits = [
    ['', ({ device }) => device.expect('login: ')],
    ['pf#999', ({ device }) => device.expect('login: ')],
    ['de#999:sp#300', ({ device }) => until(() => device.modes().ospeed === 300)],
    ['ct#999:ic="" AT\\r NEVER', ({ commands }) => commands.expect('AT')],
    [HAYES, ({ commands }) => commands.expect('ATS0=0')],
    [`iM=echo $$ >${started}; exec sleep 999`, () => until(() => existsSync(started))],
  ];
  await Promise.all(
    waits.map(async ([fields, waiting], index) => {
      const modem = hayesModem();
      const { getty } = await startGetty(`test:np:${fields}:`, { system, device: modem.device });
      await waiting(modem);
      await fallsAsleep(getty.pid);
      process.kill(getty.pid, index % 2 ? 'SIGHUP' : 'SIGTERM');
      assert.is(await getty.exited, 0, fields);
    }),
  );
  assert.not(existsSync(`/proc/${readFileSync(started, 'utf8').trim()}`), 'iM’s command is gone');
});

test('a line that takes no output costs nothing, and to still fires', async () => {
  const system = await anySystem();
  const stuck = async (fields) => {
    const device = fakeDevice();
    device.channel.pause();
    const { getty } = await startGetty(`test:np:sp#9600:${fields}:${FLOOD}:`, { system, device });
    await until(() => device.modes().ospeed === 9600);
    return getty;
  };
  const [patient, limited] = await Promise.all([stuck(''), stuck('to#1')]);
  await fallsAsleep(patient.pid);
  process.kill(patient.pid, 'SIGTERM');
  assert.equal([await patient.exited, await limited.exited], [0, 1]);
  assert.match(limited.stderr, 'no name was given within 1 s');
});

test('on its own controlling terminal, noise raises no signal that ends it', async () => {
  const table = join(tempDir({ table: `default:np:rw:lo=${fakeLogin()}:` }), 'table');
  const terminal = (await anySystem()).startOnPty(GETTYPLEX, ['getty', '-f', table]);
  await terminal.expect('login: ');
  for (const signal of ['SIGINT', 'SIGQUIT', 'SIGTSTP', 'SIGUSR1'])
    process.kill(terminal.pid, signal);
  terminal.send('\x1c\x1a\x04guest\r');
  assert.not.match(await terminal.expect('login[-p -- guest]'), 'Debugger');
});

test('a terminal that goes away ends it quietly, on standard input too', async () => {
  const system = await anySystem();
  const device = fakeDevice();
  const redirected = ['-c', 'exec "$0" getty <>"$1" >&0', GETTYPLEX, device.path];
  const getty = system.start('sh', redirected, { detached: true });
  await device.expect('login: ');
  device.unplug();
  assert.equal([await getty.exited, getty.stderr], [0, '']);
});

testAsRoot('perl')('neither a stalled logger nor a locked utmp keeps the prompt away', async () => {
  const system = await privateSystem();
  system.syslog.stall();
  const lock =
    '$|=1; open F, "</run/utmp"; fcntl F, 6, $_ = "\\0" x 32 or die; print "held"; sleep';
  await system.start('perl', ['-e', lock]).expect('held');
  const faults = Array.from({ length: 700 }, (_, index) => `x${index}`).join(':');
  const { device } = await startGetty(`test:np:${faults}:`, { system, stdio: 'ignore' });
  await device.expect('login: ');
  assert.match(await system.who('-l'), 'LOGIN');
});

test('a missing class is logged once, and the line gets default’s prompt', async () => {
  const { getty, device } = await startGetty('default:np:lm=plain> :\ntset:sp#300:');
  await device.expect('plain> ');
  device.send('\r');
  await device.expect('plain> ');
  process.kill(getty.pid, 'SIGTERM');
  await getty.exited;
  assert.match(getty.stderr, /^[^\n]*no class "test": did you mean "tset"\?[^\n]*\n$/);
});

test('an unreadable gettytab gives the built-in table, which then lets nobody in', async () => {
  const logged = [];
  const path = join(tempDir(), 'gettytab');
  const classes = classesIn(path, (_, message) => logged.push(message));
  assert.is(classes('std.9600').speed, 9600);
  assert.is(classes('autologin').autoLogin, undefined);
  assert.equal(logged, [`${path}: no such file or directory; using the built-in table`]);
  writeFileSync(path, 'autologin:al=guest:');
  await new Promise(setImmediate);
  assert.is(classes('autologin').autoLogin, 'guest');
});

test('a wrong command line says what is wrong, and --help what is right', async () => {
  const [slip, agetty, help] = await Promise.all(
    [['--trem=x'], ['-h', '9600', 'null'], ['--help']].map((args) => gettyplex(['getty', ...args])),
  );
  assert.equal([slip.status, agetty.status, help.status], [64, 64, 0]);
  assert.match(slip.stderr, 'unknown option --trem: did you mean "--term"?');
  assert.match(help.stdout, /^Usage: gettyplex getty .*--socket PATH/s);
});

test('utmp has glibc’s layout for each processor, and others are refused by name', () => {
  const narrow = { size: 384, seconds: 340, micros: 344 };
  assert.equal(['x64', 'arm', 'arm64'].map(utmpLayout), [
    narrow,
    narrow,
    { size: 400, seconds: 344, micros: 352 },
  ]);
  assert.throws(() => utmpLayout('ppc64'), /not on ppc64/);
});
