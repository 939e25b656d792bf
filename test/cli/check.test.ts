import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { checkSite } from '../../src/cli/check/all-files';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { assert, tempDir, test } from '../support/harness';
import { gettyplex } from '../support/peers';

const device = (name, path, more = '') =>
  `console ${name} { master localhost; type device; device ${path}; baud 9600; parity none; ${more} }\n`;
const idle = (name, type = 'noop') => `console ${name} { master localhost; type ${type}; }\n`;

/** Files are named for their flag's key. DIR in them stands for the folder of the links. */
function problems(files, links = {}) {
  const dir = tempDir();
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(dir, name));
  const entries = Object.entries(files);
  const home = tempDir(
    Object.fromEntries(entries.map(([k, text]) => [k, text.replaceAll('DIR', dir)])),
  );
  const { diagnostics } = checkSite(
    Object.fromEntries(entries.map(([key]) => [key, join(home, key)])),
  );
  return diagnostics.map((one) =>
    formatDiagnostic(one).replaceAll(`${home}/`, '').replaceAll(dir, 'DIR'),
  );
}

function assertStarts(found, expected) {
  assert.equal(
    found.map((message, index) => message.slice(0, expected[index]?.length)),
    expected,
  );
}

test('the mistakes of every file are shown together, each with its line and a caret', async () => {
  const cwd = tempDir({
    tab: 'default:lo=/bin/sh:sp=9600:\n',
    cf: 'console a {\n  master localhost; type noop; bauds 9600;\n}\n',
    ini: 'htp = 8080\n',
  });
  const args = ['check', '--gettytab', 'tab', '-C', 'cf', '--settings', 'ini'];
  const { status, stdout } = await gettyplex(args, { cwd });
  assert.is(status, 1);
  assert.match(stdout, /^tab:1:20: .*write sp#9600.*\n {4}default:.*\n {23}\^$/m);
  assert.match(stdout, /^cf:2:32: .*"baud".*\n.*bauds 9600;\n {35}\^$/m);
  assert.match(stdout, /^ini:1:1: .*"http"/m);
  assert.match(stdout, 'ini, cf, tab: 3 errors, 1 warning\n');
});

test('sound files give status 0, and one that cannot be read does not stop the check', async () => {
  const cwd = tempDir({
    cf: idle('a'),
    ttys: 'ttyS9 "getty fast" vt100 onn\nttyS8 "getty fast" x on\n',
  });
  const sound = await gettyplex(['check', '-C', 'cf', '--no-tcp'], { cwd });
  assert.equal([sound.status, sound.stdout], [0, 'cf: no errors\n']);
  const args = ['check', '-C', 'gone', '--gettytab', '.', '--ttys', 'ttys'];
  const { status, stdout } = await gettyplex(args, { cwd });
  assert.is(status, 1);
  assert.match(stdout, 'gone:1:1: cannot be read: no such file or directory\n');
  assert.match(stdout, '.:1:1: cannot be read: ');
  assert.match(stdout, /^ttys:1:26: warning: .*"on"/m);
  assert.match(stdout, ': 2 errors, 1 warning\n');
});

test('two files that claim one device are found, through links and while it is unplugged', () => {
  const files = {
    config: device('a', 'DIR/by-id'),
    ttys: 'DIR/tty "/sbin/getty default" vt220 on\nDIR/by-id "/sbin/getty" vt220 off\n',
    gettytab: 'default:lo=/bin/sh:',
  };
  assertStarts(problems(files, { 'by-id': 'tty' }), [
    'ttys:1:1: a ttys line claims DIR/tty, and so does console "a" (as DIR/by-id) at config:1:',
  ]);
});

test('a device may be named twice for different machines, or to be opened on demand', () => {
  const elsewhere = device('b', 'DIR/tty').replace('localhost', 'other.invalid');
  assert.equal(problems({ config: device('a', 'DIR/tty') + elsewhere }), []);
  const [a, b] = ['a', 'b'].map((name) => device(name, 'DIR/tty', 'options ondemand;'));
  assert.match(problems({ config: a + b }).join(), /^config:2:\d+: warning: console "b" claims/);
});

test('a port or a link that is claimed twice is found', () => {
  const settings = [
    'http = 7001',
    '[console a]\ntcp = 7000\npty = DIR/link',
    '[console b]\nrfc2217 = 0.0.0.0:7000\npty = DIR/./link',
    '[console c]\ntcp = 7001',
    '[console d]\ntcp = 127.0.0.2:7001',
  ].join('\n');
  const found = problems({
    config: ['a', 'b', 'c', 'd'].map((name) => idle(name)).join(''),
    settings,
  });
  assertStarts(
    found.map((message) => message.replace(/:\d+: /, ': ')),
    [
      'settings:5: console "b" claims port 7000, and so does console "a" at settings:2',
      'settings:5: console "b" claims DIR/./link, and so does console "a" (as DIR/link)',
      `settings:8: console "c" claims port 7001, and so does the server's --http`,
    ],
  );
});

test('a class that gettytab lacks is found in ttys and in gettyclass', () => {
  const found = problems({
    gettytab: 'default:lo=/bin/sh:\nmodem:\n',
    ttys: 'DIR/a "/sbin/getty modme" vt220 on\nDIR/b "/sbin/getty modem" vt220 on\n',
    config: device('c', 'DIR/c', 'gettyclass callin;'),
  });
  assert.is(found.length, 2);
  assert.is(found[0], 'ttys:1:1: in gettytab there is no class "modme": did you mean "modem"?');
  assert.match(found[1], /^config:1:\d+: in gettytab there is no class "callin"/);
});

test('mx and ma must name consoles, where the consoles are known', () => {
  const gettytab = 'default:lo=/bin/sh:\na:mx=Handed:\nb:mx=own:\nc:ma=own:\nd:ma=*:\ne:ma=owm:\n';
  assertStarts(problems({ gettytab, config: idle('handed', 'getty') + idle('own') }), [
    'gettytab:3:6: console "own" has a line of its own',
    'gettytab:6:6: no file defines a console "owm": did you mean "own"?',
  ]);
  assert.equal(problems({ gettytab }), []);
});

test('the password file is checked, and no line with a secret is quoted', async () => {
  const cwd = tempDir({
    cf: 'config * { passwdfile passwords; }\ndefault d { password hunter2; bauds 1; }\n',
    passwords: 'operator $1$hunter2\n',
  });
  const { stdout } = await gettyplex(['check', '-C', 'cf'], { cwd });
  assert.match(stdout, /^cf:2:.*\npasswords:1:/);
  assert.not.match(stdout, 'hunter2');
});

test('one device in conserver.cf, comservd.conf and a consoledb is found', () => {
  const files = {
    config: device('a', 'DIR/tty'),
    comservd: 'serve b DIR/alias 1 7000 nolog\n',
    consoledb: 'console=c dev=DIR/tty uid=operator\n',
  };
  const found = problems(files, { alias: 'tty' }).filter((message) => message.includes('claims'));
  assert.equal(
    found.map((message) => /^(\w+):1:.* console "a"/.exec(message)?.[1]),
    ['comservd', 'consoledb'],
  );
});

test('an adapter that is named by its serial number and by its path is one device', () => {
  const path = join(tempDir(), 'tty');
  const config = join(tempDir({ cf: device('a', 'usb:A1') + device('b', path) }), 'cf');
  const { diagnostics } = checkSite({ config }, [{ path, usb: { serial: 'A1', interface: 0 } }]);
  assert.match(diagnostics[0].message, 'and so does console "a" (as usb:A1)');
  assert.equal(checkSite({ config }, []).diagnostics, []);
});
