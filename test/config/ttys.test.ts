import fc from 'fast-check';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { decodeSource } from '../../src/config/source';
import { MAX_TTYS_ENTRIES, parseTtys } from '../../src/config/ttys';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const parse = (text) => parseTtys(decodeSource('ttys', text));
const first = (text) => parse(text).entries[0];
const complaints = (text) => parse(text).diagnostics.map(formatDiagnostic);

const FILE = [
  '# name  command  type  flags',
  'console none unknown off secure',
  'ttyS0\t"/usr/libexec/getty std.9600"\tvt100\ton secure # the rack',
  '',
  `  ttyv8 "/usr/bin/xdm -title 'a \\"b\\" #1'" xterm on window="/usr/bin/X :0" upstairs`,
  'ttyp0',
];

test('the columns give the name, the command, the type and the flags', () => {
  const { entries, diagnostics } = parse(FILE.join('\n'));
  assert.equal(diagnostics, []);
  assert.equal(
    entries.map(({ name, command, terminalType, status, secure }) => [
      name,
      command.kind,
      terminalType,
      status,
      secure,
    ]),
    [
      ['console', 'none', undefined, 'off', true],
      ['ttyS0', 'getty', 'vt100', 'on', true],
      ['ttyv8', 'program', 'xterm', 'on', false],
      ['ttyp0', 'none', undefined, 'off', false],
    ],
  );
  assert.is(entries[1].command.className, 'std.9600');
  assert.equal(entries[2].command.argv, ['/usr/bin/xdm', '-title', 'a "b" #1']);
  assert.equal(entries[2].window, ['/usr/bin/X', ':0']);
  assert.equal(entries[2].place, { file: 'ttys', line: 5, column: 3 });
});

test('it reads the same however it was saved', () => {
  const clean = parse(`${FILE.join('\n')}\n`);
  const text = FILE.join('\r\n');
  const latin1 = Buffer.from(text.replace('the rack', 'der Schrank, gr\xfcn\xa0'), 'latin1');
  for (const saved of [text, `\ufeff${text}`, Buffer.from(`\ufeff${text}`, 'utf16le'), latin1]) {
    assert.equal(parse(saved), clean);
  }
});

test('a getty is known by its name, and takes getty’s options', () => {
  assert.is(first('a getty').command.className, 'default');
  assert.equal(first('a "/opt/bin/gettyplex getty -f /tab --term=wy60 modem"').command, {
    kind: 'getty',
    gettytab: '/tab',
    socket: undefined,
    term: 'wy60',
    className: 'modem',
  });
  assert.is(first('a "/sbin/agetty 9600"').command.kind, 'program');
});

test('later flags win, and the first other word ends them', () => {
  const statuses = {
    'off on': 'on',
    'on secure ifconsole': 'onifconsole',
    'off ifconsole': 'off',
    'onifexists dialup': 'onifexists',
    'on "room 12" off': 'on',
  };
  for (const [flags, status] of Object.entries(statuses)) {
    assert.is(first(`a getty vt100 ${flags}`).status, status);
  }
  const { secure, noCarrier, hardwareFlowControl } = first(
    'a getty x secure insecure local rtscts',
  );
  assert.equal([secure, noCarrier, hardwareFlowControl], [false, true, true]);
});

test('each slip is named with its place', () => {
  const slips = {
    'a getty vt100 onn':
      ':1:15: warning: "onn" is no flag, so the rest of the line is a comment: did you mean "on"?',
    'a getty vt100 on upstairs secure': '"secure" too',
    'a getty on secure': ':1:9: warning: "on" stands where the terminal type belongs',
    'a /sbin/getty std.9600 vt100 on': '"on" too',
    'a "getty std vt100 on': ':1:3: this " is never closed',
    'a "run \'x" vt100 on': ":1:3: a ' in this command is never closed",
    'a "getty -L 9600" vt100 on': ':1:3: getty: unknown option -L',
    'a "getty std ttyS1" vt100 on': '"ttyS1" is ignored',
    'a \u201cgetty std\u201d vt100 on': ':1:3: a typographic quote',
    'a getty vt100 on\u00a0secure': ':1:17: a non-breaking space',
    'a getty vt100 on mdmbuf': 'has no effect',
    'a getty vt100 on group=x': 'has no effect',
    'a\x1bb getty vt100 on': 'control character',
    'a getty x on\na getty x off\na getty x on': ':3:1: "a" is already on in line 1',
    [`a getty x on ${' '.repeat(5000)}off`]: 'longer than the limit of 4096',
  };
  for (const [text, message] of Object.entries(slips)) {
    assert.is(complaints(text).length, 1, text);
    assert.match(complaints(text)[0], message);
  }
});

test('a line with an error is left out, and the others count', () => {
  const { entries, unreadable } = parse('a "getty x on\nb getty x on');
  assert.equal([entries.map(({ name }) => name), unreadable], [['b'], ['a']]);
});

test('there is a limit to the number of lines', () => {
  assert.match(
    complaints('a\n'.repeat(MAX_TTYS_ENTRIES + 5)).join(),
    /^ttys:20001:1: more than[^,]*$/,
  );
});

test('no text makes it throw', () => {
  const piece = fc.constantFrom(
    ...` \t\n"'\\#=-`,
    'getty',
    'on',
    'window=',
    '-f',
    '--',
    '__proto__',
  );
  check(
    fc.property(
      fc.array(fc.oneof(piece, fc.string({ unit: 'binary' })), { size: 'medium' }),
      (pieces) => {
        const { entries, diagnostics } = parse(pieces.join(''));
        for (const { place } of [...entries, ...diagnostics])
          assert.ok(place.line > 0 && place.column > 0);
      },
    ),
  );
});
