// The slips that a newcomer makes, and that each answer says what to write or run next.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { checkSite, readSite } from '../../src/cli/check/all-files';
import { checkConsoles } from '../../src/cli/check/consoles';
import { localRules } from '../../src/cli/check/local-rules';
import { CheckedFiles } from '../../src/cli/check/checked-files';
import { checkServing } from '../../src/cli/check/serving';
import { ClientError } from '../../src/client/failure';
import { kindOf } from '../../src/config/file-kind';
import { mergeConsoles, siteFileSteps, unreadSettings } from '../../src/config/server-files';
import { decodeSource } from '../../src/config/source';
import { finish } from '../../src/config/steps';
import { withRemedy } from '../../src/frontends/listen-remedies';
import { InputError } from '../../src/config/diagnostic';
import { assert, tempDir, test } from '../support/harness';
import { gettyplex } from '../support/peers';

const OPEN = 'access * { allowed 127.0.0.1; }\n';
const cf = (body, name = 'a') => `console ${name} { master localhost; ${body} }\n`;
const shell = (more = '', name = 'a') => cf(`type exec; rw root; ${more}`, name);
const serial = (more) => cf(`type device; parity none; rw root; ${more}`);
const ini = (keys, top = '') => `${top}\n[console a]\nexec = cat\n${keys}\n`;

/** Files are named for their setting. */
async function messages(files) {
  const dir = tempDir(files);
  const flags = Object.fromEntries(Object.keys(files).map((key) => [key, join(dir, key)]));
  const site = readSite(flags, new CheckedFiles());
  const rules = await localRules(site);
  return [
    ...checkSite(flags).diagnostics,
    ...(await checkConsoles(rules.consoles.filter(rules.isHere), [])),
    ...(await checkServing(site, rules)),
  ].map(({ severity, message }) => `${severity}: ${message}`);
}

// prettier-ignore
const WARNINGS = [
  [{ config: OPEN + shell('logfile /no/such/&.log;') + shell('logfile /no/such/b;', 'b') }, '"a" (and 1 more): there is no folder /no/such for the log: run mkdir -p /no/such'],
  [{ settings: ini('log = /no/such/a.log') }, 'run mkdir -p /no/such'],
  [{ settings: ini('log = /tmp') }, 'is a folder: name a file in it'],
  [{ settings: ini('', 'unified-log = /no/such/all') }, 'run mkdir -p /no/such'],
  [{ settings: ini('', 'socket = /no/such/socket') }, 'for the socket: run mkdir'],
  [{ config: OPEN + cf('type exec;') }, 'nobody may use it, not even root: add "rw USER;"'],
  [{ config: OPEN + cf('type exec; rw !guest;') }, 'nobody may use it'],
  [{ consoledb: 'console=a dev=/dev/null\n' }, 'add uid='],
  [{ settings: ini('rw = @no-such-group') }, '"@no-such-group" stands for nobody'],
  [{ config: shell() }, 'console port 782 admits no host: name some, as with "allowed 127.0.0.1;"'],
  [{ config: `access * { rejected 0.0.0.0/0; allowed 127.0.0.1; }${shell()}` }, '782 admits no host'],
  [{ settings: ini('', 'port = 7000') }, '"allowed = 127.0.0.1" at the top'],
  [{ settings: ini('tcp = *:7000', 'allowed = 192.0.2.0/24') }, 'raw TCP 7000 admits no host: name some, as with "trusted ='],
  [{ settings: ini('rfc2217 = 7000', 'trusted = 192.0.2.0/24') }, 'RFC 2217 7000 admits no host'],
  [{ settings: ini('', 'http = 8080\nallowed = 192.0.2.0/24') }, 'HTTP 8080 admits no host'],
  [{ settings: ini('', 'address = 192.0.2.1\n9p = 5640\ntrusted = 192.0.2.0/24') }, '9P 5640 admits no host'],
  [{ settings: ini('', 'http = 0.0.0.0:8080') }, 'set credentials = FILE'],
  [{ settings: ini('', 'credentials = /no/such.pem') }, 'the server will not start: /no/such.pem'],
  [{ passwordFile: 'operator:hunter2\n' }, 'in clear lets nobody in: run "gettyplex passwd operator"'],
  [{ passwordFile: 'operator:thirteenchar5\n' }, 'in clear'],
  [{ passwordFile: Buffer.from('jos\xe9:$6$a$b\n', 'latin1') }, 'save the file as UTF-8'],
  [{ config: OPEN + serial('device /dev/null; baud 11520;') }, '11520 is no standard speed: did you mean 115200?'],
  [{ settings: '[console a]\ndevice = /dev/null\nbaud = 96000' }, 'did you mean 9600?'],
  [{ consoledb: 'console=a dev=/dev/zero speed=11520 uid=root\n' }, 'did you mean 115200?'],
  [{ config: OPEN + serial('device /no/ttyUSB0; baud 9600;') }, '"gettyplex ports" lists'],
  [{ settings: '[console a]\ndevice = usb:A1' }, 'usb:A1 is not plugged in'],
  [{ config: OPEN + shell('exec "no-such-program -x";') }, 'runs no-such-program, which is not found'],
  [{ settings: ini('alert = x\nalert-command = /no/mail root') }, 'alert-command runs /no/mail'],
  [{ config: OPEN }, 'there are no consoles: add "console NAME {'],
  [{ settings: 'history = h' }, 'there are no consoles: add [console NAME]'],
  [{ comservd: '# empty\n' }, 'there are no consoles: add a line'],
  [{ config: OPEN + shell().replace('localhost', '192.0.2.1') }, 'write "master localhost;"'],
];

