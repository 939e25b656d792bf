import * as fs from 'node:fs';
import { join } from 'node:path';
import { CFLAG, IFLAG, LFLAG } from '../../src/os/termios-flags';
import { getTermios, setTermios } from '../../src/os/termios';
import { TTY_OPEN_FLAGS } from '../../src/os/pty';
import { assert, defer, GETTYPLEX, tempDir, test } from '../support/harness';
import { fakeDevice } from '../support/line';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { assertCleanHandOver, processFacts } from './process-facts';
import { anySystem, fakeLogin, startGetty } from './support';

const asRoot = testAsRoot('login', 'who');

asRoot(
  'login is the same process, alone in its session, and inherits nothing of Node',
  async () => {
    const system = await privateSystem();
    const device = fakeDevice();
    const table = 'test:np:tt=vt320:ev=A=\\351,B=x=y,stray:';
    const gettytab = join(tempDir({ table }), 'table');
    // A parent that leaves a descriptor open and signals ignored, and makes us a group's leader.
    const parent = 'trap "" INT USR2; exec 7</dev/null; exec "$@"';
    const command = [GETTYPLEX, 'getty', '-f', gettytab, 'test', device.path];
    const leader = ['perl', '-e', 'setpgrp; exec @ARGV', ...command];
    const getty = system.start('sh', ['-c', parent, 'sh', ...leader], {
      env: { PATH: process.env.PATH, TERM: 'dumb', KEPT: 'yes' },
    });
    await device.expect('login: ');
    device.send('operator\r');
    await device.expect('Password: ');

    const facts = processFacts(getty.pid);
    // login wipes the name from its arguments.
    assert.equal(facts.argv.slice(0, 3), ['login', '-p', '--']);
    assertCleanHandOver(facts, device.path);
    const { TERM, A, B, KEPT, stray } = facts.environment;
    assert.equal([TERM, A, B, KEPT, stray], ['vt320', '\xe9', 'x=y', 'yes', undefined]);
    assert.is(getty.stderr, '');
  },
);

/** Waits for the fake login's cat to answer, by when it has closed its libraries and locale. */
async function settled(line) {
  line.send('ready\r');
  await line.expect('ready\r\nready');
}

test('the program has no signal ignored or blocked', async () => {
  const { getty, device } = await startGetty(`test:np:nn:lo=${fakeLogin()}:`);
  await device.expect('login[-p]');
  await settled(device);
  const facts = processFacts(getty.pid);
  assertCleanHandOver(facts, device.path);
  assert.equal(facts.descriptors, [0, 1, 2]);
  assert.equal([facts.ignored, facts.blocked], [0n, 0n]);
});

asRoot('a name and password reach a shell, and who knows of each stage', async () => {
  const { getty, device, system } = await startGetty('test:np:if=/etc/issue:');
  const line = device.path.slice('/dev/'.length);
  await device.expect(`Test system on ${line}\r\n\r\nlogin: `);
  assert.match(await system.who('-l'), new RegExp(`^LOGIN +${line} .* ${getty.pid} id=`));

  device.send('operator\r');
  await device.expect('Password: ');
  device.send(`${ACCOUNTS.operator.password}\r`);
  await device.expect('$ ');
  device.send('echo "I am $(id -un) on $TERM"\r');
  await device.expect('I am operator on vt220');
  assert.match(await system.who(), new RegExp(`^operator +${line} [^\n]*\n$`));
  assert.is(await system.who('-l'), '');
  assert.match(await system.who('-a', '/var/log/wtmp'), new RegExp(`^LOGIN +${line} `));
  device.send('exit\r');
  assert.is(await getty.exited, 0);
});

asRoot('al logs in without a prompt or a password', async () => {
  const { device } = await startGetty('test:np:al=guest:im=Hello\\n:');
  assert.not.match(await device.expect('$ '), /login:|Password/);
  device.send('echo "I am $(id -un)"\r');
  await device.expect('I am guest');
});

asRoot('the line becomes root’s, and an earlier holder is cut off', async () => {
  const device = fakeDevice();
  fs.chownSync(device.path, 2003, 2003);
  fs.chmodSync(device.path, 0o666);
  const holder = fs.openSync(device.path, TTY_OPEN_FLAGS);
  defer(() => fs.closeSync(holder));
  setTermios(holder, { ...getTermios(holder), ispeed: 57600, ospeed: 57600 });
  await startGetty('test:np:', { device });
  await device.expect('login: ');

  const { uid, gid, mode } = fs.statSync(device.path);
  assert.equal([uid, gid, mode & 0o777], [0, 5, 0o620]);
  assert.throws(() => fs.writeSync(holder, 'Password: '), /EIO/);
  assert.is(device.modes().ospeed, 57600, 'the speed survives the hang-up');
});

