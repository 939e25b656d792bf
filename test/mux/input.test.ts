import { setTimeout as sleep } from 'node:timers/promises';
import { parseConserverConfig } from '../../src/config/conserver';
import { decodeSource } from '../../src/config/source';
import { PROGRAM_WINDOW } from '../../src/mux/input';
import { LARGEST_SLICE } from '../../src/mux/pace';
import { assert, test, until } from '../support/harness';
import { join, multiplexer, oneConsole, specOf } from './rig';

const PASTE = 'p'.repeat(100_000);
const QUEUED = PASTE.length - LARGEST_SLICE;

const lossesOf = ({ notices }) =>
  notices.filter(({ type }) => type === 'input dropped').map((one) => `${one.bytes} ${one.reason}`);

const fromConfig = (text) => parseConserverConfig(decodeSource('f', text)).consoles[0];

/** Notes when each piece reaches the line. */
function timed(line) {
  const [write, times] = [line.write, []];
  line.write = (bytes) => (times.push([String(bytes), performance.now()]), write(bytes));
  const gaps = () => times.slice(1).map(([, at], index) => at - times[index][1]);
  return { pieces: () => times.map(([text]) => text), gaps };
}

const ENDS = {
  'is bumped': [
    ({ console }) => join(console, 'b').then((b) => b.attachment.takeSeat(true)),
    'b@h took the seat',
  ],
  'loses the right': [
    ({ writer }) => writer.attachment.setRight('watch'),
    'its writer may no longer write',
  ],
  'is shown out': [
    ({ writer }) => writer.attachment.setRight(undefined),
    'its writer may no longer write',
  ],
  'cancels it': [({ writer }) => writer.attachment.cancelInput(), 'cancelled by its writer'],
  'loses the line': [({ line }) => line.events.closed('gone'), 'the line went down (gone)'],
};

for (const [event, [cause, reason]] of Object.entries(ENDS)) {
  test(`a paste is dropped, and counted aloud, when its writer ${event}`, async () => {
    const { console, line, said } = await oneConsole({ autoReinit: false });
    const writer = await join(console, 'a');
    line.full = true;
    writer.type(PASTE);
    assert.is(writer.attachment.waitingInput, QUEUED);
    await cause({ console, writer, line });
    line.full = false;
    line.events.drain();
    assert.is(line.got.length, LARGEST_SLICE);
    assert.equal(lossesOf(writer), [`${QUEUED} ${reason}`]);
    assert.ok(said.includes(`[c] ${QUEUED} bytes of input from a@h dropped: ${reason}`));
    assert.is(console.stats.droppedInputBytes, QUEUED);
  });
}

test('of two writers, only the one who cancels loses anything', async () => {
  const { console, line } = await oneConsole({ writers: 'all' });
  const [a, b] = [await join(console, 'a'), await join(console, 'b')];
  line.full = true;
  for (const [writer, text] of [
    [a, '1'],
    [b, '2'],
    [a, '33'],
    [b, '4'],
  ])
    writer.type(text);
  assert.is(a.attachment.cancelInput(), 2);
  line.full = false;
  line.events.drain();
  assert.is(line.got, '124');
});

test('what a writer leaves behind goes first, unless the next takes the seat by force', async () => {
  for (const force of [false, true]) {
    const { console, line } = await oneConsole();
    const first = await join(console, 'a');
    line.full = true;
    first.type(PASTE);
    first.attachment.detach();
    const next = await join(console, 'b');
    next.attachment.takeSeat(force);
    next.type('\x03');
    line.full = false;
    line.events.drain();
    assert.is(line.got, `${force ? PASTE.slice(QUEUED) : PASTE}\x03`);
  }
});

test('a program waits for the line after a few KiB, and a person does not', async () => {
  const { console, line } = await oneConsole({ writers: 'all' });
  const [program, person] = [await join(console, 'a', { program: true }), await join(console, 'b')];
  line.full = true;
  assert.is(program.type('x'.repeat(LARGEST_SLICE + PROGRAM_WINDOW)), false);
  assert.is(person.type(PASTE), true);
  line.full = false;
  line.events.drain();
  assert.equal([program.readies, person.readies], [1, 0]);
});

