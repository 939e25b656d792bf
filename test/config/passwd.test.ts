import fc from 'fast-check';
import { credentialFor, parsePasswd } from '../../src/config/passwd';
import { decodeSource } from '../../src/config/source';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const parse = (text) => parsePasswd(decodeSource('passwd', text));
const lookUp = (text, user) => {
  const credential = credentialFor(parse(text), user);
  return credential.hash ?? credential.kind;
};

test('fields are trimmed, and an indented line continues the one before across comments', () => {
  const text = '# site\n operator : $6$a$b \t\n\nwatcher\n  # why\n\t:\n  *passwd*\nguest:\n';
  const users = ['operator', 'watcher', 'guest', 'Guest', '# site'];
  assert.equal(
    users.map((user) => lookUp(text, user)),
    ['$6$a$b', 'system', 'none', 'locked', 'locked'],
  );
  assert.equal(parse(text).diagnostics, []);
});

test('the first entry that fits is final, and those that it hides are pointed out', () => {
  const text = 'operator:$6$first\noperator:$6$second\n*any*:$6$all\nwatcher:$6$late\n';
  assert.equal(
    ['operator', 'watcher', 'guest'].map((user) => lookUp(text, user)),
    ['$6$first', '$6$all', '$6$all'],
  );
  assert.equal(
    parse(text).diagnostics.map(({ severity, place }) => [severity, place.line]),
    [
      ['warning', 2],
      ['warning', 4],
    ],
  );
});

test('a damaged entry locks its user, who does not fall through to *any*', () => {
  for (const [entry, message] of [
    ['guest', 'no colon'],
    ['guest s3cret', 'no colon'],
    ['guest::s3cret', 'second colon'],
    ['guest:s3cret\n watcher:x', 'second colon'],
    ['guest:s3\n cret', 'one piece'],
    ['guest:\u00a0', 'non-breaking space'],
    ['guest\u00a0:s3cret', 'non-breaking space'],
    ['\u200bguest:s3cret', 'zero-width space'],
    ['guest:\u201cs3cret\u201d', 'typographic quote'],
  ]) {
    const text = `${entry}\n*any*:\n`;
    assert.is(lookUp(text, 'guest'), 'locked', entry);
    const [diagnostic] = parse(text).diagnostics;
    assert.match(diagnostic.message, message);
    assert.not.match(diagnostic.message, 's3');
  }
});

test('a file from Windows reads the same', () => {
  assert.is(lookUp(Buffer.from('\ufeffguest:hash\r\n', 'utf16le'), 'guest'), 'hash');
});

test('no text throws, and only a field with nothing in it means no password', () => {
  const piece = fc.constantFrom(
    'a',
    'b',
    ':',
    ' ',
    '\t',
    '\n',
    '\r',
    '#',
    '*any*',
    '\u00a0',
    '\f',
    '\0',
  );
  check(
    fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
      const text = `#\n${pieces.join('')}`;
      if (lookUp(text, 'a') === 'none') assert.match(text, /:[ \t]*([\r\n]|$)/);
    }),
    2000,
  );
});
