import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { checkOnThisMachine } from '../../../src/cli/tab/machine-checks';
import { checkWriters } from '../../../src/config/gettytab/check-files';
import { assert, tempDir, test } from '../../support/harness';
import { problems, raw, tableOf } from './support';

// Each text has exactly one problem, whose message starts as shown.
// prettier-ignore
const MISTAKES = [
  ['a:sp=9600:', '1:3: "sp" is a number: write sp#9600, not sp=9600'],
  ['a:tt#100:', '1:3: "tt" is a string: write tt=100, not tt#100'],
  ['a:np=yes:', '1:3: "np" takes no value'],
  ['a:sp9600:', '1:5: "sp" needs a #: write sp#9600'],
  ['a:sp #9600:', '1:5: a blank follows the name: write sp#9600'],
  ['a:ps#9600:', '1:3: "ps" takes no value'],
  ['a:SP#9600:', '1:3: "SP" is no capability: did you mean "sp"'],
  ['a:speed#9600:', '1:3: "speed" is no capability: did you mean "sp"'],
  ['a:ml=x:', '1:3: "ml" is no capability: did you mean "lm"'],
  ['a:sp#09600:', '1:7: a leading 0 means octal, which has no 8 or 9: write sp#9600'],
  ['a:to#-1:', '1:6: "to" needs a whole number'],
  ['a:to#30s:', '1:8: "to" needs a whole number'],
  ['a:to#3000000:', '1:6: "to" is too large'],
  [raw`a:im=\400:`, raw`1:6: \400 is more than a byte`],
  [raw`a:im=a\x1b:`, raw`1:7: warning: \x is no escape`],
  [raw`a:lm=login\: :`, '1:11: warning: a backslash does not protect a colon'],
  ['a:he=(www:', '1:6: "he" has a ( but is no regular expression (unterminated group)'],
  ['a:er=ab:', '1:6: warning: only the first byte'],
  ['a:np: # note', '1:7: warning: a comment cannot follow a field'],
  ['a:np: # note: al=guest', '1:7: warning: a comment cannot follow a field'],
  ['a:tc=stf:\nstd:', '1:3: there is no class "stf": did you mean "std"?'],
  ['a:nx=gone:', '1:6: there is no class "gone"'],
  ['a:tc=b:\nb:tc=a:\nc:tc=a:', '2:3: tc= makes a loop (a -> b -> a)'],
  ['a:np:\na:ht:', '2:1: "a" names an earlier entry, which shadows this one'],
  ['a:np:\nb|a:ht:', '2:3: warning: "a" names an earlier entry, which shadows this name'],
  ['a:sp#1:sp#2:', '1:8: warning: "sp" is shadowed by sp#1 on line 1'],
  ['b:sp#1:\na:tc=b:sp#2:', '2:8: warning: "sp" is shadowed by sp#1 on line 1, which comes first: move it before'],
  ['b:\na:tc@:tc=b:', '2:7: warning: the tc@ before this'],
  ['a:c1#0:l1#0:', '1:3: a partial flag set is ignored: add i1, o1'],
  [raw`a:ic="" AT\q:`, raw`1:11: \q is no chat escape`],
  ['a:ac=RING \\\n\tATA\\r OK\\p:', raw`2:10: \p stands in a string to expect`],
  ['default:al=guest:\na:np:', '1:9: warning: "al" in default'],
  ['m:ac=RING:\na:al=guest:tc=m:', '2:3: warning: "al" on the modem class "a"'],
  ['a:al=@:', '1:6: warning: this gives "al" the value @: write al@'],
  ['a:al=-f:', '1:6: "-f" cannot be a user'],
  ['a:ev=A=1,B:', '1:6: warning: "B" sets no variable'],
  ['a:mb:', '1:3: warning: "mb" does nothing'],
  ['a:ds=^Y:', '1:3: warning: "ds" does nothing'],
  ['a:pl:', '1:3: warning: "pl" does nothing alone: add pp'],
  ['b:np:\na:ep:tc=b:', '2:3: warning: "ep" does nothing beside "np": add np@'],
  ['a:\n\t:np:', '2:2: this line belongs to no entry'],
  ['a:\n\tsp#300:', '2:2: "sp#300" is read as the name of a class'],
  ['a:np:\\\nnext:ht:', "1:6: warning: BSD's getty would join"],
  ['a:\u00a0np:', '1:3: a non-breaking space'],
  ['a:\\\n\u00a0\u00a0:np:', '2:1: a non-breaking space'],
  ['a:ic=\u201c\u201d AT:', '1:6: warning: a typographic quote'],
];

for (const [text, expected] of MISTAKES) {
  test(`check explains ${JSON.stringify(text)}`, () => {
    const start = (message) => message.slice('tab:'.length, 'tab:'.length + expected.length);
    assert.equal(problems(text).map(start), [expected]);
  });
}

test('a binary file is given up on after a few entries', () => {
  const table = tableOf('\x01\x02:\x03:\n'.repeat(10_000));
  assert.is(table.definitions.length, 50);
  assert.match(table.diagnostics[0].message, 'this is no text file');
});

test('retired capabilities and ordinary idioms give nothing to report', () => {
  const text = [
    raw`default:cb:lc:uc:fd#1:nd#1:cd#1:bd#1:td#1:ff#1:np:im=\r\n%h \342\200\224 “hi”:`,
    'words:c0#0:i0#0:',
    'whole:l0#0:o0#0:tc=words:',
    'derived:c0@:tc=whole:',
    'even|Even parity – old:ep:nx=default:lm@:kl=@:he=@:',
  ];
  assert.equal(problems(text.join('\n')), []);
});

test('a missing lo is an error, and a missing pp a warning', () => {
  const found = checkOnThisMachine(
    tableOf('a:lo=/gone:pp=/gone:\nb:lo=/bin/sh -l:\nc:lo=/bin/sh:\nd:lo=/etc:\ndefault:np:'),
  );
  assert.equal(
    found.map(({ severity, place }) => `${severity} ${place.line}`),
    ['error 1', 'warning 1', 'error 2', 'error 4'],
  );
  assert.match(found[2].message, 'takes no arguments');
});

test('a file or folder that others may write gets a warning', () => {
  const dir = tempDir({ tab: '' });
  const path = join(dir, 'tab');
  chmodSync(path, 0o644);
  assert.equal(checkWriters(path), []);
  chmodSync(path, 0o646);
  chmodSync(dir, 0o777);
  const fixes = checkWriters(path).map(({ message }) => message.split(': ')[1]);
  assert.equal(fixes, [`chmod o-w ${path}`, `chmod o-w ${dir}`]);
});
