import fc from 'fast-check';
import { InputError } from '../../../src/config/diagnostic';
import { CAPABILITIES } from '../../../src/config/gettytab/capabilities';
import { parseChatScript } from '../../../src/config/gettytab/chat-script';
import { checkGettytab } from '../../../src/config/gettytab/check';
import {
  addClass,
  removeClass,
  setCapability,
  unsetCapability,
} from '../../../src/config/gettytab/edit';
import { formatValue } from '../../../src/config/gettytab/format';
import { resolveClass } from '../../../src/config/gettytab/resolve';
import { encodeSource, linesOf } from '../../../src/config/source';
import { assert, test } from '../../support/harness';
import { check } from '../../support/property';
import { given, raw, resolve, sourceOf, tableOf } from './support';

const joined = (part, maxLength) =>
  fc.array(part, { maxLength, size: 'max' }).map((parts) => parts.join(''));

// prettier-ignore
const scraps = joined(fc.constantFrom(
  ':', ':', ':', '\n', '\n', '\\\n', '\\', '\r', '\t', ' ', '#', '=', '@', '|', '^', '"', '0', '9', 'x',
  'a', '\na:', '\nb:', 'default', 'tc=a', 'tc=b', 'sp#', 'sp#1', 'lm=', 'ic=', 'np', 'ht', '\u00a0', '😀',
), 40);

// prettier-ignore
const field = fc.constantFrom('sp#300', 'sp@', 'to#0x10', 'ht', 'ht@', 'lm=a b ', 'lm=x\\\n  y', 'lm@', raw`qu=^\:nc`, 'zz', 'sp=1', 'tc=base');
// prettier-ignore
const separator = fc.constantFrom(':', ':', '::', ':\\\n\t:', ':\\ \n  ', '\\\n\t:', ':\\\n# note\n\t:', ':\\\n#\t:sp#1:\\\n\t:');
const entry = (name) =>
  fc
    .tuple(
      joined(
        fc.tuple(separator, field).map((pair) => pair.join('')),
        6,
      ),
      fc.constantFrom(':', '', ': '),
    )
    .map(([fields, end]) => `${name}${fields}${end}\n`);
const files = fc
  .tuple(entry('other'), entry('a|alias'), entry('last'), fc.boolean(), fc.boolean())
  .map(([other, a, last, crlf, final]) => {
    const text = `# top\ndefault:to#9:lm=d:\nbase:sp#5:ht:\n\n${other}${a}# between\n${last}`;
    return (final ? text : text.slice(0, -1)).replaceAll('\n', crlf ? '\r\n' : '\n');
  });

const bytes = fc.oneof(fc.uint8Array(), scraps).map((content) => Buffer.from(content));
const assignments = fc.oneof(
  fc.tuple(fc.constantFrom('speed', 'timeout'), fc.nat(1_000_000)),
  fc.tuple(fc.constant('hasTabs'), fc.constant(true)),
  fc.tuple(fc.constantFrom('prompt', 'banner'), bytes),
  fc.tuple(fc.constant('quitCharacter'), fc.nat(254)),
);

const comments = (text) => text.split(/\r?\n/).filter((line) => line.startsWith('#'));

function assertOnlyChanged(before, after, property, value) {
  const expected = Object.entries({ ...given(before), [property]: value });
  assert.equal(given(after), Object.fromEntries(expected.filter(([, v]) => v !== undefined)));
  assert.equal(comments(after), comments(before));
  const [start, end] = [before.indexOf('a|alias'), before.indexOf('# between')];
  assert.ok(after.startsWith(before.slice(0, start)) && after.endsWith(before.slice(end)));
  assert.is(/[^\r]\n/.test(after), /[^\r]\n/.test(before));
}

test('no input makes the loader or the checker throw, and every place is in the file', () => {
  const property = fc.property(bytes, (content) => {
    const table = tableOf(content);
    const lines = linesOf(table.source);
    for (const name of [...table.byName.keys(), 'missing']) resolveClass(table, name);
    for (const { place } of checkGettytab(table)) {
      assert.ok(place.column >= 1 && place.column <= lines[place.line - 1].text.length + 1);
    }
  });
  check(property, 1000);
});

test('set changes only its value', () => {
  const property = fc.property(files, assignments, (text, [name, value]) => {
    const after = setCapability(sourceOf(text), 'a', CAPABILITIES[name].code, value);
    const expected = Buffer.isBuffer(value) ? value.toString('latin1') : value;
    assertOnlyChanged(text, encodeSource(after).toString(), name, expected);
    assert.is(setCapability(after, 'a', CAPABILITIES[name].code, value).text, after.text);
  });
  check(property, 500);
});

test('unset changes only its value', () => {
  const property = fc.property(files, assignments, (text, [name]) => {
    const after = unsetCapability(sourceOf(text), 'a', CAPABILITIES[name].code);
    assertOnlyChanged(text, after.text, name, undefined);
  });
  check(property, 500);
});

test('adding and removing a class leaves the file as it was, with a final line end', () => {
  const property = fc.property(files, (text) => {
    const after = removeClass(addClass(sourceOf(text), 'new', { from: 'a' }), 'new').text;
    assert.is(after.replace(/\r?\n$/, ''), text.replace(/\r?\n$/, ''));
  });
  check(property);
});

test('on any text at all, an edit either takes effect or is refused', () => {
  const property = fc.property(scraps, scraps, fc.boolean(), (before, after, setting) => {
    const source = sourceOf(`${before}\n\na:${after}`);
    fc.pre(!resolve(source.text).fallback);
    try {
      const { text } = setting
        ? setCapability(source, 'a', 'lm', 'new')
        : unsetCapability(source, 'a', 'lm');
      assert.is(given(text).prompt, setting ? 'new' : undefined);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  check(property, 500);
});

test('a chat script means the same after being shown, and after being set from that', () => {
  const meaning = (steps) => steps.map((step) => step.parts ?? step.bytes);
  const word = bytes.map((content) => content.toString('hex').replace(/../g, '\\x$&') || '""');
  const property = fc.property(fc.array(word, { maxLength: 4 }), (words) => {
    const { steps } = parseChatScript(words.join(' '));
    const shown = formatValue(CAPABILITIES.initChat, steps);
    assert.equal(meaning(parseChatScript(shown).steps), meaning(steps));
    const { text } = setCapability(sourceOf('a:'), 'a', 'ic', shown);
    assert.equal(meaning(resolve(text).entry.initChat), meaning(steps));
  });
  check(property);
});
