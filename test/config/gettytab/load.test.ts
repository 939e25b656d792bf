import { CAPABILITIES } from '../../../src/config/gettytab/capabilities';
import { MAX_CONTINUATION_DEPTH } from '../../../src/config/gettytab/expand';
import { MAX_PIECES } from '../../../src/config/gettytab/parse';
import { assert, test } from '../../support/harness';
import { given, problems, raw, resolve, tableOf } from './support';

test('no two capabilities share a name', () => {
  const codes = Object.values(CAPABILITIES).map(({ code }) => code);
  assert.is(new Set(codes).size, codes.length);
});

test('every alias finds the entry, and the first entry of a name wins', () => {
  const text = 'a|b|A long name @ 300:sp#300:\nb|c:sp#600:\n';
  const speeds = ['a', 'b', 'A long name @ 300', 'c'].map((name) => given(text, name).speed);
  assert.equal(speeds, [300, 300, 300, 600]);
});

test('numbers are decimal, octal or hex', () => {
  const expected = { speed: 9600, controlFlags0: 0o45400, inputFlags0: 0xcb00, timeout: 0 };
  assert.equal(given('a:sp#9600:c0#045400:i0#0XcB00:to#0:'), expected);
});

test('strings take carets, octal and letter escapes', () => {
  const { banner } = given(raw`a:im=^A^?^[\E\e\r\N\t\b\f\72\072\c\\\^\0\3771:`);
  assert.is(banner, '\x01\x7f\x1b\x1b\x1b\r\n\t\b\f:::\\^\0\xff1');
});

test('a control character is its first byte, and empty or 0377 switches it off', () => {
  assert.equal(given(raw`a:qu=^\:er=#:in=:su=\377:pc=\377:`), {
    eraseCharacter: 35,
    interruptCharacter: 0,
    quitCharacter: 0x1c,
    suspendCharacter: 0,
    padCharacter: 0xff,
  });
});

test('bytes that are not UTF-8 stay as they are', () => {
  assert.is(
    given(Buffer.from('a:im=\xe9\xff\xc3\xa9\x80:', 'latin1')).banner,
    '\xe9\xff\xc3\xa9\x80',
  );
});

test('a value that is not given is the built-in one, and can be told from a given one', () => {
  const { entry } = resolve('a:to#0:');
  assert.equal([entry.chatTimeout, entry.speed, String(entry.prompt)], [10, undefined, 'login: ']);
  assert.equal(Object.keys(entry.given), ['timeout']);
});

test('what comes before tc= overrides it, what comes after fills gaps, and default is last', () => {
  const text = 'a:sp#1:tc=b:to#1:de#1:tc=c:\nb:sp#2:to#2:\nc:to#3:pf#3:\ndefault:pf#4:ct#4:';
  assert.equal(given(text), { speed: 1, chatTimeout: 4, delay: 1, promptFlush: 3, timeout: 2 });
});

test('each value remembers its file, line and entry', () => {
  const { entry } = resolve('default:np:\n\nb|other:\\\n\t:ht:sp#300:\na:tc=other:\n');
  assert.equal(entry.given.speed, { file: 'tab', line: 4, column: 6, entry: 'b' });
  assert.equal(entry.given.noParity, { file: 'tab', line: 1, column: 9, entry: 'default' });
});

test('@ cancels what tc= and default give, but after = it is a value', () => {
  const text =
    'default:ce:lm=x:\nb:sp#300:to#5:\na:ce@:lm@:sp@:to#@:kl=@:he=@@@#:tc=b:tc@:tc=gone:';
  assert.equal(given(text), { killCharacter: 64, hostnameEdit: '@@@#' });
});

test("a class's parity is not mixed with that of default", () => {
  assert.equal(given('default:np:\na:ep:'), { evenParity: true });
  assert.equal(given('default:np:\na:ep@:'), { noParity: true });
});

test('a field with an error is skipped and the rest of the entry counts', () => {
  const text = 'default:sp#300:\na:sp=9600:sp#115,200:zz:to#9999999999:np:';
  assert.equal(given(text), { speed: 300, noParity: true });
  assert.is(resolve(text).diagnostics.length, 4);
  assert.is(resolve(text).fallback, undefined);
});