test('check warns once of each thing that parses and will not work', async () => {
  for (const [files, expected] of WARNINGS) {
    const found = await messages(files);
    assert.equal(
      found.map((one) => one.startsWith('warning') && one.includes(expected)),
      [true],
      `${expected}: ${found}`,
    );
  }
});

test('a warning about a setting points at its line of gettyplex.ini', async () => {
  const settings = ini(
    '',
    '# top\npid-file = /no/such/pid\nport = 7000\ncredentials = /no/such.pem',
  );
  const { stdout } = await gettyplex(['check', 'a.ini'], { cwd: tempDir({ 'a.ini': settings }) });
  assert.match(stdout, /a\.ini:2:1: warning: .*pid file/);
  assert.match(stdout, /a\.ini:3:1: warning: console port 7000 admits no host/);
  assert.match(stdout, /a\.ini:4:1: warning: the server will not start/);
});

test('an IPMI password is warned of while everyone can read its file', async () => {
  const dir = tempDir({ 'a.cf': OPEN + cf('type ipmi; host bmc; password hunter2; rw root;') });
  const output = async (mode) => {
    chmodSync(join(dir, 'a.cf'), mode);
    return (await gettyplex(['check', 'a.cf'], { cwd: dir })).stdout;
  };
  const open = await output(0o644);
  assert.match(open, 'everyone can read its IPMI password or key: run chmod o-r a.cf');
  assert.not.match(open, 'hunter2');
  assert.is(await output(0o640), 'a.cf: no errors\n');
});

test('files that work get no warning', async () => {
  for (const files of [
    { config: OPEN + shell('exec "cd /; A=1 cat"; logfile a.log;') + cf('type noop;', 'b') },
    { config: `config * { defaultaccess allowed; }${serial('device /dev/null; baud 74880;')}` },
    { config: cf('type exec;'), settings: 'no-tcp\n[console a]\ntcp = 7000' },
    { settings: ini('rw = @root', 'http = 8080\n9p = 5640\nsocket = /run/no-such/socket') },
    { settings: '[console usb-*]\ndevice = usb:*' },
    { passwordFile: 'a:$6$salt$hash\nb:abJnggxhB/yWI\nc:*\nd:\n*any*:*passwd*\n' },
  ])
    assert.equal(await messages(files), []);
});

test('all that a console lacks is said at once, as the text to add', async () => {
  const lacking = {
    'type device; device /dev/null; baud 9600;':
      '"master" and "parity" are not set: add master localhost; parity none;',
    'master localhost; exec cat;': '"type" is not set: add type exec;',
    'master localhost; host h;': 'add type host; port NUMBER;',
  };
  for (const [body, advice] of Object.entries(lacking))
    assert.match((await messages({ config: `${OPEN}console a { ${body} }` })).join(), advice);
});

