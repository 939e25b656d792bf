import { editHostname } from '../../src/config/gettytab/hostname';
import { cpSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import * as banner from '../../src/getty/banner';
import { DIRECT_DISK } from '../../src/getty/disk';
import { strftime } from '../../src/os/strftime';
import { assert, defer, tempDir, test, testWith } from '../support/harness';
import { run } from '../support/peers';
import { entryOf } from './support';

const NOON = new Date(2024, 2, 5, 12, 30, 45);
const FILES = {
  '/etc/os-release': 'PRETTY_NAME="Test \\"OS\\" 1"\nID=test\nANSI_COLOR=\'0;31\'\n',
  '/etc/hosts': '# alpha.wrong\n127.0.1.1 alpha.site.test alpha\n',
  '/proc/sys/kernel/domainname': '(none)\n',
};
const address = (name, family, address, useful) => ({ interface: name, family, address, useful });
const machine = {
  hostname: () => 'alpha',
  system: () => 'Linux',
  release: () => '6.1',
  version: () => '#1 100%h',
  processor: () => 'armv7l',
  users: () => 1,
  date: (format, locale) => strftime(format, locale, NOON),
  addresses: () => [
    address('lo', 'IPv4', '127.0.0.1', false),
    address('eth0', 'IPv4', '192.0.2.7', true),
    address('eth0', 'IPv6', 'fe80::1', false),
    address('eth0', 'IPv6', '2001:db8::7', true),
  ],
  file: (path) => (path in FILES ? Buffer.from(FILES[path]) : DIRECT_DISK.file(path, 64 * 1024)),
  folder: DIRECT_DISK.folder,
};
const VENUE = { line: 'pts/3', speed: 9600, machine };
const shown = (part, fields) => banner[part](entryOf(fields), VENUE).toString('latin1');

function issue(text, more = {}) {
  const dir = tempDir({ issue: Buffer.from(text, 'latin1'), ...more });
  return shown('issueBytes', `if=${dir}/issue`);
}

test('the % escapes are expanded once, and anything else stays', () => {
  assert.is(
    shown('bannerBytes', String.raw`im=%s/%m %r %v (%h) %t %% %q \\n\351\0%`),
    'Linux/armv7l 6.1 #1 100%h (alpha) pts/3 % %q \\n\xe9\0%',
  );
  assert.is(shown('promptBytes', 'lm=%h>:hn=beta.test:he=@@@@#####:co'), 'beta>\n');
});

test('he copies, skips and inserts, or picks by a regular expression', () => {
  const edits = {
    '#': 'lpha.example',
    'x@#': 'xapha.example',
    '@@@@@####################@@': 'alpha',
    '^([^.]*)': 'alpha',
    '\\.([[:alpha:]]+)$': 'example',
    '(nothing)': 'alpha.example',
    '(unclosed': 'alpha.example',
  };
  for (const [pattern, result] of Object.entries(edits)) {
    assert.is(editHostname('alpha.example', pattern), result);
  }
});

test('%d follows df, and a missing locale counts as C', () => {
  assert.match(shown('bannerBytes', 'im=%d'), /^Tue Mar {2}5 12:30:45 \S+ 2024$/);
  assert.is(shown('bannerBytes', 'im=%d:df=%A %l%p %%+:Lo=xx_XX'), 'Tuesday 12PM %+');
});

testWith('localedef')('%d is in the language and the encoding of Lo', async () => {
  const quoted = (names) => names.map((name) => `"${name}"`).join(';');
  const months = quoted(['a', 'b', 'Lenz', ...'defghijkl']);
  const days = quoted([...'1234567']);
  const time = `abday ${days}\nday ${days}\nabmon ${months}\nmon ${months}\ndate_fmt "%e. %B"`;
  const ascii = Array.from({ length: 128 }, (_, code) => {
    const hex = code.toString(16).toUpperCase().padStart(2, '0');
    return `<U00${hex}> /x${hex}`;
  });
  const dir = tempDir({
    source: `LC_TIME\n${time.replaceAll('Lenz', 'M<U00E4>rz')}\nEND LC_TIME\n`,
    map: `<code_set_name> TEST\n<escape_char> /\nCHARMAP\n${ascii.join('\n')}\n<U00E4> /xe4\nEND CHARMAP\n`,
  });
  await run('localedef', ['-c', '-i', './source', '-f', './map', './built'], { cwd: dir });
  mkdirSync(join(dir, 'locales'));
  cpSync(join(dir, 'built'), join(dir, 'locales/xx_XX'), { recursive: true });
  process.env.LOCPATH = join(dir, 'locales');
  defer(() => delete process.env.LOCPATH);
  assert.is(shown('bannerBytes', 'im=%d:Lo=xx_XX'), ' 5. M\xe4rz');
});

test('cl is padded for its delay at the line’s speed', () => {
  assert.is(shown('clearBytes', String.raw`cl=\E[H%h`), '\x1b[H%h');
  assert.is(shown('clearBytes', 'cl=5^L'), '\f\0\0\0\0\0');
  assert.is(shown('clearBytes', String.raw`cl=2.5*^L:pc=\177`), '\f\x7f\x7f');
});

test('the if file has the escapes of /etc/issue too', () => {
  const escapes = {
    '\\s \\r \\m \\v \\n.\\O \\o \\l \\b':
      'Linux 6.1 armv7l #1 100%h alpha.site.test (none) pts/3 9600',
    '\\d \\t, \\u, \\U': 'Tue Mar  5 2024 12:30:45, 1, 1 user',
    '\\S|\\S{ID}|\\S{NONE}|\\S{ANSI_COLOR}': 'Test "OS" 1|test||\x1b[0;31m',
    '\\4 \\4{lo} \\6 \\6{lo}.': '192.0.2.7 127.0.0.1 2001:db8::7 .',
    '\\a': 'eth0: 192.0.2.7 2001:db8::7',
    '\\A': 'lo: 127.0.0.1\neth0: 192.0.2.7 fe80::1 2001:db8::7',
    '\\e[1m\\e{red}\\e{constructor}': '\x1b[1m\x1b[31m',
    '%h 100% \\\\n \xe9 \\': 'alpha 100% \\n \xe9 \\',
  };
  for (const [text, result] of Object.entries(escapes)) assert.is(issue(text), result);
});

test('files in issue.d follow in version order', () => {
  const more = { 'issue.d/10.issue': 'c', 'issue.d/9.issue': 'b', 'issue.d/9.issue~': 'x' };
  assert.is(issue('a', more), 'abc');
});

test('an if file that is missing, endless or waiting for a writer holds nothing up', async () => {
  const dir = tempDir();
  await run('mkfifo', [join(dir, 'pipe')]);
  for (const name of ['missing', 'pipe', '.'])
    assert.is(shown('issueBytes', `if=${dir}/${name}`), '');
  assert.is(shown('issueBytes', 'if=/dev/zero').length, 64 * 1024);
});
