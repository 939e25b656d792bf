// What a line gets when its class is not in the user's file, and what login is run with.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { resolveClass } from '../../src/config/gettytab/resolve';
import { decodeSource } from '../../src/config/source';
import { argumentSlip } from '../../src/getty/argument-slips';
import { tableOf } from '../../src/getty/classes';
import { DIRECT_DISK } from '../../src/getty/disk';
import { programFor } from '../../src/getty/login';
import { assert, GETTYPLEX, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { HAYES, hayesModem } from '../support/modem';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { entryOf, startGetty } from './support';

const classesIn = (text) => (name) =>
  resolveClass(tableOf(decodeSource('gettytab', text)), name).entry;

function pick(entry, names) {
  return names
    .split(' ')
    .map((name) => (Buffer.isBuffer(entry[name]) ? String(entry[name]) : entry[name]));
}

test("a class that the file lacks is the built-in one, on that table's default and without al", () => {
  const classes = classesIn('default:ep:lm=mine:al=root:\n3wire:sp#300:\nown:tc=default:');
  assert.equal(pick(classes('3wire.115200'), 'speed noParity noCarrier prompt autoLogin'), [
    115200,
    true,
    true,
    '%h login: ',
    undefined,
  ]);
  assert.is(classes('autologin').autoLogin, undefined);
  assert.equal(pick(classes('3wire'), 'speed evenParity noCarrier prompt'), [
    300,
    true,
    false,
    'mine',
  ]);
});

test('a file without default lends none to its classes, but a mistyped class stays legible', () => {
  const classes = classesIn('modem:sp#300:\nbroken:tc=gone:');
  assert.equal(pick(classes('modem'), 'noParity issueFile'), [false, undefined]);
  for (const name of ['default', 'modme', 'broken']) assert.is(classes(name).noParity, true, name);
});

test("tc may name a built-in class, whose default only fills the gaps in the file's", () => {
  const classes = classesIn('default:lm=mine:\na:tc=3wire.9600:\nb:op:tc=autologin:');
  assert.equal(pick(classes('a'), 'speed noParity prompt'), [9600, true, 'mine']);
  assert.equal(pick(classes('b'), 'noParity oddParity autoLogin'), [false, true, undefined]);
});

test('a number that is no class is a speed', () => {
  const classes = classesIn('default:os#1200:lm=mine:al=root:\n9600:sp#300:');
  assert.equal(
    pick(classes('115200'), 'speed outputSpeed noParity noCarrierWait prompt autoLogin'),
    [115200, undefined, true, true, 'mine', undefined],
  );
  assert.equal(pick(classes('57600,2400'), 'speed nextClass'), [57600, '2400,57600']);
  assert.equal([classes('9600').speed, classes('2').name], [300, 'default']);
});

test('a tty in the place of the class gets the right command', () => {
  const slip = (className, tty) =>
    argumentSlip('getty', className, tty, classesIn('ttyS5:np:'))?.split(': ').at(-1);
  assert.is(slip('ttyUSB0'), 'getty 3wire ttyUSB0');
  assert.is(slip('/dev/ttyS0', '115200'), 'getty 115200 /dev/ttyS0');
  assert.is(slip('tty2', 'console'), 'getty console tty2');
  assert.equal(
    [slip('ttyS5'), slip('console'), slip('modme', 'ttyS0')],
    [undefined, undefined, undefined],
  );
});

test('a missing lo is said before the name is asked', async () => {
  const { device } = await startGetty('test:np:lo=/no/program:');
  assert.match(
    await device.expect('login: '),
    /^Nobody can log in here: cannot run \/no\/program: no such .*\r\nlogin: $/,
  );
});

test('la gives the arguments, but not where a name was asked in spite of al or nn', async () => {
  const argv = async (fields, handoff) => {
    const place = { device: '', environment: {}, disk: DIRECT_DISK };
    return (await programFor(handoff, entryOf(`lo=/bin/sh:${fields}`), place)).argv.join('|');
  };
  const typed = { to: 'login', user: 'a b', authenticated: false };
  assert.is(await argv('la=-x  n=%u 5%%', typed), '/bin/sh|-x|n=a b|5%');
  assert.is(await argv('nn:la=', { to: 'login without a name' }), '/bin/sh');
  for (const fields of ['al=root:la=-f %u', 'al=:la=-f %u', 'nn:la=-f root']) {
    assert.is(await argv(fields, typed), 'login|-p|--|a b');
  }
  assert.is(classesIn('default:al=root:la=-f %u:')('typo').loginArguments, undefined);
});

testAsRoot()('rd runs the program under another root', async () => {
  const system = await privateSystem({ 'run/jail/marker': '' });
  await system.run('sh', [
    '-ec',
    'cd /run/jail; for d in usr bin lib lib64; do mkdir $d; mount -n --bind -o ro /$d $d || :; done',
  ]);
  const { device } = await startGetty('test:np:nn:rd=/run/jail:wd=/usr:lo=/bin/ls:la=-1 ..:', {
    system,
  });
  await device.expect('marker');
});

testAsRoot('login')(
  "a built-in class keeps working once /etc/gettytab has only a modem's entry",
  async () => {
    const system = await privateSystem();
    const [cable, modem] = [fakeDevice(), hayesModem()];
    const getty = (name, path) =>
      system.start(GETTYPLEX, ['getty', name, path], { detached: true });
    const logIn = async (line) => {
      await line.expect('login: ');
      line.send('operator\r');
      await line.expect('Password: ');
      line.send(`${ACCOUNTS.operator.password}\r`);
      await line.expect('$ ');
      line.send('echo "at $(stty speed)"; exit\r');
      await line.expect('at 115200');
    };

    const first = getty('3wire.115200', cable.path);
    await logIn(cable);
    await first.exited;
    writeFileSync(join(system.dir, 'etc/gettytab'), `modem:np:sp#115200:hw:de#1:${HAYES}:\n`);
    getty('3wire.115200', cable.path);
    getty('modem', modem.path);
    await until(() => modem.commands.text.includes('S0=0'));
    const caller = modem.dial();
    await Promise.all([logIn(cable), logIn(caller)]);
    assert.match(
      (await system.run(GETTYPLEX, ['tab', 'check'])).stdout,
      /^\/etc\/gettytab: no errors\n$/,
    );
  },
);
