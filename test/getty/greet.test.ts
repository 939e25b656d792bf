import fc from 'fast-check';
import { dialogue } from '../../src/getty/dialogue';
import { greet } from '../../src/getty/greet';
import { TimedOut } from '../../src/getty/policy';
import { HungUp } from '../../src/getty/terminal';
import { CFLAG, IFLAG, LFLAG } from '../../src/os/termios-flags';
import { assert, tempDir, test } from '../support/harness';
import { check } from '../support/property';
import { classesOf, entryOf, failureOf, NEVER, scriptedLine } from './support';

const policyOf = (table, more) => ({
  classes: classesOf(`default:np:\n${table}`),
  className: 'test',
  terminalType: () => 'vt220',
  ...more,
});

/** Types each answer at a prompt of its own. */
async function answering(table, answers, more = {}, line = scriptedLine()) {
  for (const answer of answers) line.when('login: ', answer);
  return { line, ...(await greet(line, policyOf(table, more), NEVER)) };
}

const user = (name) => ({ to: 'login', user: name, authenticated: false });

test('cl, if, im and lm come in that order, and if only the first time', async () => {
  const issue = `${tempDir({ issue: 'issue\n' })}/issue`;
  const { line } = await answering(`test:cl=^L:if=${issue}:im=im\\n:lm=\\nlogin\\072 :`, [
    '\r',
    'me\r',
  ]);
  assert.is(line.output, '\fissue\nim\n\r\nlogin: \r\n\fim\n\r\nlogin: me\r\n');
});

test('what is no name gets a new prompt, and a reason where one helps', async () => {
  const answers = ['?!\r', ' -froot\r', `${'a'.repeat(300)}\r`, 'ab\x03', '\x04', ' a\x04 b \n'];
  const { line, handoff } = await answering('test:cl=^L:', answers);
  assert.equal(handoff, user('a b'));
  assert.match(line.output, /cannot start with "-".\r\nlogin: .*too long/s);
});

test('noise neither ends getty, nor changes the speed, nor reaches login', async () => {
  await check(
    fc.asyncProperty(
      fc.uint8Array({ maxLength: 400, size: 'max' }),
      fc.boolean(),
      async (noise, rw) => {
        const line = scriptedLine().when('login: ', Buffer.from(noise).toString('latin1'));
        line.clock.at(60_000, () => line.type('\x15\x15me\r'));
        const { handoff } = await greet(line, policyOf(`test:sp#9600:${rw ? 'rw' : ''}:`), NEVER);
        assert.match(handoff.user, /^[^\p{Cc}-]\P{Cc}*$/u);
        assert.equal(line.speeds, [9600]);
      },
    ),
  );
});

test('a break moves to the nx class, once however many NULs it makes', async () => {
  const ring = 'test:sp#9600:nc:nx=b:\nb:sp#1200:nx=c:\nc:tt=c:';
  const { line, entry } = await answering(ring, ['ab\0\0\0', '\0', 'me\r']);
  assert.equal(line.speeds, [9600, 1200, 38400], 'a class without a speed has the first one');
  assert.is(entry.terminalType, 'c');
  assert.ok(line.terminal.modes().cflag & CFLAG.CLOCAL, 'nc is a fact of the cable');
});

test('a break in a class without nx goes back to the first class', async () => {
  const { line } = await answering('test:sp#9600:nx=b:\nb:sp#1200:', ['\0', '\0', 'me\r']);
  assert.equal(line.speeds, [9600, 1200, 9600]);
});

test('with rw the interrupt key is a break', async () => {
  const { line } = await answering('test:rw:sp#300:nx=b:\nb:sp#1200:', ['\x03', 'me\r']);
  assert.equal(line.speeds, [300, 1200]);
});

test('to counts once, from the first banner', async () => {
  const line = scriptedLine();
  line.clock.at(20_000, () => line.type('\r'));
  line.clock.at(25_000, () => line.type('\0'));
  assert.instance(await failureOf(answering('test:to#30:', [], {}, line)), TimedOut);
  assert.is(line.clock.now, 30_000);
});

test('pf drops what comes just after the first prompt', async () => {
  const line = scriptedLine();
  line.clock.at(2500, () => line.type('me\r'));
  assert.equal((await answering('test:pf#2:', ['noise\r'], {}, line)).handoff, user('me'));
});

test('a name that ends with CR turns translation on, even under nl', async () => {
  for (const [answer, translates] of [
    ['me\r', IFLAG.ICRNL],
    ['me\n', 0],
  ]) {
    const { line } = await answering('test:nl:', [answer]);
    assert.is(line.terminal.modes().iflag & IFLAG.ICRNL, translates);
  }
});

