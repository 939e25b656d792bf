import { parseChatScript } from '../../../src/config/gettytab/chat-script';
import { assert, test } from '../../support/harness';
import { raw } from './support';

function words(script, syntax) {
  const show = (part) => (part === 'pause' ? '<pause>' : part.toString('latin1'));
  return parseChatScript(script, syntax).steps.map((step) =>
    step.kind === 'expect' ? show(step.bytes) : step.parts.map(show).join(''),
  );
}

test('words alternate between expect and send, and "" is empty', () => {
  const { steps, flaws } = parseChatScript(' ""\tATZ  OK ');
  assert.equal([steps.map(({ kind }) => kind), flaws], [['expect', 'send', 'expect'], []]);
  assert.equal(words(`"" ATZ ''`), ['', 'ATZ', '']);
});

test("the manual's escapes work as written, and doubled in a gettytab", () => {
  const script = raw`"" \a\b\n\e\f\p\r\S\s\t\x0d\x7g\0101\015\xff\0`;
  const expected = ['', '\x07\b\n\x1b\f<pause>\r  \t\r\x07gA\r\xff\0'];
  assert.equal(words(script, 'plain'), expected);
  assert.equal(words(script, 'gettytab'), expected);
  assert.equal(words(script.replaceAll('\\', '\\\\'), 'gettytab'), expected);
});

test("a gettytab's own escapes work in its scripts", () => {
  const script = raw`login\072 ^C\E\0721 AT\\N3 AT\\\\r\^`;
  assert.equal(words(script, 'gettytab'), ['login:', '\x03\x1b:1', 'AT\\N3', 'AT\\r^']);
});

test('on its own, a script has plain carets and \\\\ for a backslash', () => {
  assert.equal(words(raw`^C a\\n`), ['^C', 'a\\n']);
});

test('quotes group words, and are plain characters inside a word', () => {
  const script = raw`'$ ' "echo \"a b\"\r" AT+X="y" it's`;
  assert.equal(words(script), ['$ ', 'echo "a b"\r', 'AT+X="y"', "it's"]);
});

test('mistakes are found at their place', () => {
  const found = parseChatScript(raw`a\p \q \xz "open`).flaws;
  assert.equal(
    found.map(({ severity, index }) => `${severity} ${index}`),
    ['error 1', 'error 4', 'error 7', 'warning 11'],
  );
  assert.match(parseChatScript('\u201c\u201d AT').flaws[0].message, 'typographic quote');
});
