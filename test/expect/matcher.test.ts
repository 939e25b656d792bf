// The matcher, with output cut in every way that reads may cut it.
import fc from 'fast-check';
import { Matcher } from '../../src/expect/matcher';
import { nativeTarget, regexTarget, textTarget } from '../../src/expect/target';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const target = (wanted) =>
  typeof wanted === 'string' ? textTarget(wanted) : regexTarget(wanted.source);

/** Feeds the output `size` bytes at a time, and stops at the first outcome. */
function feed(matcher, output, size, wanted, aborts = []) {
  const [bytes, targets] = [Buffer.from(output), [wanted, aborts].map((all) => all.map(target))];
  for (let at = 0; at < bytes.length; at += size) {
    matcher.addOutput(bytes.subarray(at, at + size));
    const outcome = matcher.search(...targets);
    if (outcome) return outcome;
  }
}

const COMMAND = 'false && echo PASS\r';
// prettier-ignore
const ECHOES = [
  ['a plain one', COMMAND, 'false && echo PASS\r\n'],
  ['one after the prompt', COMMAND, '\r\nroot@box:~# false && echo PASS\r\n'],
  ['one wrapped by ash', COMMAND, 'false && echo PA\r\r\nSS\r\n'],
  ['one wrapped by ash at its start', COMMAND, 'f\r\r\nalse && echo PASS\r\n'],
  ['one wrapped by readline', COMMAND, 'false && ec\rcho PASS\r\n'],
  ['one that readline scrolls', `test -e /some/long/path || ${COMMAND}`, '\r<ath || false && echo PASS\r\n'],
  ['one that zsh redraws', COMMAND, 'f\bfalse && echo PASS\x1b[4D\x1b[32mPASS\x1b[0m\r\r\n'],
  ['one in colour', COMMAND, '\x1b[31mfalse\x1b[0m && \x1b[32mecho\x1b[0m PASS\r\n'],
  ['one that the kernel cuts', COMMAND, 'fa[    2.1] usb 1-1: new\r\n[    2.2] sda\r\nlse && echo PASS\r\n'],
  ['one that a daemon cuts', COMMAND, 'false &udevd: starting\r\n& echo PASS\r\n'],
  ['one that the kernel cuts late', 'echo PASS >x; false\r', 'echo PASS >[ 2.1] sda\r\nx; false\r\n'],
  ['one in a flood', COMMAND, '1\r\n2false && echo PASS\r\n'],
  ['one typed ahead, which comes twice', COMMAND, 'false && echo PASS\r\ndone\r\n$ false && echo PASS\r\n'],
  ['one of two lines', `cd /\r${COMMAND}`, 'cd /\r\n# false && echo PASS\r\n'],
  ["one at Python's second prompt", 'if 0:\r  print("PASS")\r', 'if 0:\r\n...   print("PASS")\r\n'],
  ["a short one at gdb's prompt", 'bt\rp PASS\r', 'bt\r\nNo stack.\r\n(gdb) p PASS\r\n'],
  ['one at a prompt that is not ASCII', `\r${COMMAND}`, '\r\n❯ false && echo PASS\r\n'],
  ['one typed in parts', ['false && echo ', 'PASS\r'], 'false && echo PASS\r\n'],
  ['one that spells out an escape', '\x1b[1mPASS\r', '^[[1mPASS\r\n'],
  ['one that spells out keys in its middle', 'a\x01\x1b[A PASS\r', 'a^A^[[A PASS\r\n'],
  ['one that spells out an interrupt', '\x03p PASS\r', '^Cp PASS\r\n'],
  ['one after an interrupt and a prompt', `\x03${COMMAND}`, '^C\r\n$ false && echo PASS\r\n'],
  ['a short one', 'PASS\n', 'PASS\r\n'],
  ['one without its return', 'echo PASS', 'echo PASS\r\n'],
];

test('an echo satisfies neither a text, a pattern nor an abort, and the answer after it does', () => {
  for (const [name, typed, echo] of ECHOES)
    for (const size of [1, 3, 1000])
      for (const wanted of ['PASS', /PAS+/]) {
        const matcher = new Matcher();
        for (const part of [typed].flat()) matcher.addTyped(Buffer.from(part));
        assert.is(feed(matcher, echo, size, [wanted], ['PASS']), undefined, `${name}, by ${size}`);
        assert.is(feed(matcher, 'PASS\r\n', size, [wanted])?.is, 'match', `${name}, by ${size}`);
      }
});

