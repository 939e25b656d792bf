// `gettyplex agetty` beside util-linux's, each on a pty of its own with the same command line.
import { chmodSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { parseAgettyArguments } from '../../src/config/agetty/arguments';
import { checkGettytab } from '../../src/config/gettytab/check';
import { parseGettytab } from '../../src/config/gettytab/parse';
import { decodeSource } from '../../src/config/source';
import { agettyClassesFor, agettyTable } from '../../src/getty/agetty';
import { assert, GETTYPLEX, tempDir, test, which } from '../support/harness';
import { fakeDevice } from '../support/line';
import { privateSystem, testAsRoot } from '../support/namespace';

const UNITS = ['getty@', 'serial-getty@', 'console-getty', 'container-getty@'];
const LOGIN = `#!/bin/sh
printf '<%s>' "$0" "$@" $(env | sort) "nice $(nice)"
echo; echo 1 2 3
exec cat
`;
const ISSUE = String.raw`\S 100%secure %h \n \s \b \d \U|\u|\e{red}\\ \4{lo}`;

/** A system whose login reports what it was given, with links to us as Debian has them to agetty. */
async function withBoth(files) {
  const system = await privateSystem({
    'etc/issue': `${ISSUE}\n`,
    'etc/issue.d/a.issue': 'more\n',
    'etc/other': 'other\n',
    ...files,
  });
  const dir = tempDir({ login: LOGIN });
  chmodSync(join(dir, 'login'), 0o755);
  symlinkSync(GETTYPLEX, join(dir, 'agetty'));
  symlinkSync('agetty', join(dir, 'getty'));
  await system.run('mount', ['-n', '--bind', join(dir, 'login'), realpathSync('/bin/login')]);
  return Object.assign(system, { links: dir });
}

/** `words` is shell text, in which LINE is the pty. Each step is what to wait for and what to type. */
async function session(system, program, words, steps, env) {
  const device = fakeDevice({ raw: false });
  const command = `${program} ${words.replace('LINE', device.path.slice(5))}`;
  const script = words.includes('LINE')
    ? `exec setsid ${command}`
    : `exec setsid -c ${command} <>${device.path} >&0 2>&0`;
  system.start('sh', ['-c', script], { env: { PATH: process.env.PATH, TERM: 'vt220', ...env } });
  for (const [wanted, keys] of steps) {
    await device
      .expect(wanted)
      .catch((error) => assert.unreachable(`${command}: ${error.message}`));
    device.send(keys);
  }
  await device.expect('1 2 3');
  // agetty ends a typed line with one CR more, and starts no new line after a break.
  const text = device.text.slice(0, device.text.indexOf('1 2 3')).replace(/(\r+\n)+/g, '\n');
  return { banner: device.text.split(/login: |</)[0], text, modes: device.modes() };
}

const NAME = [['login: ', 'operator\r']];
const withParity = (text, odd) =>
  Buffer.from(
    [...Buffer.from(text)].map(
      (byte) => byte | (((byte.toString(2).split('1').length + 1 + odd) % 2) << 7),
    ),
  );

// prettier-ignore
const LINES = [
  [String.raw`-o '-p -f -- \u' --noclear --autologin root - $TERM`, []],
  ['--autologin root --noclear LINE 38400 linux', []],
  ['-n -l /bin/login -L LINE 115200', []],
  [String.raw`-nNi -o '-f root' -`, []],
  ['38400 LINE', NAME],
  ['-L LINE 9600 vt100', [['login: ', 'operatx\bor\n']]],
  ['-mt60 LINE 9600,2400,1200', [['login: ', '\0'], ...NAME]],
  ['-8hsR --noho -EH far 9600,300 LINE', [['login: ', '\0'], ['login: ', '\0'], ...NAME]],
  [String.raw`-w -I 'ATZ\015' -c -f /etc/other:/none:/etc/issue.d 2400 LINE`, [['ATZ\r', '\r'], ...NAME]],
  ['-pU --chdir=/usr --nice 3 --erase-chars "#" --kill-chars @ LINE', [['ENTER', 'x'], ['login: ', 'A@OPX#\r']]],
  ['LINE', [['login: ', withParity('operator\r', 1)]]],
];

testAsRoot(
  'agetty',
  'login',
  'setsid',
  ...UNITS.map((unit) => `/lib/systemd/system/${unit}.service`),
)(
  'login gets the same arguments, environment and modes as from agetty, after the same banner',
  async () => {
    const system = await withBoth();
    const fromUnits = UNITS.map((unit) => {
      const text = readFileSync(`/lib/systemd/system/${unit}.service`, 'utf8');
      return /^ExecStart=\S+ (.*)/m.exec(text)[1].replaceAll('\\\\', '\\');
    });
    const rows = [...[...new Set(fromUnits)].map((words) => [words, NAME]), ...LINES];
    await Promise.all(
      rows.map(async ([words, steps], index) => {
        const ours = join(system.links, index % 2 ? 'agetty' : 'getty');
        const both = [ours, which('agetty')].map((program) =>
          session(system, program, words, steps),
        );
        const [got, wanted] = await Promise.all(both);
        assert.equal(got, wanted, words);
      }),
    );
  },
);

testAsRoot('login', 'setsid')(
  "systemd's credential logs a user in, and -H reaches utmp",
  async () => {
    const system = await withBoth({ 'run/credentials/agetty.autologin': 'guest\n' });
    const env = { CREDENTIALS_DIRECTORY: '/run/credentials' };
    const { text } = await session(system, `${GETTYPLEX} agetty`, '-H far -', [], env);
    assert.match(text, 'login: guest (automatic login)\n</bin/login><-f><guest>');
    assert.match(await system.who('-l'), 'LOGIN');
    assert.match(readFileSync(join(system.dir, 'run/utmp'), 'latin1'), '\0far\0');
  },
);

testAsRoot('agetty', 'script')('the issue is looked for in the same places', async () => {
  const system = await privateSystem({
    'run/issue.d/a.issue': 'R\n',
    'etc/issue.d/b.issue': 'E\n',
  });
  const shown = (program) =>
    `script -qc '${program} --show-issue' /dev/null </dev/null | tr -d '\\r'`;
  const both = `${shown(`${GETTYPLEX} agetty`)}; echo =; ${shown(which('agetty'))}`;
  const { stdout } = await system.run('sh', [
    '-c',
    `: >/etc/issue; ${both}; rm /etc/issue; ${both}`,
  ]);
  assert.is(stdout, 'E\n=\nE\nR\n=\nR\n');
});

const entryFor = (words, name = 'agetty') =>
  agettyClassesFor(parseAgettyArguments(words.split(' ')))(name);

test('what a pty cannot show is in the class', () => {
  const { rootFolder, openDelay, clearFirst, keyboardHints, speed } =
    entryFor('-r /jail -d 3 tty2 9600');
  assert.equal(
    [rootFolder, openDelay, String(clearFirst), keyboardHints, speed],
    ['/jail', 3, '\x1b[r\x1b[H\x1b[J', true, 0],
  );
  const plain = entryFor('-J --nohints --long-hostname tty2');
  assert.equal(
    [plain.clearFirst, plain.keyboardHints, plain.fullHostname],
    [undefined, false, true],
  );
  const carrier = (flag) =>
    [entryFor(`${flag} ttyS0`)].map((entry) => [entry.noCarrier, entry.keepCarrierMode])[0];
  assert.equal(['-L', '-L=never', '--local-line=auto', '-8'].map(carrier), [
    [true, false],
    [false, false],
    [false, true],
    [false, true],
  ]);
});

test('--show-class gives a gettytab without mistakes, whatever the values hold', () => {
  const args = parseAgettyArguments([
    '-I',
    'A:^\\\\',
    '-o',
    '-x 100% a:b \\u',
    '-f',
    '/a:/b',
    '-s',
    'ttyS0',
    '300,1200',
  ]);
  assert.equal(checkGettytab(parseGettytab(decodeSource('shown', agettyTable(args)))), []);
  const entry = agettyClassesFor(args)('agetty.2');
  assert.equal(
    [entry.speed, entry.loginArguments, entry.issueList],
    [1200, '-x 100%% a:b %u', '/a:/b'],
  );
  assert.is(String(entry.initChat[1].parts[0]), 'A:^\\');
});

test('a wrong command line says what is wrong', () => {
  const slips = {
    '--noclaer tty1': /did you mean "--noclear"/,
    '--no tty1': /--no may be --noreset or /,
    '-x tty1': /unknown option -x/,
    'tty1 -a': /--autologin needs its USER/,
    '-t soon tty1': /--timeout takes a number of seconds, not "soon"/,
    '-Lx tty1': /always, never or auto/,
    '--8bits=1 tty1': /takes no value/,
  };
  for (const [words, message] of Object.entries(slips))
    assert.throws(() => parseAgettyArguments(words.split(' ')), message);
});
