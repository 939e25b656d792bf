// What `tab set` takes, what it says of an edit, and the warnings of `check`.
import { join } from 'node:path';
import { checkSite } from '../../src/cli/check/all-files';
import { assign, unassign } from '../../src/cli/tab/assign';
import { effectsOf, idleFields } from '../../src/cli/tab/effects';
import { problemsOf } from '../../src/cli/tab/problems';
import { resolveClass } from '../../src/config/gettytab/resolve';
import { decodeSource } from '../../src/config/source';
import { builtInGettytab, tableOf } from '../../src/getty/classes';
import { assert, GETTYPLEX, tempDir, test } from '../support/harness';
import { gettyplex, startOnPty } from '../support/peers';

const sourceOf = (text) => decodeSource('gettytab', text);
const set = (source, name, ...words) => assign(source, name, words, {});

test('speeds, framings and modes become the capabilities for them', () => {
  const results = {
    57600: 'sp#57600',
    'sp=300': 'sp#300',
    'speed 300 baud': 'sp#300',
    'baud=300': 'sp#300',
    'ispeed 75': 'is#75',
    '8N1': '',
    '8n2': 'sb',
    '7E1': 'ep',
    '9600,7-O-2': 'sp#9600:op:sb',
    '115200n8r': 'sp#115200:hw',
    '8E1': 'ms=parenb',
    '7N1': 'ms=cs7',
    '7E1 8N1': '',
    oddp: 'op',
    'cstopb crtscts': 'sb:hw',
    'RTS/CTS': 'hw',
    xonxoff: 'xo',
    'clocal -hupcl -echo': 'nc:hc:ec',
    '-iexten tostop': 'ms=-iexten tostop',
    'erase ^H': 'er=^H',
    'intr undef': 'in=',
    'hw=yes': 'hw',
  };
  for (const [words, fields] of Object.entries(results)) {
    const { text } = set(sourceOf('default:np:\na:\n'), 'a', ...words.split(' '));
    assert.is(text.split('\n')[1], `a:${fields}${fields && ':'}`, words);
  }
  const inherited = sourceOf('b:np:hw:os#300:\na:tc=b:\n');
  assert.match(
    set(inherited, 'a', '7E1', '-crtscts', '9600').text,
    'a:ep:np@:hw@:sp#9600:os@:tc=b:',
  );
  assert.match(unassign(inherited, 'b', ['crtscts'], {}).text, 'b:np:os#300:');
  assert.throws(() => set(inherited, 'a', 'crtscst'), /did you mean "crtscts"/);
  assert.throws(() => set(inherited, 'a', '9N1'), /is not a framing/);
});

test('all that tab show prints can be given to tab set', async () => {
  const text =
    String.raw`a:sp#300:op:sb:hw:ec:ms=tostop:er=^H:he=\^(a):im=\r\n\E[1m\072:lm=a\\ :ic="" A\pT\r:to#5:` +
    '\nb:\nc:\n';
  const cwd = tempDir({ gettytab: text });
  const tab = (...args) => gettyplex(['tab', '-f', 'gettytab', ...args], { cwd });
  const [values, , , login] = (await tab('show', 'a', '--all')).stdout.split('\n\n');
  const cells = values
    .split('\n')
    .slice(1)
    .map((row) => /^ {2}(.*?) {2,}(a, line 1|built in) /.exec(row)[1]);
  const copy = resolveClass(tableOf(set(sourceOf(text), 'b', ...cells)), 'b').entry;
  const original = resolveClass(tableOf(sourceOf(text)), 'a').entry;
  assert.equal({ ...copy, name: '', given: {} }, { ...original, name: '', given: {} });

  assert.is((await tab('set', 'c', ...login.split(/\s+/).slice(5).filter(Boolean))).stderr, '');
  assert.is((await tab('show', 'c')).stdout.split('\n\n')[3], login);
  assert.match(set(sourceOf(text), 'b', 'iM=echo "a\\tb"').text, String.raw`iM=echo "a\\tb"`);
});

test('setting a built-in class writes it into the file as it was, whatever default says there', () => {
  const before = sourceOf('default:ep:al=root:to#9:\n');
  const [old, now] = [before, set(before, '9600-baud', 'hw')].map(
    (source) => resolveClass(tableOf(source), 'std.9600').entry,
  );
  assert.equal({ ...now, given: {} }, { ...old, hardwareFlowControl: true, given: {} });
  assert.is(set(before, '3wire', 'nc'), before);
});

