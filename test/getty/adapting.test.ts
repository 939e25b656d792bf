// What getty learns from the other end: parity, capitals, keys, size and the modem's speed.
import { greet } from '../../src/getty/greet';
import { phaseModes, quietModes } from '../../src/getty/modes';
import { CC, CFLAG, IFLAG } from '../../src/os/termios-flags';
import { assert, test } from '../support/harness';
import { classesOf, entryOf, NEVER, scriptedLine } from './support';

async function answering(fields, answers, line = scriptedLine()) {
  for (const answer of answers) line.when('login: ', answer);
  const policy = {
    classes: classesOf(`test:np:${fields}:`),
    className: 'test',
    terminalType: () => '',
  };
  const { handoff } = await greet(line, policy, NEVER);
  return { line, user: handoff.user, modes: line.terminal.modes() };
}

const FRAMING = CFLAG.CSIZE | CFLAG.PARENB | CFLAG.PARODD | CFLAG.CSTOPB;
const [EVEN, ODD] = [CFLAG.CS7 | CFLAG.PARENB, CFLAG.CS7 | CFLAG.PARENB | CFLAG.PARODD];

test('gp finds even, odd and mark parity, and takes neither UTF-8 nor noise for one', async () => {
  const names = [
    [['\xe2o\xe2\x8d'], 'bob', EVEN],
    [['b\xefb\r'], 'bob', ODD],
    [['\xe2\xef\xe2\x8d'], 'bob', CFLAG.CS7],
    [['bob\r'], 'bob', CFLAG.CS8],
    [['\xc3\xa9va\r'], 'éva', CFLAG.CS8],
    [['\xffroot\r'], 'root', CFLAG.CS8],
    [['b\xe2o\xe2\x8d\x8d\x8d', '\xe2o\xe2\x8d'], 'bob', EVEN],
  ];
  for (const [answers, name, framing] of names) {
    const { user, modes } = await answering('gp', answers);
    assert.equal([user, modes.cflag & FRAMING], [name, framing]);
  }
});

test('ud, ek, xe and xk act only where they are set', async () => {
  const keen = await answering('ud:ek:xe=#:xk=\\100', ['X@BOBB#\r']);
  assert.equal(
    [keen.user, keen.modes.iflag & IFLAG.IUCLC, keen.modes.cc[CC.VERASE]],
    ['bob', IFLAG.IUCLC, 0x23],
  );
  const plain = await answering('', ['BOBB\b\r']);
  assert.equal(
    [plain.user, plain.modes.iflag & IFLAG.IUCLC, plain.modes.cc[CC.VERASE]],
    ['BOB', 0, 0x7f],
  );
  assert.is((await answering('ud', ['Bob\r'])).user, 'Bob');
});

test('sb, kc and the control words of ms hold in every phase', () => {
  const inherited = { ispeed: 0, ospeed: 0, iflag: 0, cflag: ODD };
  const framings = { sb: CFLAG.CS8 | CFLAG.CSTOPB, kc: ODD, 'ms=parenb': CFLAG.CS8 | CFLAG.PARENB };
  for (const [fields, framing] of Object.entries(framings)) {
    const entry = entryOf(`np:${fields}`);
    const all = [
      quietModes(entry, inherited),
      ...['banner', 'name', 'login'].map((phase) => phaseModes(entry, phase, inherited)),
    ];
    assert.equal(
      all.map(({ cflag }) => cflag & FRAMING),
      Array(4).fill(framing),
    );
  }
});

test('ws does not hold the prompt up, and its reply stays out of the name however late', async () => {
  for (const reply of ['\x1b[50;132R', '\x9b50;132R']) {
    const line = scriptedLine().when('login: ', () => {
      assert.is(line.clock.now, 0);
      line.type('ro');
      [...`${reply}\x1b[1;2Rot\r`].forEach((key, index) =>
        line.clock.at(9000 + 500 * index, () => line.type(key)),
      );
    });
    const { user } = await answering('ws', [], line);
    assert.equal([user, line.size], ['root', { rows: 50, columns: 132 }]);
    assert.match(line.output, '\x1b[6n\x1b8login: root\r\n');
  }
});

test('where no name is asked, ws takes its reply first, or waits a second for it', async () => {
  const { line } = await answering('ws:al=me', [], scriptedLine().when('[6n', '\x1b[30;100Rls'));
  assert.equal([line.size, line.unread(), line.clock.now], [{ rows: 30, columns: 100 }, 'ls', 0]);
  assert.is((await answering('ws:al=me', [])).line.clock.now, 1000);
});

test('es goes on at the speed of CONNECT, if that is a standard one', async () => {
  for (const [fields, report, speed] of [
    ['es', '\r\nCONNECT 2400/ARQ\r\n', 2400],
    ['es', '\r\nCONNECT 26400\r\n', 9600],
    ['es', '', 9600],
    ['es:wr', '\r\nCONNECT 1200\r\n', 1200],
  ]) {
    const line = scriptedLine();
    line.clock.at(fields === 'es' ? 300 : 60_000, () => line.type(report));
    assert.is((await answering(`sp#9600:${fields}`, ['me\r'], line)).modes.ospeed, speed);
  }
});