test('a missing or broken class falls back to default, which then logs nobody in', () => {
  for (const rest of ['', 'a:sp#1:al@:tc=gone:', 'a:sp#1:tc=a:']) {
    const text = `default:sp#300:al=guest:\n${rest}`;
    const { entry, fallback, diagnostics } = resolve(text);
    assert.equal([entry.name, given(text)], ['default', { speed: 300 }]);
    assert.ok(diagnostics.includes(fallback));
  }
});

test('a broken default keeps what is sound in it', () => {
  assert.equal(given('default:np:tc=gone:\na:sp#300:'), { speed: 300, noParity: true });
});

test('a loop is reported with its chain', () => {
  const { fallback } = resolve('a:tc=b:\nb:tc=c:\nc:tc=b:\n');
  assert.match(fallback.message, 'b -> c -> b');
  assert.is(fallback.place.line, 3);
});

const chain = (length, link) =>
  Array.from({ length }, (_, i) => `e${i}:${link(`tc=e${i + 1}:`)}\n`).join('') +
  `e${length}:np:\n`;

test('tc= goes as deep as its limit and no deeper, however long the chain', () => {
  const once = (field) => field;
  assert.equal(given(chain(MAX_CONTINUATION_DEPTH, once), 'e0'), { noParity: true });
  assert.match(resolve(chain(MAX_CONTINUATION_DEPTH + 1, once), 'e0').fallback.message, 'deeper');
  assert.match(resolve(chain(20_000, once), 'e0').fallback.message, 'limit of 32');
});

test('an entry that multiplies at each level is refused', () => {
  const text = chain(30, (field) => field.repeat(4));
  assert.match(resolve(text, 'e0').fallback.message, 'limit of 10000 fields');
});

test('a file with too many fields says so', () => {
  const table = tableOf(`a:np:\nb${':np'.repeat(MAX_PIECES)}`);
  assert.match(table.diagnostics[0].message, `limit of ${MAX_PIECES} names and fields`);
  assert.equal([...table.byName.keys()], ['a']);
});

const CLEAN = 'default:np:\n\na|alias:\\\n\t:sp#300:lm=Name\\072 :\\\n\t:tc=b:\nb:\\\n\t:to#5:\n';
const FORMS = {
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
  'a Latin-1 comment': Buffer.from(`# caf\xe9\n${CLEAN}`, 'latin1'),
  'no final newline': CLEAN.trimEnd(),
  'no final colons': CLEAN.replaceAll(':\n', '\n'),
  'no colons before the backslashes': CLEAN.replaceAll(':\\\n', '\\\n'),
  'no colons after the indentation': CLEAN.replaceAll('\t:', '\t'),
  'blanks after the backslashes': CLEAN.replaceAll('\\\n', '\\ \t\n'),
  'blanks at the line ends': CLEAN.replaceAll('\n', ' \n'),
  'spaces for tabs': CLEAN.replaceAll('\t', '    '),
  'comments inside entries': CLEAN.replaceAll('\\\n', '\\\n# note: al=guest\n\t# more\n'),
  'fields commented out': CLEAN.replaceAll('\\\n', '\\\n#\t:al=guest:\\\n'),
  'an entry commented out by its first line': `#old:\\\n\t:sp#1:\\\n\t:al=guest:\n${CLEAN}`,
  'a last line commented out': CLEAN.replace(':tc=b:\n', ':tc=b:\\\n#\t:al=guest:\n'),
};

for (const [form, content] of Object.entries(FORMS)) {
  test(`a file with ${form} reads as the clean one`, () => {
    assert.equal(given(content), { speed: 300, noParity: true, prompt: 'Name: ', timeout: 5 });
    assert.equal(problems(content), []);
  });
}

test('a stray backslash neither swallows the next entry nor gains its fields', () => {
  const text = '# note \\\na:np:\\\nauto:\\\n\t:al=guest:\n';
  assert.equal([given(text), given(text, 'auto')], [{ noParity: true }, { autoLogin: 'guest' }]);
});

test('a string may run over several lines, even lines that start with #', () => {
  assert.is(given('a:im=\\\n####\\n\\\n# hi\\n\\\n  there:np:').banner, '####\n# hi\n  there');
});

test('a # before one field takes out that field, and a remark sets nothing', () => {
  assert.equal(given('a:#sp#300:np: # tried this: al=guest'), { noParity: true });
});
