import fc from 'fast-check';
import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { KEYWORDS } from '../../../src/config/conserver';
import { assert, tempDir, test } from '../../support/harness';
import { check } from '../../support/property';
import { consoleWith, parse } from './support';

const NOOP = 'default * { master m; type noop; }\n';
const names = ({ consoles }) => consoles.map(({ name }) => name);

test('quotes, backslashes, comments and white space work as in conserver', () => {
  for (const [written, meant] of [
    ['a   b', 'a   b'],
    ['a\\;b\\#\\{\\}\\"\\\\\\z', 'a;b#{}"\\z'],
    ['"a;#{}\\z \\" b"', 'a;#{}\\z " b'],
    ['"  lead and trail  "', '  lead and trail'],
    ['"" a', 'a'],
    ['a # remark\n b', 'a  b'],
    ['a#remark\nb', 'a\nb'],
    ['a\r\n b', 'a\n b'],
    ['grüße', 'grüße'],
  ]) {
    assert.is(consoleWith(`motd ${written};`).motd, meant);
  }
  assert.is(consoleWith('IN\\clude "My defs" ;', '"defa"ult my\\ defs { motd hi; }').motd, 'hi');
});

test('a problem is named by line and column, with the nearest word', () => {
  const { problems, consoles, broken } = parse(
    'console c {\n\tmaster m; type exec;\n  timestmp 1h;\n  parity evn;\n options !ixonn, ondemand; }',
  );
  assert.equal(problems, [
    'cf:3:3: "timestmp" is not a keyword of console blocks: did you mean "timestamp"?',
    'cf:4:10: parity: "evn" is not one of none, even, odd, mark, space: did you mean "even"?',
    problems[2],
  ]);
  assert.match(problems[2], /^cf:5:10: options: "ixonn" .*did you mean "ixon"/);
  assert.is(consoles[0].onDemand, true);
  assert.is(broken, false);
});

test('damage to the structure drops that block alone, and marks the file as broken', () => {
  for (const [damaged, problem] of [
    ['console a { motd x }', /^cf:2:20: a ";" is missing before this "}"/],
    ['console a { motd x;', /^cf:2:1: a "}" is missing before line 3/],
    ['console a motd x; }', /^cf:2:1: "console" is not followed by a name and "{"/],
    ['console { }', /needs a name/],
    ['consle a { }', /not a block type: did you mean "console"/],
    ['}', /closes no block/],
  ]) {
    const config = parse(`${NOOP}${damaged}\nconsole b { }`);
    assert.equal(names(config), ['b'], damaged);
    assert.match(config.problems[0], problem);
    assert.is(config.broken, true);
  }
  assert.match(
    parse(`${NOOP}console a { motd "x; }`).problems.join(),
    'cf:2:18: this quote is never closed',
  );
});

test('a stray semicolon, a missing value and an unusable console leave the structure sound', () => {
  const config = parse(`${NOOP}console a { ; motd; };\nconsole b { type uds; }`);
  assert.equal(names(config), ['a']);
  assert.is(config.problems.length, 4);
  assert.match(config.problems[3], 'console "b" is left out: "uds" is not set');
  assert.is(config.broken, false);
});

test('a value that runs into the next keyword is noticed', () => {
  const config = parse('console c { master m; type exec\n motd hi;\n exec foo\n host bar; }');
  assert.match(config.problems[0], 'cf:2:2: a ";" is missing before this keyword');
  assert.match(config.problems[1], 'cf:3:2: warning: this value runs on');
  assert.equal(
    [config.consoles[0].motd, config.consoles[0].line.command.text],
    ['hi', 'foo\n host bar'],
  );
  assert.is(consoleWith('exec mount -o remount rw /;').line.command.text, 'mount -o remount rw /');
  assert.is(consoleWith('rw port, host,\n master;').rights.write.length, 3);
});

test('a user called admin is not taken for the keyword', () => {
  assert.is(parse('access * { admin root admin ops; }').access[0].admins.length, 3);
});

test('any number of warnings makes no error', () => {
  const { diagnostics } = parse('access * { }\n'.repeat(1500));
  assert.equal([...new Set(diagnostics.map(({ severity }) => severity))], ['warning']);
  assert.is(diagnostics.at(-1).message, 'too many warnings to list');
});

