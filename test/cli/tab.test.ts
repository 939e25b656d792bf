import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, tempDir, test } from '../support/harness';
import { gettyplex, startOnPty } from '../support/peers';

const TABLE = String.raw`# Lines of the lab
default:\
	:np:lo=/bin/sh:im=Welcome to %h on %t\r\n:hn=box:
fast|115200-baud:\
	:sp#115200:er=^H:lm=Name\072 :
modem:\
	:ic="" AT\pZ\r OK:ac=RING ATA\r CONNECT:lm@:tc=fast:
`;

function tabOn(content) {
  const cwd = tempDir({ gettytab: content });
  const tab = (...args) => gettyplex(['tab', '-f', 'gettytab', ...args], { cwd });
  return Object.assign(tab, { text: () => readFileSync(join(cwd, 'gettytab'), 'utf8') });
}

test('list gives each class a line, and marks those that cannot be used', async () => {
  const { stdout } = await tabOn(`${TABLE}bad:tc=gone:\nfast:\n`)('list');
  assert.equal(
    stdout
      .trim()
      .split('\n')
      .filter((line) => !line.includes('built in'))
      .map((line) => line.split(/ {2,}/).join()),
    [
      'default,-',
      'fast,115200-baud,115200',
      'modem,115200,modem',
      'bad,-,broken',
      'fast,-,shadowed',
    ],
  );
});