test('a line that does not echo loses nothing of its answer', () => {
  for (const [typed, answer, wanted] of [
    ['echo PASS\r', 'PASS\r\n', 'PASS'],
    ['everyone\n', 'hello everyone\n', 'hello everyone'],
    ['everyone\n', '\nhello everyone\n', /hello everyone/],
    ['you\n', 'hello you\n', 'you'],
    ['root\r', '\r\nroot@box:~# ', 'root'],
    ['$ecret\r', '\r\n$ ', /\$ $/],
    ['deadbeef\r', '\r\nPassword changed', /changed/],
    ['status all\r', 'status: ok\r\n', /status: ok/],
    ['OK?\r', 'OK\r\n', 'OK'],
    ['5\r', '1.5\r\n', /1\.5/],
    ['y', 'yes\r\n', /yes/],
    ['1', '\r\n1) Boot\r\n', /1\) Boot/],
  ])
    for (const size of [1, 1000]) {
      const matcher = new Matcher();
      matcher.addTyped(Buffer.from(typed));
      assert.is(feed(matcher, answer, size, [wanted])?.is, 'match', typed);
    }
});

test('a password is not looked for in the answers to later commands', () => {
  const matcher = new Matcher();
  matcher.addTyped(Buffer.from('root\r'));
  feed(matcher, '\r\n# ', 1, ['# ']);
  matcher.addTyped(Buffer.from('whoami\r'));
  assert.is(feed(matcher, 'whoami\r\nroot\r\n', 1, ['root']).match.before, '\n');
});

test('colours and line ends do not hide a match, and can be asked for', () => {
  const output = 'a\r\r\n\x1b]0;title\x07\x1b[1mré\x1b[0m=7\r\n10%\rOK\r\n';
  for (const [wanted, text] of [
    ['ré=7\n', 'ré=7\n'],
    ['\x1b[1mré', '\x1b[1mré'],
    ['7\r\n', '7\r\n'],
    [/^r.=\d\n/, 'ré=7\n'],
    [/^OK$/, 'OK'],
    [/\d\r\n/, '7\r\n'],
  ])
    for (const size of [1, 1000])
      assert.is(feed(new Matcher(), output, size, [wanted]).match.text, text);
});

test('what ends first wins, and an abort may begin within the last match', () => {
  const matcher = new Matcher(100);
  const { match } = feed(matcher, 'x=12\nKernel panic\nlogin:', 1000, ['login:', /(y)?=(\d+)\n/]);
  assert.equal(match, {
    index: 1,
    text: '=12\n',
    groups: [undefined, '12'],
    before: 'x',
    position: 105,
  });
  assert.is(matcher.search([target('Kernel')], [target('Kernel panic')]).is, 'match');
  assert.is(matcher.search([target('login:')], [target('Kernel panic')]).is, 'abort');
  assert.is(matcher.search([nativeTarget(/^LOGIN/i)], []).match.position, 123);
});

test("only a script's words match the server's notices, and news comes in its place", () => {
  const matcher = new Matcher(10);
  matcher.addOutput(Buffer.from('ab'));
  matcher.addNotice(Buffer.from('[down]'), 'news');
  matcher.addOutput(Buffer.from('cd'), 50);
  assert.equal(matcher.search([target('down'), target('bc')], []), { is: 'news', news: 'news' });
  assert.is(
    matcher.search([{ bytes: Buffer.from('down'), anywhere: true }], []).match.position,
    12,
  );
  assert.is(matcher.search([target('c')], []).match.position, 51);
});

test('a miss says what came last, or that only the echo had it', () => {
  const matcher = new Matcher();
  assert.is(matcher.describeMiss([target('PASS')]), 'got nothing');
  matcher.addTyped(Buffer.from(COMMAND));
  feed(matcher, 'false && echo PASS\r\n\x1b[1mno\x1b[0m\r\n# ', 5, ['PASS']);
  assert.is(matcher.describeMiss([target('PASS')]), 'got "PASS" only as an echo of what was sent');
  assert.is(matcher.describeMiss([target('FAIL')]), 'got "#"');
  assert.equal(matcher.lastLines(), ['false && echo PASS', 'no', '#']);
});

test('a match has its position and all that came before it, however the output is cut', () => {
  check(
    fc.property(
      fc.nat(9000),
      fc.integer({ min: 700, max: 70_000 }),
      fc.boolean(),
      (count, size, asText) => {
        const wanted = asText ? '\nEND' : /\nEND/;
        const { match } = feed(new Matcher(7), `${'é.END\r\n'.repeat(count)}x\r\nEND more`, size, [
          wanted,
        ]);
        assert.is(match.position, 7 + 8 * count + 6);
        assert.is(match.before.trimEnd(), `${'é.END\n'.repeat(count)}x`);
      },
    ),
    30,
  );
});

test('an abort text is among the last lines, however much follows it', () => {
  const matcher = new Matcher();
  feed(
    matcher,
    `${'boot\r\n'.repeat(50)}[1.0] Kernel panic: why\r\n${'trace\r\n'.repeat(9000)}`,
    100_000,
    ['login:'],
    ['panic'],
  );
  assert.equal(matcher.lastLines(), [
    ...Array(5).fill('boot'),
    '[1.0] Kernel panic: why',
    ...Array(9).fill('trace'),
  ]);
});