asRoot('the record that init made is taken over, and closed if nobody logs in', async () => {
  const system = await privateSystem();
  const device = fakeDevice();
  const init = String.raw`
    printf '[5] [%05d] [S9  ] [ ] [ ] [ ] [0.0.0.0] [2020-01-01T00:00:00,000000+00:00]\n' $$ |
      utmpdump -r >/run/utmp 2>/dev/null
    exec "$@"`;
  const getty = system.start('sh', ['-c', init, 'sh', GETTYPLEX, 'getty', '3wire', device.path]);
  await device.expect('login: ');
  assert.match(await system.who('-a'), new RegExp(`^LOGIN .* ${getty.pid} id=S9 *\n$`));
  process.kill(getty.pid, 'SIGTERM');
  await getty.exited;
  assert.match(await system.who('-a'), /^ +pts\/\d+ .* id=S9 +term=0 exit=0\n$/);
});

test('what is typed after the name is left for login', async () => {
  const { device } = await startGetty(`test:np:ec:lo=${fakeLogin()}:`);
  await device.expect('login: ');
  device.send('operator\rtyped ahead\n');
  assert.is(await device.expect('ahead'), 'operator\r\nlogin[-p -- operator]\r\ntyped ahead');
});

test('login gets the class’s speed, modes and control characters', async () => {
  const table = `test:np:sp#250000:hw:nc:ce:dx:er=^H:b2=^]:lo=${fakeLogin()}:`;
  const { device } = await startGetty(table, { args: ['--term', 'wy60'] });
  await device.expect('login: ');
  assert.is(device.modes().lflag, 0);
  device.send('operator\r');
  await device.expect('login[');
  const { ospeed, cflag, iflag, lflag, cc } = device.modes();
  assert.is(ospeed, 250000);
  assert.ok(cflag & CFLAG.CRTSCTS && cflag & CFLAG.CLOCAL);
  assert.ok(lflag & LFLAG.ICANON && lflag & LFLAG.ECHOE && iflag & IFLAG.ICRNL);
  assert.not(iflag & IFLAG.IXANY);
  assert.equal([cc[2], cc[16]], [8, 29]);
});

test('it runs on standard input, under the name getty, with the built-in table', async () => {
  const dir = tempDir({ table: `default:np:tt=vt100:lo=${fakeLogin()}:` });
  fs.symlinkSync(GETTYPLEX, join(dir, 'getty'));
  const system = await anySystem();
  const args = ['-f', join(dir, 'table'), '--term=wy60', 'default', '-'];
  const terminal = system.startOnPty(join(dir, 'getty'), args);
  await terminal.expect('login: ');
  terminal.send('guest\r');
  await terminal.expect('login[-p -- guest]');
  await settled(terminal);
  const facts = processFacts(terminal.pid);
  assertCleanHandOver(facts, terminal.path);
  assert.is(facts.environment.TERM, 'wy60');
});

test('tried from a shell on its own terminal, it ends on ^C and gives the terminal back', async () => {
  const system = await anySystem();
  const script =
    'before=$(stty -g); "$0" getty; echo "status $?"; [ $before = $(stty -g) ] && echo same';
  const terminal = system.startOnPty('sh', ['-c', `${script}; read -r _`, GETTYPLEX]);
  await terminal.expect('login: ');
  terminal.send('\x03');
  await terminal.expect('status 0\r\nsame');
});

test('a PPP frame starts pp with the device as its argument', async () => {
  const { device } = await startGetty(`test:np:pp=${fakeLogin()}:lo=/nowhere:`);
  await device.expect('login: ');
  device.send('~\xff}#\xc0!}!}!} }4');
  await device.expect(`login[${device.path}]`);
});

test('iM and cs put their commands’ output before the banner', async () => {
  const table = 'test:np:cs:tt=vt100:iM=echo "news for $TERM":im=banner\\n:';
  const { device } = await startGetty(table);
  assert.match(
    await device.expect('login: '),
    /^\x1b\[H\x1b\[J\0*news for vt100\r\nbanner\r\nlogin: $/,
  );
});