test('a pasted look-alike is named', () => {
  assert.match(parse(`${NOOP}console c { motd\u00a0hi; }`).problems[0], 'non-breaking space');
  assert.match(parse(`${NOOP}console c { motd \u201chi\u201d; }`).problems[0], 'typographic quote');
});

test('#include works between blocks, inside one, indented and as the last line', () => {
  const dir = tempDir({
    'a b': 'console a {}',
    inner: 'motd hi;\nbogus x;\n',
    last: 'console z {}',
  });
  const config = parse(
    `${NOOP}#\n#include ${dir}/a b \nconsole b {\n  #include ${dir}/inner\n} #include nothing\n#includes nothing\n#include ${dir}/last`,
  );
  assert.equal(names(config), ['a', 'b', 'z']);
  assert.is(config.consoles[1].motd, 'hi');
  assert.equal(config.problems, [`${dir}/inner:2:1: "bogus" is not a keyword of console blocks`]);
});

test('a missing include is an error that the consoles around it survive', () => {
  const config = parse(`${NOOP}console a {}\n#include ${tempDir()}/gone\nconsole b {}`);
  assert.equal(names(config), ['a', 'b']);
  assert.match(config.problems[0], /^cf:3:1: cannot include .*gone: no such file/);
  assert.is(config.broken, true);
});

test('includes, groups, access blocks and substitutions cannot blow a file up', () => {
  const self = join(tempDir(), 'self');
  writeFileSync(self, `#include ${self}\n`.repeat(10));
  const included = parse(`#include ${self}`);
  assert.match(included.problems.join(), 'nested more than 10 deep');
  assert.is(included.broken, true);

  const doubling = (first, next) =>
    first + Array.from({ length: 60 }, (_, n) => next(n)).join('\n');
  const groups = doubling(
    'group g0 { users a; }',
    (n) => `group g${n + 1} { users g${n}, g${n}; }`,
  );
  assert.equal(consoleWith('rw g60;', groups).rights.write, [{ name: 'a', allow: true }]);
  const access = parse(
    doubling(
      'access a0 { trusted ::1; }',
      (n) => `access a${n + 1} { include a${n}; include a${n}; }`,
    ),
  );
  assert.match(access.problems[0], 'expands to too much');
  assert.is(access.broken, true);
  const wide = parse(
    `console c { master m; type exec; exec ${'%'.repeat(999)}; execsubst %=c999s; }`,
  );
  assert.match(wide.problems[0], 'longer than 128 KiB');
});

test('no diagnostic shows a password or a key', () => {
  for (const statements of [
    'pasword hunter2;',
    'password=hunter2;',
    'password hun;ter2;',
    'password hun}ter2 ter2;',
    'password hun{ter2;',
    'password hunter2 }',
    'password "hunter2;',
    'password \u201chunter2\u201d;',
    'ipmikg hunter2hunter2hunter2hunter2;',
    'ipmkg hun;ter2;',
    'baud 9600 password hunter2;',
    'options ixon password hunter2;',
    'include x password hunter2;',
    'port 5\npassword hunter2;',
    'password hun;port ter2;',
  ]) {
    const config = parse(`console c { master m; type ipmi; host h;\n${statements}\n}`);
    assert.not.match(config.problems.join('\n'), /hun|ter2/, statements);
  }
});

test('any text gives a result, whose problems lie inside the text', () => {
  const words = [
    ...KEYWORDS.flatMap(({ name, block }) => [name, block]),
    ...'{{}};;;"\\#!*@, \n\n1',
    'a=cs',
  ];
  const text = fc.array(
    fc.oneof(fc.constantFrom(...words), fc.string({ maxLength: 3, unit: 'binary' })),
    { maxLength: 60, size: 'max' },
  );
  check(
    fc.property(text, (pieces) => {
      const source = `x ${pieces.join(' ')}`;
      const lines = source.split(/\r\n?|\n/);
      for (const { place } of parse(source).diagnostics) {
        assert.ok(place.column >= 1 && place.column <= lines[place.line - 1].length + 1);
      }
    }),
    500,
  );
});

test('a byte that is not UTF-8 is named in a path, and left alone in text for the line', () => {
  const { problems } = parse(
    'console c { master m; type exec; idlestring \udcfc; logfile \udcfc; }',
  );
  assert.equal(problems.length, 1);
  assert.match(problems[0], 'warning: logfile: the byte 0xFC is not UTF-8');
});
