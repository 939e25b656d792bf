import {
  addClass,
  removeClass,
  setCapability,
  setField,
  unsetCapability,
} from '../../../src/config/gettytab/edit';
import { encodeSource } from '../../../src/config/source';
import { assert, test } from '../../support/harness';
import { raw, sourceOf } from './support';

const set = (text, code, value) => setCapability(sourceOf(text), 'a', code, value).text;
const unset = (text, code, options) => unsetCapability(sourceOf(text), 'a', code, options).text;

test('set changes a value where it stands', () => {
  const text = '# top\r\na:\\ \r\n# note\r\n  :np:sp#300:\\\r\n  :ht';
  assert.is(set(text, 'sp', 9600), text.replace('300', '9600'));
  assert.is(set('a:sp=300:', 'sp', 300), 'a:sp#300:');
  assert.is(set('a:np@:', 'np', true), 'a:np:');
});

test('set adds a value at the end, or before the first tc=', () => {
  assert.is(set('a:\\\n\t:np:\n', 'sp', 1), 'a:\\\n\t:np:sp#1:\n');
  assert.is(set('a', 'np', true), 'a:np');
  assert.is(set('a:np:tc=b:tc=c:', 'sp', 1), 'a:np:sp#1:tc=b:tc=c:');
  assert.is(set('a:tc=b:sp#2:\nb:sp#3:', 'sp', 1), 'a:sp#1:tc=b:\nb:sp#3:');
});

test('set escapes what the file would misread', () => {
  assert.is(set('a:', 'lm', 'N: ^\\\r\n\x01é'), raw`a:lm=N\072 \^\\\r\n\001é:`);
  assert.is(set('a:', 'im', Buffer.of(0xff, 0x31)), raw`a:im=\3771:`);
  assert.is(set('a:', 'er', '^H'), 'a:er=^H:');
  assert.is(set('a:', 'er', 0x7f), 'a:er=^?:');
  assert.is(set('a:', 'ic', raw`"" AT^X\p\r ogin:`), raw`a:ic="" AT\^X\p\r ogin\072:`);
});

test('a value at the end of a line neither continues it nor takes in its blanks', () => {
  assert.is(set('a:np\nb:', 'lm', '\\'), 'a:np:lm=\\\\:\nb:');
  assert.is(set('a:np  \n', 'lm', 'x'), 'a:np:lm=x:  \n');
});

test('a comment in the midst of a replaced value survives', () => {
  assert.is(set('a:lm=x\\\n# note\ny:np:', 'lm', 'z'), 'a:lm=z:\\\n# note\n\t:np:');
});

test('the encoding survives', () => {
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const latin1 = (text) => Buffer.from(`# caf\xe9\n${text}`, 'latin1');
  for (const encode of [utf16, latin1]) {
    assert.equal(encodeSource(setField(sourceOf(encode('a:')), 'a', 'np')), encode('a:np:'));
  }
});

test('set refuses what would not work', () => {
  assert.throws(() => set('a:', 'sp', '9600'), /write sp#9600/);
  assert.throws(() => set('a:', 'sp', 1.5), /whole number/);
  assert.throws(() => set('a:', 'spp', 1), /did you mean "sp"/);
  assert.throws(() => set('a:', 'lm=x', true), /no capability/);
  assert.throws(() => set('b:', 'np', true), /there is no class "a"/);
  assert.throws(() => setField(sourceOf('a:'), 'a', 'lm=x:al=guest'), /cannot hold a colon/);
});

test('unset removes a value, with its line if it is alone there', () => {
  assert.is(unset('a:np:sp#1:ht:sp#2:', 'sp'), 'a:np:ht:');
  assert.is(unset('a:\\\n\t:sp#1:\\\n\t:np:\n', 'sp'), 'a:\\\n\t:np:\n');
  assert.is(unset('a:\\\n\t:np:\\\n\t:sp#1:\nb:\n', 'sp'), 'a:\\\n\t:np:\nb:\n');
  assert.is(unset('a:spp#1:np:', 'spp'), 'a:np:');
  assert.is(unset('a:np:', 'sp'), 'a:np:');
});

test('unset cancels what the class would inherit, unless asked to inherit', () => {
  assert.is(unset('a:tc=b:\nb:np:', 'np'), 'a:np@:tc=b:\nb:np:');
  assert.is(unset('a:sp#1:ht:\ndefault:sp#2:', 'sp'), 'a:sp@:ht:\ndefault:sp#2:');
  assert.is(unset('a:sp@:ht:\ndefault:sp#2:', 'sp', { inherit: true }), 'a:ht:\ndefault:sp#2:');
});

test("add appends an entry with the file's line ends", () => {
  const add = (text, names, from) => addClass(sourceOf(text), names, { from }).text;
  assert.is(add('a:\r\nb:', 'c|d', 'a'), 'a:\r\nb:\r\nc|d:\\\r\n\t:tc=a:\r\n');
  assert.is(add('a:np:\\\n', 'c'), 'a:np:\\\n\nc:\n');
  assert.is(add('', 'c'), 'c:\n');
  assert.throws(() => add('a|b:', 'c|b'), /there is a class "b" already/);
  assert.throws(() => add('a:', 'c', 'gone'), /no class "gone"/);
  for (const name of ['', '#c', 'c:al=guest', 'c\nd', ' c', 'c\\']) {
    assert.throws(() => add('a:', name), /cannot name a class/);
  }
});

test('remove takes the entry and leaves the comments', () => {
  const text = 'b:\n# about a\na:\\\n# inside\n\t:nx=a:\n\nc:\n';
  assert.is(removeClass(sourceOf(text), 'a').text, 'b:\n# about a\n# inside\n\nc:\n');
});

test('remove refuses a class that others use, and names them', () => {
  const source = sourceOf('default:\na|alias:\nb:tc=alias:\nc:nx=a:\n');
  assert.throws(() => removeClass(source, 'a'), /used by b \(tc\), c \(nx\)/);
  assert.throws(() => removeClass(source, 'default'), /used by a\|alias, b, c/);
});