test('an edit names the other classes that it changes, and says if it drops a password or does nothing', () => {
  const before = sourceOf('default:np:\na:ht:\nb:tc=a:\nc:al@:tc=a:\nd:\n');
  const effects = (...words) =>
    effectsOf(tableOf(before), tableOf(set(before, ...words))).join('\n');
  assert.match(
    effects('a', 'al=root'),
    /^This also changes 1 other class: b\.\nWarning: no password .* as root, on: a, b\.$/,
  );
  assert.match(effects('d', 'nn', 'lo=/bin/bash'), /as root, on: d\.$/);
  assert.match(effects('d', 'la=-f %u'), /as any user, on: d\.$/);
  assert.is(effects('default', '300'), 'This also changes 4 other classes: a, b, c, d.');
  assert.is(effects('b', 'ht'), 'This has no effect on what b does.');
  assert.is(effects('d', '300'), '');
  const ring = sourceOf('a:np:nx=b:\nb:np:nx=a:\n');
  assert.match(
    effectsOf(tableOf(ring), tableOf(set(ring, 'b', 'al=root')))[0],
    /root, on: a, b\.$/,
  );
  assert.match(
    idleFields(tableOf(before), tableOf(set(before, 'd', 'lc')), [])[0].message,
    '"lc" has no effect',
  );
});

test('check warns of values that will not do what they say', () => {
  const warnings = {
    'sp#11520': 'did you mean 115200?',
    'al=nosuchuser': 'there is no user "nosuchuser"',
    'al=daemon': 'each login ends at once',
    'al=root:la=-- %u': 'will still ask for a password',
    'la=-f %u': 'lets anyone in',
    'al=root:nn': '"nn" does nothing beside "al"',
    uc: '"uc" has no effect',
    'if=/no/issue': 'nothing is shown',
    'Lo=xx_XX': 'is not installed',
    'ms=-iextn': '"-iextn" is skipped',
    'rn#2': 'add ac',
    'nc:ac=RING ATA': "the last one's shell",
  };
  for (const [fields, message] of Object.entries(warnings)) {
    const found = problemsOf(tableOf(sourceOf(`a:np:${fields}:`)));
    assert.equal(
      found.map((one) => [one.severity, one.message.includes(message)]),
      [['warning', true]],
      fields,
    );
  }
  assert.match(problemsOf(tableOf(sourceOf('modem:sp#9600:')))[0].message, 'garbles: add np');
  assert.equal(problemsOf(tableOf(builtInGettytab())), []);
});

test('check warns of ttys lines that will not do what their class says', () => {
  const warnings = {
    '"getty nameless" vt100 on': '"nn" of "nameless" is ignored on a line without "secure"',
    '"getty nameless" vt100 on secure': undefined,
    '"getty boss" vt100 on': 'al=root of "boss" is ignored',
    '"getty autologin" vt100 on secure': 'comes without al',
    '"getty typed" vt100 on': 'overridden by tt=dumb',
    '"getty 11520" vt100 on': 'did you mean 115200?',
    '"getty dialin" vt100 on local': "the last one's shell",
    '"/bin/sh -c :" vt100 on rtscts': 'counts only for getty',
    '"getty 3wire.9600" vt100 on': undefined,
  };
  for (const [line, message] of Object.entries(warnings)) {
    const dir = tempDir({
      gettytab: 'nameless:np:nn:\nboss:np:al=root:\ntyped:np:tt=dumb:\n',
      ttys: `ttyS9 ${line}\n`,
    });
    const { diagnostics } = checkSite({ gettytab: join(dir, 'gettytab'), ttys: join(dir, 'ttys') });
    assert.equal(
      diagnostics.map((one) => one.message.includes(message)),
      message ? [true] : [],
      line,
    );
  }
});

test('on a terminal, output wraps between words', async () => {
  const file = join(tempDir({ gettytab: 'a:np:nc:hw:uc:\n' }), 'gettytab');
  const script = 'stty cols 60; "$0" tab -f "$1" show a; "$0" tab -f "$1" check; echo END; read x';
  const text = await startOnPty('sh', ['-c', script, GETTYPLEX, file], {
    env: { ...process.env, NO_COLOR: '1' },
  }).expect('END');
  assert.equal(
    text.split('\r\n').filter((line) => line.length > 60),
    [],
  );
  assert.match(text.replace(/\s+/g, ' '), 'the line has no carrier signal: do not wait for one');
});