test('the name is not echoed twice when exact modes have the driver echo', async () => {
  const { line } = await answering('test:f1#012:', ['me\r']);
  assert.is(line.output, 'login: ');
});

test('ub writes a byte at a time', async () => {
  const line = scriptedLine();
  const { write } = line.terminal;
  const lengths = new Set();
  line.terminal.write = (bytes, signal) => (lengths.add(bytes.length), write(bytes, signal));
  await answering('test:ub:im=banner:', ['me\r'], {}, line);
  assert.equal([...lengths], [1]);
});

test('PPP is known by either form of its first frame, and only with pp', async () => {
  for (const frame of ['~~\xff}#\xc0!', '~\xff\x03\xc0!']) {
    const { handoff, line } = await answering('test:rw:pp=/ppp:', [`${frame}rest`]);
    assert.equal([handoff, line.unread()], [{ to: 'ppp', program: '/ppp' }, 'rest']);
  }
  assert.equal((await answering('test:', ['~\xff}#\xc0!\x15me\r'])).handoff, user('me'));
});

test('pl, mx, al and nn show no prompt, in that order of rank', async () => {
  const handoffs = {
    'pl:pp=/ppp:mx=a:al=me': ['', { to: 'ppp', program: '/ppp' }, 0],
    'pl:mx=a:al=me': ['hi', { to: 'multiplexer', console: 'a' }, 0],
    'al=me:nn': ['hi', { to: 'login', user: 'me', authenticated: true }, LFLAG.ICANON],
    nn: ['hi', { to: 'login without a name' }, LFLAG.ICANON],
  };
  for (const [fields, expected] of Object.entries(handoffs)) {
    const { line, handoff } = await answering(`test:im=hi:${fields}:`, []);
    assert.equal([line.output, handoff, line.terminal.modes().lflag & LFLAG.ICANON], expected);
  }
});

test('a barred or senseless al, and nn where names are barred, give a prompt', async () => {
  const bars = (name) => (name === 'root' ? 'Not here.' : undefined);
  for (const fields of ['al=root', 'al=-f', 'al=a^Jb', 'nn']) {
    const { handoff, line } = await answering(`test:${fields}:`, ['root\r', 'me\r'], { bars });
    assert.equal(handoff, user('me'));
    assert.match(line.output, 'root\r\nNot here.\r\n');
  }
});

test('ab picks the class by what a carriage return looks like', async () => {
  const table = ['test:ab:sp#2400:', ...[300, 1200, 4800, 9600].map((n) => `${n}-baud:sp#${n}:`)];
  for (const [seen, speed] of [
    ['\x80', 300],
    ['\xe6', 1200],
    ['x', 4800],
    ['', 9600],
  ]) {
    const line = scriptedLine();
    line.clock.at(1000, () => line.type(seen));
    await answering(table.join('\n'), ['me\r'], {}, line);
    assert.equal(line.speeds, [2400, speed]);
  }
});

test('ps picks the class that the port selector names', async () => {
  for (const [word, name] of [
    ['xB1B4800\r', 'std.4800'],
    ['B7\r', 'default'],
  ]) {
    const line = scriptedLine();
    line.clock.at(1000, () => line.type(word));
    const { entry } = await answering('test:ps:\nstd.4800:sp#4800:', ['me\r'], {}, line);
    assert.is(entry.name, name);
  }
});

test('a hang-up at the prompt ends the greeting', async () => {
  const line = scriptedLine();
  assert.instance(await failureOf(answering('test:', [() => line.hangUp()], {}, line)), HungUp);
});

test('ma takes the name at the prompt, and never al’s', async () => {
  const { handoff } = await answering('test:ma=*:al=root:', ['me\r']);
  assert.equal(handoff, { to: 'dial-in', console: '*', user: 'me' });
});

test('a dial-in caller is asked for a password, another name and a choice', async () => {
  const line = scriptedLine();
  const caller = dialogue(line, entryOf('np'), policyOf(''), 'me', NEVER);
  // The LF is what a terminal that sends CR LF leaves after the name.
  line.type('\nsecret \r\n-x\ryou\r 2 \r\r');
  assert.is(await caller.askName(), 'me');
  assert.is(await caller.askPassword('Password: '), 'secret ');
  assert.is(await caller.askName(), 'you');
  assert.is(await caller.ask('Which? '), '2');
  assert.is(await caller.ask('Which? '), '');
  assert.is(
    line.output,
    'Password: \r\nlogin: -x\r\nA name cannot start with "-".\r\nlogin: you\r\nWhich?  2 \r\nWhich? \r\n',
  );
  assert.instance(await failureOf(caller.ask('Which? ')), TimedOut);
});
