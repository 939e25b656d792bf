// `gettyplex share`, as its users run it.
import * as fs from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { ALL_BYTES, digest, noise } from '../serial/support';
import { assert, defer, GETTYPLEX, ROOT, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { dial, gettyplex, start } from '../support/peers';
import { attach } from '../support/session';

const PYSERIAL = `
import serial, sys
port = serial.serial_for_url(sys.argv[1], baudrate=57600)
port.write(b'from pyserial')
sys.stdin.read()`;

/** Runs commands as other users. The checkout and Node may lie where only root can look. */
async function ordinaryUsers() {
  const system = await privateSystem();
  const dir = tempDir();
  fs.chmodSync(dir, 0o755);
  const parts = ['bin', 'dist', 'package.json', 'node_modules'].map((part) => [
    join(ROOT, part),
    part,
  ]);
  for (const [source, name] of [...parts, [process.execPath, 'node']]) {
    if (fs.statSync(source).isDirectory()) fs.mkdirSync(join(dir, name));
    else fs.writeFileSync(join(dir, name), '');
    await system.run('mount', ['-n', '--bind', source, join(dir, name)]);
  }
  const as = (user, command) =>
    system.startOnPty(
      'setpriv',
      [
        '--reuid',
        user,
        '--regid',
        user,
        '--clear-groups',
        'env',
        '-i',
        `PATH=${dir}:${dir}/bin:/usr/bin:/bin`,
        'TERM=xterm',
        'sh',
        '-c',
        `exec ${command}`,
      ],
      { cwd: '/' },
    );
  return { dir, as };
}

/** Hands on what a device is sent no faster than a wire of that speed would. */
function drainAt(device, baud, take) {
  let given = device.text.length;
  const timer = setInterval(() => {
    const piece = device.text.slice(given, given + baud / 500);
    given += piece.length;
    if (piece) take(Buffer.from(piece, 'latin1'));
    device.channel[given < device.text.length ? 'pause' : 'resume']();
  }, 20);
  const stop = () => (clearInterval(timer), device.channel.resume());
  defer(stop);
  return stop;
}

testAsRoot(
  'setpriv',
  '/usr/bin/python3',
  'sz',
  'rz',
  'socat',
)(
  'one command of an ordinary user serves a watcher, pyserial and sz, and outlasts an unplug',
  async () => {
    const { dir, as } = await ordinaryUsers();
    const link = join(dir, 'board');
    const plug = () => {
      const device = fakeDevice();
      fs.chownSync(device.path, ACCOUNTS.operator.uid, 0);
      fs.symlinkSync(device.path, link);
      return device;
    };
    let device = plug();
    const owner = as(
      'operator',
      `gettyplex share --ro watcher --tcp 0 --rfc2217 0 --line-delay 5 ${link}`,
    );
    const directions = await owner.expect('for help]');
    const after = (label) => new RegExp(`${label}: +(.*)\r`).exec(directions)[1];
    assert.match(directions, `Sharing ${link} as "board" at 115200 8N1.`);
    assert.is(device.modes().ospeed, 115200);

    const [watcher, stranger] = ['watcher', 'guest'].map((user) =>
      as(user, after('From a colleague')),
    );
    await watcher.expect('for help]');
    await stranger.expect('permission denied');
    await owner.expect('neither rw nor ro names the user (the flags of "gettyplex share")');
    watcher.send('not mine\r');
    await watcher.expect('read-only');
    owner.send('typed');
    assert.is(await device.expect('typed'), 'typed');
    device.send('booting');
    await Promise.all([owner.expect('booting'), watcher.expect('booting')]);

    const python = start('/usr/bin/python3', ['-c', PYSERIAL, after('RFC 2217')]);
    await device.expect('from pyserial');
    assert.is(device.modes().ospeed, 57600);
    python.child.stdin.end();
    await until(() => device.modes().ospeed === 115200);

    const file = noise(20_000);
    const [from, to] = [tempDir({ image: file }), tempDir()];
    const rz = start('rz', ['-q'], { cwd: to });
    rz.child.stdout.on('data', device.send);
    const stop = drainAt(device, 115200, (bytes) => rz.child.stdin.write(bytes));
    const sz = start('socat', [`TCP:${after('Raw TCP')}`, 'EXEC:sz -q image'], { cwd: from });
    assert.equal(await Promise.all([rz.exited, sz.exited]), [0, 0]);
    stop();
    assert.is(digest(fs.readFileSync(join(to, 'image'))), digest(file));

    owner.send('\x05ctb9600\r');
    await watcher.expect('operator@localhost set the port to 9600 8N1');
    fs.rmSync(link);
    device.unplug();
    await owner.expect('console is down');
    device = plug();
    await Promise.all([owner.expect('console is up'), watcher.expect('console is up')]);
    owner.send('again');
    await device.expect('again');
    assert.is(device.modes().ospeed, 9600);
    device.send('back');
    await watcher.expect('back');

    owner.send('\x05c.');
    assert.is(await owner.exited, 0);
    assert.not.ok(fs.existsSync(dirname(/--socket (\S+)/.exec(directions)[1])));
  },
);

test('without flags nobody else gets in, and a device that is not there is waited for', async () => {
  const dir = tempDir();
  const share = start(GETTYPLEX, ['share', '--no-attach', '--log', 'log', './later'], { cwd: dir });
  const directions = await share.expect('Only you get in');
  assert.match(directions, 'Waiting for it');
  const socket = /--socket (\S+)/.exec(directions)[1];
  assert.is(fs.statSync(dirname(socket)).mode & 0o077, 0);
  const { origin } = new URL(/http:\S+/.exec(directions)[0]);
  assert.is((await fetch(`${origin}/api/consoles`)).status, 401);

  const viewer = await attach(socket, 'later', { user: userInfo().username });
  const device = fakeDevice();
  fs.symlinkSync(device.path, join(dir, 'later'));
  await viewer.expect('console is up');
  device.send(`${ALL_BYTES}end`);
  await viewer.expect('end');
  viewer.type(ALL_BYTES);
  assert.is(await device.expect(ALL_BYTES), ALL_BYTES);
  share.child.kill('SIGHUP');
  assert.is(await share.exited, 0);
  assert.match(fs.readFileSync(join(dir, 'log'), 'latin1'), ALL_BYTES);
});

test('the printed gettyplex.ini serves the same thing', async () => {
  const [first, second] = [fakeDevice(), fakeDevice()];
  const dir = tempDir();
  fs.symlinkSync(second.path, join(dir, "it's; here"));
  const flags = ['--baud', '9600', '--tcp', '0', '--socket', 'socket', '--print-config'];
  const { stdout } = await gettyplex(['share', ...flags, first.path, "./it's; here"], { cwd: dir });
  fs.writeFileSync(join(dir, 'ini'), stdout);
  const server = start(GETTYPLEX, ['serve', '--settings', join(dir, 'ini')]);
  const said = await server.expect('ready; consoles: 2');
  (await dial(Number(/\[it_s__here\] raw TCP on [\d.]+:(\d+)/.exec(said)[1]))).send('hello');
  await second.expect('hello');
  await until(() => first.modes().ospeed === 9600);
  assert.not.match(server.text, /ERROR|warning/);
});

test('what cannot work ends it at once, with the cause', async () => {
  const device = fakeDevice();
  const taken = start(GETTYPLEX, ['share', '--no-attach', '--tcp', '0', device.path]);
  const [, port] = /TCP: +[\d.]+:(\d+)/.exec(await taken.expect('Besides you'));
  const rows = [
    [[device.path], 69, 'locked by another program'],
    [['--tcp', port, fakeDevice().path], 69, 'address already in use'],
    [['/etc/passwd'], 69, '/etc/passwd: not a terminal'],
    [['--framing', '8X1', 'a'], 64, 'as in 8N1'],
    [['--log', '/no/such/log', 'a'], 73, 'cannot write the log /no/such/log'],
    [['--log', 'one', 'a', 'b'], 64, 'each device needs a log of its own'],
  ];
  for (const [args, status, message] of rows) {
    const result = await gettyplex(['share', ...args]);
    assert.match(result.stderr, message);
    assert.is(result.status, status);
  }
});
