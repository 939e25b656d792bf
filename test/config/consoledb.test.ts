// Reading a consoledb.
import { join } from 'node:path';
import fc from 'fast-check';
import { parseConsoledb } from '../../src/config/consoledb';
import { formatDiagnostic } from '../../src/config/diagnostic';
import { decodeSource, readSource } from '../../src/config/source';
import { assert, tempDir, test } from '../support/harness';
import { check } from '../support/property';

const parse = (text) => parseConsoledb(decodeSource('db', text));
const problems = (text) => parse(text).diagnostics.map(formatDiagnostic);
const users = (text) =>
  Object.fromEntries(
    parse(text).consoles.map(({ name, rights }) => [
      name,
      rights.write.map(({ name }) => name).join(),
    ]),
  );

const SITE = `# The rack by the door.
console=router dev=/dev/ttyS0
	uid=operator  # on call
# a comment does not end the entry
	gid=staff speed=9600 speed=57600
	cronly=
console="lab switch" dev =/dev/usb#1 openondemand uid=guest

group=staff
	uid=watcher
sys=router console=server ip=192.0.2.1
console=room dev=/dev/null gid=staff
`;

test('entries become consoles', () => {
  const { consoles, diagnostics } = parse(SITE);
  assert.equal(diagnostics, []);
  assert.equal(
    consoles.map(({ line, crOnly, onDemand, writers }) => [
      line.path ?? line.kind,
      line.serial?.baud,
      crOnly,
      onDemand,
      writers,
    ]),
    [
      ['/dev/ttyS0', 57600, true, false, 'all'],
      ['/dev/usb#1', 9600, false, true, 'all'],
      ['room', undefined, false, false, 'all'],
    ],
  );
  assert.equal(users(SITE), { router: 'operator,watcher', 'lab switch': 'guest', room: 'watcher' });
});

test('the way a file was saved makes no difference', () => {
  for (const variant of [
    SITE.replaceAll('\n', '\r\n'),
    `\ufeff${SITE.trimEnd()}`,
    Buffer.from(`\ufeff${SITE}`, 'utf16le'),
    Buffer.from(SITE.replace('door', 'caf\xe9\xa0'), 'latin1'),
  ])
    assert.equal(parse(variant), parse(SITE));
});