test('a word from another program, block or file leads to ours', async () => {
  for (const [files, advice] of [
    [{ config: shell('speed 9600;') }, 'write baud SPEED;'],
    [{ config: shell('allowed 192.0.2.1;') }, 'belongs in a block "access * { }"'],
    [{ config: shell('tcp 2001;') }, 'belongs in gettyplex.ini'],
    [{ config: serial('device ttyNone0; baud 9600;') }, '/dev/ttyNone0'],
    [{ settings: ini('baud: 9600') }, 'write baud = 9600'],
    [{ settings: ini('rw alice;') }, 'write rw = alice'],
    [{ settings: ini('password = x') }, 'gettyplex passwd USER'],
  ])
    assert.match((await messages(files)).join(), advice);
});

test("a file's kind is told from its text, whatever its name", () => {
  const kinds = {
    config: '# site\n\ndefault * {\n  master localhost;\n}\n',
    settings: '; site\nhttp = 8080\n',
    gettytab: 'default:\\\n\t:np:sp#9600:\n',
    ttys: 'ttyS9 "/sbin/getty 3wire" vt100 on secure\n',
    comservd: 'serve b /dev/x 1 7000 nolog\n',
    consoledb: 'console=c dev=/dev/x\n',
    passwordFile: 'operator:$6$a$b\n',
    tokenFile: `{"id":"a","sha256":"${'0'.repeat(64)}"}\n`,
  };
  for (const [kind, text] of Object.entries(kinds))
    assert.is(kindOf(decodeSource('site', text)), kind);
});

test('a file under the wrong flag, and a gettyplex.ini that is passed over, are pointed out', () => {
  const said = (flags, text) =>
    mergeConsoles(finish(siteFileSteps(flags, (path) => decodeSource(path, text))))
      .diagnostics.map(({ message }) => message)
      .join();
  assert.match(said({ config: 'site' }, ini('')), 'name it with --settings, not -C');
  assert.match(said({ settings: 'site' }, shell()), 'name it with -C, not --settings');
  const [unread] = unreadSettings({ config: 'site' }, () => true);
  assert.match(unread.message, 'add --settings /etc/gettyplex.ini');
  assert.equal(
    unreadSettings({ ttys: 'site' }, () => true),
    [],
  );
});

test('a port that cannot be had names the setting that changes it', () => {
  const remedy = (code, way) =>
    withRemedy(
      new InputError('no', { cause: Object.assign(new Error(), { code }) }),
      { port: 782 },
      way,
    ).message;
  assert.match(remedy('EACCES', 'port'), /run as root.* -p PORT.*--no-tcp/);
  assert.match(remedy('EADDRINUSE', 'http'), /ss -ltnp sport = :782.* --http /);
});

test("a server's refusal is followed by what to do about it", () => {
  for (const [refusal, advice] of [
    ['access from your host refused', 'check --explain'],
    ['invalid password', 'gettyplex passwd USER'],
    ['encryption required', 'leave out -E'],
    ['unauthorized command', '"admin"'],
  ])
    assert.match(new ClientError('refused', `host: ${refusal}\n`).advice, advice);
});

// prettier-ignore
const SLIPS = [
  ['check site.cf site.ini --no-tcp', 0, 'site.ini, site.cf: no errors\n'],
  ['check site.cf site.cf', 64, 'check one at a time'],
  ['check site.cf --explain root@127.0.0.1', 0, 'site.cf:1: "rw root"'],
  ['token add @wheel --tokens tokens', 64, 'one user'],
  ['serve site.ini', 64, 'write --settings site.ini'],
  ['serve --http http://localhost:8080', 64, 'write localhost:8080'],
  ['share /no/ttyUSB0 9600', 64, 'write --baud 9600'],
  ['reload', 64, 'systemctl reload gettyplex'],
  ['/dev/ttyUSB0', 64, 'gettyplex share /dev/ttyUSB0'],
  ['token add', 64, 'Usage: gettyplex token add [options] <user>'],
  ['token add ci --tokens no/tokens', 1, 'mkdir -p no'],
];

test('a slip on the command line is answered with the words that were meant', async () => {
  const cwd = tempDir({ 'site.cf': shell(), 'site.ini': 'history = h\n' });
  for (const [line, status, advice] of SLIPS) {
    const result = await gettyplex(line.split(' '), { cwd });
    assert.match(result.stdout + result.stderr, advice);
    assert.is(result.status, status, line);
  }
});
