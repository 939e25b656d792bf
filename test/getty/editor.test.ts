import { Terminal } from '@xterm/headless';
import fc from 'fast-check';
import { PromptEditor } from '../../src/getty/editor';
import { assert, test } from '../support/harness';
import { check } from '../support/property';
import { entryOf } from './support';

function type(keys, fields = 'np', secret = false) {
  const editor = new PromptEditor(entryOf(fields), secret);
  const echo = [...Buffer.from(keys)].map((byte) => editor.press(byte).echo).join('');
  return { text: editor.text, echo };
}

/** The line that a terminal shows after the prompt and the echo. */
async function screen(echo) {
  const terminal = new Terminal({ cols: 200, rows: 2, allowProposedApi: true });
  await new Promise((resolve) => terminal.write(`login: ${echo}`, resolve));
  const { active } = terminal.buffer;
  return active.getLine(0).translateToString(false, 0, active.cursorX);
}

test('erase and kill leave on the screen exactly the name', async () => {
  const keys = [
    'a',
    ' ',
    'é',
    'e\u0301',
    '\u0301',
    '漢',
    '\x7f',
    '\b',
    '\x15',
    '\x17',
    '\x1b[A',
    '\x01',
  ];
  await check(
    fc.asyncProperty(fc.array(fc.constantFrom(...keys), { maxLength: 20 }), async (typed) => {
      const { text, echo } = type(typed.join(''));
      assert.is(await screen(echo), `login: ${text}`);
    }),
    60,
  );
});

test('a combining mark after an erase has nothing to join, and is dropped', () => {
  assert.equal(type('aa\x7f\u0301'), { text: 'a', echo: 'aa\b \b' });
});

test('erase takes a whole character, the first one too', () => {
  assert.equal(type('é\x7f\x7f漢\bab'), { text: 'ab', echo: 'é\b \b漢\b \b\b \bab' });
  assert.is(type('one two  \x17three').text, 'one three');
});

test('# and @ are letters of a name unless er and kl say otherwise', () => {
  assert.is(type('user#1@domain').text, 'user#1@domain');
  assert.is(type('wrong@usx#er', 'np:er=#:kl=@').text, 'user');
  assert.is(type('xerxes', 'np:er=x').text, 'xerxes');
});

test('a printing terminal is shown what was erased', () => {
  assert.is(type('ab\x7f', 'np:pe').echo, 'ab\\b/');
});

test('arrow keys, function keys and a terminal’s answers leave no litter', () => {
  const sequences = [
    '[A',
    'OB',
    '[1;5C',
    '[3~',
    '[[A',
    '[24;80R',
    '[200~',
    ']11;rgb:0/0\x07',
    'P1+r\x1b\\',
    '',
  ];
  for (const sequence of sequences) {
    assert.equal(type(`ro\x1b${sequence}ot`), { text: 'root', echo: 'root' });
  }
});

test('ig drops spaces and all that is not ASCII', () => {
  assert.is(type('a b\té~', 'np:ig').text, 'ab~');
});

test('without np the top bit is parity', () => {
  assert.is(type(Buffer.from('726f6ff4ff74', 'hex'), 'ep').text, 'root');
});

test('a name that is too long is no name, until it has been erased back', () => {
  assert.is(type('a'.repeat(255)).text.length, 255);
  assert.is(type('a'.repeat(256)).text, undefined);
  assert.is(type(`${'a'.repeat(254)}éb\x7f`).text, undefined);
  assert.is(type(`${'a'.repeat(257)}\x7f\x7f`).text.length, 255);
  assert.is(type(`${'a'.repeat(999)}\x15root`).text, 'root');
});

test('a password is edited but never echoed', () => {
  assert.equal(type(' p\tä x\x7f', 'np:ig', true), { text: ' p\tä ', echo: '' });
});

test('no bytes make a name with anything but visible text in it', () => {
  const nasty = fc
    .constantFrom('\u0085', '\u202e', '\u200b', '\x1b')
    .map((text) => [...Buffer.from(text)]);
  const pieces = fc.array(fc.oneof(nasty, fc.array(fc.nat(255))));
  check(
    fc.property(pieces, (bytes) => {
      const { text = '' } = type(bytes.flat());
      assert.not.match(text, /[\p{Cc}\p{Cf}\p{Cs}]/u);
    }),
  );
});