test('a mistake is named with its place, and admits nobody more', () => {
  const A = 'console=a dev=/dev/a uid=operator';
  // prettier-ignore
  const cases = [
    [`${A} uid=*`, /^db:1:35: "\*" admits nobody/],
    [`${A} gid=g\ngroup=g uid=@wheel`, /^db:2:9: "@wheel" admits nobody/],
    [`${A} gid=staf\ngroup=staff uid=guest`, /^db:1:35: there is no group "staf": did you mean "staff"/],
    [`${A} gid=g\ngroup=g gid=h\ngroup=h uid=guest`, /^db:2:9: warning: "gid" is ignored outside a console/],
    [`${A} gid=g\ngroup=g\ngroup=g uid=guest`, /^db:3:1: group "g" is defined at db:2:1/],
    [`${A}\nconsole=a dev=/dev/b uid=guest`, /^db:2:1: console "a" is defined at db:1:1/],
    [`${A}\n\tgroup=g\n\tuid=guest`, /^db:2:2: warning: an indented "group" is read as a new entry/],
    [`${A}\n\n\tuid=guest`, /^db:3:2: warning: "uid" is ignored outside/],
    [`${A}\nuid=guest`, /^db:2:1: warning: "uid" is ignored outside/],
    [`${A} uid= guest`, /^db:1:35: write uid=USER, with no blank/],
    [`${A} uid=#guest`, /^db:1:35: write uid=USER/],
    [`${A} uid=\u201cguest\u201d`, /^db:1:39: a typographic quote/],
    [`${A}\n\u00a0uid=guest`, /^db:2:1: a non-breaking space/],
    [`${A} speed=fast`, /^db:1:35: "fast" is not a speed, so 9600 is used/],
    [`${A} sped=300`, /^db:1:35: warning: .*did you mean "speed"/],
    [`${A} cronly=0`, /^db:1:35: warning: "cronly" is on whatever/],
    ['console=a uid=operator dev="/dev/a', /^db:1:24: warning: the quote is not closed/],
    [`${A}\nconsole=b uid=guest`, /^db:2:1: console "b" has no device/],
    [`${A}\nconsole=b/c dev=/dev/b`, /^db:2:1: "b\/c" cannot be a file's name/],
    [`${A}\nconsole=b dev=/dev/b group=g`, /^db:2:22: .*write gid=/],
  ];
  for (const [text, problem] of cases) {
    assert.match(problems(text)[0], problem);
    assert.equal(users(text), { a: 'operator' }, text);
  }
  assert.match(problems('console=a dev=/dev/a')[0], 'admits nobody');
});

test('the users of a commented-out console do not join the one before', () => {
  const text =
    'console=a dev=/dev/a uid=operator\n#console=b dev=/dev/b\n\tuid=guest\n\tspeed=300\n';
  assert.match(problems(text)[0], /^db:3:2: warning: .*commented out/);
  assert.equal(users(text), { a: 'operator' });
  // Here the comment is the entry's own earlier first line.
  const own = 'console=a dev=/dev/new\n#console=a dev=/dev/old\n\tuid=guest\n';
  assert.equal([users(own), problems(own)], [{ a: 'guest' }, []]);
});

test('a database entry brings in further files, in its order', () => {
  const dir = tempDir({
    db: 'database=\n\tfile=first\n\tfile=db\n\tfile=missing\n\tfile=first\nconsole=b dev=/dev/b gid=g\n',
    first: 'console=a dev=/dev/a gid=g\ngroup=g uid=guest\ndatabase= file=db\n',
  });
  const { consoles, files, diagnostics } = parseConsoledb(readSource(join(dir, 'db')));
  assert.equal(
    consoles.map(({ name, rights }) => name + rights.write[0].name),
    ['aguest', 'bguest'],
  );
  assert.equal(
    files,
    ['first', 'db', 'missing'].map((name) => join(dir, name)),
  );
  assert.equal(diagnostics.map(formatDiagnostic), [
    `${dir}/db:4:2: cannot read ${dir}/missing: no such file or directory`,
  ]);
});

test('a large group on many consoles is stored once, and endless expansion is refused', () => {
  const many = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('');
  const group = `group=g${many(10_000, (index) => ` uid=u${index}`)}\n`;
  const shared = parse(group + many(5000, (index) => `console=c${index} dev=/dev/c gid=g\n`));
  assert.is(new Set(shared.consoles.map(({ rights }) => rights.write)).size, 1);
  const apart = problems(
    group + many(1000, (index) => `console=c${index} dev=/dev/c gid=g uid=v${index}\n`),
  );
  assert.match(apart[0], 'expands to too much');
});

test('any text gives consoles and diagnostics, and rules that name only listed users', () => {
  const words = [
    'console=',
    'group=',
    'dev=',
    'uid=',
    'gid=',
    'speed=',
    '=',
    '"',
    '#',
    '*',
    '@',
    'a',
  ];
  const token = fc.oneof(
    {
      weight: 8,
      arbitrary: fc.constantFrom(...words, ' ', '\t', '\n', '\r', '\nconsole=a dev=a '),
    },
    { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 3 }) },
  );
  check(
    fc.property(fc.array(token, { maxLength: 60, size: 'max' }), (tokens) => {
      const text = `\n${tokens.join('')}`;
      const { consoles, diagnostics } = parse(` ${text}`);
      for (const { name } of consoles.flatMap(({ rights }) => rights.write))
        assert.ok(name !== '' && name !== '*' && !name.startsWith('@') && text.includes(name));
      assert.ok(diagnostics.every(({ place }) => place.line > 0 && place.column > 0));
    }),
    1000,
  );
});