test('a break goes ahead of input that is stuck, and one that is dropped is not sent', async () => {
  const { console, line } = await oneConsole();
  const writer = await join(console, 'a');
  line.full = true;
  line.port = { settings: () => ({ baud: 4_000_000 }) };
  writer.type('a');
  writer.type('b');
  assert.is(await console.sendBreak('0', writer.attachment), 'sent');
  line.events.drain();
  const dropped = console.sendBreak('0', writer.attachment).catch(({ message }) => message);
  (await join(console, 'b')).attachment.takeSeat(true);
  assert.is(await dropped, 'b@h took the seat');
  assert.is(line.got, 'a<break>b');
});

test('a last byte behind a full line is given as long as a paste would be', async () => {
  const { console, lines } = await oneConsole({ onDemand: true });
  const writer = await join(console, 'a');
  await until(() => console.status === 'up');
  lines[0].full = true;
  for (const key of 'ab') writer.type(key);
  writer.attachment.detach();
  await sleep(1200);
  lines[0].full = false;
  lines[0].events.drain();
  await until(() => lines[0].closed);
  assert.is(lines[0].got, 'ab');
});

test('input to a line that is down is counted, and logged once', async () => {
  const { console, line, said } = await oneConsole({ autoReinit: false });
  const writer = await join(console, 'a');
  line.events.closed('gone');
  for (const text of ['ab', 'c']) writer.type(text);
  assert.equal(lossesOf(writer), ['2 the line is down', '1 the line is down']);
  assert.is(said.filter((text) => text.includes('is dropped')).length, 1);
});

test('char-delay and line-delay space the input out', async () => {
  const paced = async (delays, text) => {
    const { console, line } = await oneConsole(delays);
    const sent = timed(line);
    (await join(console, 'a')).type(text);
    await until(() => line.got === text);
    return sent;
  };
  const lines = await paced({ lineDelayMs: 30 }, 'one\r\ntwo\rthree\nrest');
  assert.equal(lines.pieces(), ['one\r\n', 'two\r', 'three\n', 'rest']);
  assert.ok(Math.min(...lines.gaps()) >= 28);
  const both = await paced({ charDelayMs: 10, lineDelayMs: 60 }, 'ab\rc');
  assert.equal(both.pieces(), ['a', 'b', '\r', 'c']);
  assert.ok(Math.min(...both.gaps()) >= 8 && both.gaps()[2] >= 58);
});

test("a break's \\d waits for its delay [keywords: break.delay]", async () => {
  const { breaks } = fromConfig(
    'break 1 { string "a\\db"; delay 400; } console c { master h; type noop; }',
  );
  const { console, line } = await oneConsole({ breaks });
  const sent = timed(line);
  await console.sendBreak('1', (await join(console, 'a')).attachment);
  assert.ok(sent.gaps()[0] >= 398, `${sent.gaps()}`);
});

test('a line that lives longer than initspintimer is not spinning [keywords: initspintimer]', async () => {
  const reasonAfterLives = async (timer, lifeMs) => {
    const { spin } = fromConfig(
      `console c { master h; type noop; initspinmax 1; initspintimer ${timer}; }`,
    );
    const { console, lines } = await oneConsole({ spin });
    const now = performance.now;
    for (let life = 0; life < 2; life++) {
      await until(() => lines[life] && console.status === 'up');
      performance.now = () => now.call(performance) + lifeMs;
      lines[life].events.closed('ended');
      performance.now = now;
    }
    return console.downReason;
  };
  assert.is(await reasonAfterLives(200, 100_000), 'spinning: ended');
  assert.is(await reasonAfterLives(200, 201_000), 'ended');
});

test('a console that a reload renames opens its device once the old one has let go', async () => {
  const { lines, apply, consoles } = multiplexer();
  const on = (name, path) => specOf({ name, line: { kind: 'device', path } });
  apply(on('old', '/dev/a'));
  await until(() => consoles.find('old').status === 'up');
  let letGo;
  lines[0].close = () => new Promise((resolve) => (letGo = resolve));
  apply(on('new', '/dev/by-id/a'), specOf({ name: 'other' }));
  await until(() => consoles.find('other').status === 'up');
  assert.is(consoles.find('new').status, 'init');
  letGo();
  await until(() => consoles.find('new').status === 'up');
});