test('show tells what each value means and where it comes from', async () => {
  const { stdout } = await tabOn(TABLE)('show', 'modem');
  assert.match(stdout, /sp#115200 +fast, line 5 +speed in baud/);
  assert.match(stdout, /np +default, line 3 /);
  assert.match(stdout, /lm@ +modem, line 7 /);
  assert.match(stdout, /Phase 1, reading the name:\n {2}115200 cs8[^]*-icanon/);
});

test('show --json has the values, and modes that stty takes and reports back', async () => {
  const { values, phases } = JSON.parse((await tabOn(TABLE)('show', 'fast', '--json')).stdout);
  assert.equal([values.sp.value, values.lm.value, values.er.value], [115200, 'Name: ', '^H']);
  assert.equal(values.np.origin, { file: 'gettytab', line: 3, column: 3, entry: 'default' });
  const { speed, characters, ...flags } = phases.login;
  const words = [...speed, ...Object.values(flags).flat(), ...characters.join(' ').split(' ')];
  const stty = startOnPty('sh', [
    '-c',
    'stty "$@" && stty -a && echo end && read x',
    'sh',
    ...words,
  ]);
  const report = await stty.expect('end');
  for (const word of Object.values(flags).flat())
    assert.ok(report.split(/\s+/).includes(word), word);
  assert.match(report, /speed 115200 baud[^]*erase = \^H/);
});

test('get prints the bare value, and its status tells unset from misspelt', async () => {
  const tab = tabOn(TABLE);
  const get = async (...args) => {
    const { status, stdout } = await tab('get', ...args);
    return [status, stdout];
  };
  assert.equal(await get('modem', 'sp'), [0, '115200\n']);
  assert.equal(await get('fast', 'lm'), [0, 'Name: \n']);
  assert.equal(await get('modem', 'lm'), [1, '']);
  assert.equal(await get('modem', 'ct', '--default'), [0, '10\n']);
  assert.equal(await get('modem', 'spp'), [64, '']);
});

test('a missing or broken class is refused, not shown as default', async () => {
  const tab = tabOn(`${TABLE}bad:tc=gone:\n`);
  const [missing, broken] = await Promise.all([tab('show', 'fats'), tab('preview', 'bad')]);
  assert.equal([missing.status, missing.stdout, broken.status, broken.stdout], [1, '', 1, '']);
  assert.match(missing.stderr, 'did you mean "fast"?');
  assert.match(broken.stderr, 'gettytab:8:5: there is no class "gone"');
});

test('preview shows the chat steps, the banner and the prompt', async () => {
  const { stdout } = await tabOn(TABLE)('preview', 'modem', '--tty', '/dev/ttyUSB3');
  assert.match(stdout, '  1. expect nothing\n  2. send   AT\\pZ\\r\n  3. expect OK\n');
  assert.match(stdout, '  3. expect CONNECT\n\nWelcome to box on ttyUSB3\r\nlogin: \n');
});

test('an entry whose first name is one letter is called by its next name too', async () => {
  const tab = tabOn('2|std:sp#9600:\np|plug:tc=std:\n');
  const [shown, refused] = await Promise.all([tab('show', 'plug'), tab('remove', 'std')]);
  assert.match(shown.stdout, /sp#9600 +2\|std, line 1 /);
  assert.match(refused.stderr, 'is used by p|plug (tc)');
});

test('preview shows the banner that comes before an mx hand-over', async () => {
  const { stdout } = await tabOn('pump:np:cl=\\n:im=Hello:mx=pump:\n')('preview', 'pump');
  assert.is(stdout, '\nHello\nThere is no prompt: the line becomes the console "pump".\n');
});

test('check shows the line, a caret and the fix, and exits 1 on errors only', async () => {
  const failed = await tabOn(TABLE.replace('sp#115200', 'sp=9600'))('check');
  const expected = [
    'gettytab:5:3: "sp" is a number: write sp#9600, not sp=9600',
    '    \t:sp=9600:er=^H:lm=Name\\072 :',
    '    \t ^',
    'gettytab: 1 error',
  ];
  assert.equal([failed.status, failed.stdout], [1, `${expected.join('\n')}\n`]);
  const warned = await tabOn(`${TABLE}odd:mb:\x1b[2J\n`.replace('\x1b', 'im=\x1b'))('check');
  assert.is(warned.status, 0);
  assert.match(warned.stdout, 'im=\ufffd[2J');
  assert.match(warned.stdout, 'no errors, 1 warning');
});

test('the gettytab that we ship has no errors', async () => {
  assert.is((await gettyplex(['tab', '-f', join(ROOT, 'etc/gettytab'), 'check'])).status, 0);
});

test('a class is added, changed and removed, and the rest of the file stays', async () => {
  const tab = tabOn(TABLE);
  await tab('add', 'lab', '--from', 'fast');
  await tab('set', 'lab', 'sp#9600', 'nc', 'lm=Who: ');
  await tab('set', 'lab', '--escaped', 'im=a:\\r\\n');
  await tab('unset', 'lab', 'er', 'nc');
  assert.is(tab.text(), `${TABLE}lab:\\\n\t:sp#9600:lm=Who\\072 :im=a\\072\\r\\n:er@:tc=fast:\n`);
  const refused = await tab('remove', 'fast');
  assert.is(refused.status, 1);
  assert.match(refused.stderr, 'used by modem (tc), lab (tc)');
  await tab('remove', 'lab');
  assert.is(tab.text(), TABLE);
});

test('--dry-run prints the diff and writes nothing', async () => {
  const tab = tabOn(TABLE);
  const { stdout } = await tab('set', 'fast', 'sp#300', '--dry-run');
  assert.match(stdout, /^--- gettytab\n\+\+\+ gettytab\n@@[^]*\n-\t:sp#115200:.*\n\+\t:sp#300:/);
  assert.is(tab.text(), TABLE);
});

test('a change that adds an error is refused whole, but old errors do not block one', async () => {
  const text = `${TABLE}old:nx=gone:\n`;
  const tab = tabOn(text);
  const { status, stderr } = await tab('set', 'fast', 'ht', 'nx=gone');
  assert.equal([status, tab.text()], [1, text]);
  assert.match(stderr, /^gettytab:5:\d+: there is no class "gone"/);
  assert.is((await tab('set', 'old', 'ht')).status, 0);
});
