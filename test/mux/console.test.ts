import { MAX_WAITING_INPUT } from '../../src/mux/input';
import { MAX_BACKLOG } from '../../src/mux/reader';
import { RetryPolicy } from '../../src/mux/retry';
import { assert, test, until } from '../support/harness';
import { callerNamed, join, multiplexer, oneConsole, specOf } from './rig';

test('one types and the others wait their turn, longest first', async () => {
  const { console, line } = await oneConsole();
  const [first, second, third] = [
    await join(console, 'a'),
    await join(console, 'b'),
    await join(console, 'c'),
  ];
  for (const viewer of [first, second, third]) viewer.type(viewer.caller.user);
  first.attachment.detach();
  for (const viewer of [first, second, third]) viewer.type(viewer.caller.user);
  assert.equal([line.got, second.seen, third.seen], ['ab', '<seated>', '']);
});

test('a deliberate spy never becomes the writer', async () => {
  const { console } = await oneConsole();
  const writer = await join(console, 'a');
  await join(console, 'spy', { wantsSeat: false });
  (await join(console, 'gave up')).attachment.releaseSeat();
  writer.attachment.detach();
  assert.equal(console.seat.writers, []);
});

test('a bumped writer is told, and gets the seat back afterwards', async () => {
  const { console } = await oneConsole();
  const [first, second] = [await join(console, 'a'), await join(console, 'b')];
  assert.is(second.attachment.takeSeat(true).outcome, 'bumped');
  second.attachment.detach();
  assert.is(first.seen, '<bumped><seated>');
});

test('where all may write, all do, until a reload says one', async () => {
  const { console, line, apply } = await oneConsole({ writers: 'all' });
  const viewers = [await join(console, 'a'), await join(console, 'b')];
  for (const viewer of viewers) viewer.type(viewer.caller.user);
  apply(specOf());
  for (const viewer of viewers) viewer.type(viewer.caller.user);
  assert.is(line.got, 'aba');
});

test('a watcher cannot take the seat, even by force, nor send a break', async () => {
  const { console, line } = await oneConsole({
    rights: { write: [], watch: [{ name: 'w', allow: true }], admins: false },
  });
  const watcher = await join(console, 'w');
  assert.is(watcher.attachment.takeSeat(true).outcome, 'denied');
  assert.is(await console.sendBreak('1', watcher.attachment), 'denied');
  watcher.type('x');
  assert.is(line.got, '');
  assert.is((await join(console, 'stranger')).attachment, 'denied');
});

test('a stalled viewer loses its oldest bytes, is told how many, and costs others nothing', async () => {
  const { console, line } = await oneConsole();
  const [slow, quick] = [
    await join(console, 'slow', { stalled: true }),
    await join(console, 'quick'),
  ];
  const text = 'a'.repeat(1234) + 'b'.repeat(MAX_BACKLOG);
  line.say(text);
  assert.ok(quick.seen === text && !line.paused);
  slow.attachment.resume();
  assert.ok(slow.seen === `<dropped>${'b'.repeat(MAX_BACKLOG)}`);
  assert.is(slow.notices.find(({ type }) => type === 'dropped').bytes, 1234);
  assert.is(console.stats.droppedBytes, 1234);
});

test('a blocking viewer holds the line instead, and lets go when it leaves', async () => {
  const { console, line } = await oneConsole();
  const slow = await join(console, 'slow', { stalled: true, blocking: true });
  line.say('x'.repeat(MAX_BACKLOG / 2));
  assert.ok(line.paused);
  slow.attachment.detach();
  assert.not.ok(line.paused);
});

test('notices keep their place among the output that a viewer is behind on', async () => {
  const { console, line, lines } = await oneConsole();
  const viewer = await join(console, 'a', { stalled: true });
  line.say('last words');
  line.events.closed('gone');
  await until(() => lines.length === 2 && console.status === 'up');
  lines[1].say('hello');
  viewer.attachment.resume();
  assert.is(viewer.seen, 'last words<down><up>hello');
  assert.is(viewer.notices.find(({ type }) => type === 'down').reason, 'gone');
});

test('a full line slows its writer, and the input arrives whole', async () => {
  const { console, line } = await oneConsole();
  const writer = await join(console, 'a');
  line.full = true;
  assert.is(writer.type('p'.repeat(2 ** 20)), true);
  assert.is(writer.type('q'.repeat(MAX_WAITING_INPUT)), false);
  line.full = false;
  line.events.drain();
  assert.is(writer.readies, 1);
  assert.ok(line.got === 'p'.repeat(2 ** 20) + 'q'.repeat(MAX_WAITING_INPUT));
});

test('nothing typed gets in between the steps of a break', async () => {
  const steps = [
    { bytes: Buffer.from('1') },
    { delayMs: 20 },
    'break',
    { bytes: Buffer.from('2') },
  ];
  const { console, line } = await oneConsole({
    breaks: new Map([['1', { text: '', steps, delayMs: 20, confirm: false }]]),
  });
  const writer = await join(console, 'a');
  writer.type('before ');
  const sent = console.sendBreak('0', writer.attachment);
  await until(() => line.got.includes('1'));
  writer.type(' after');
  assert.is(await sent, 'sent');
  assert.is(line.got, 'before 1<break>2 after');
});

test('an on-demand line gets what was typed while it opened, then closes', async () => {
  const { console, lines } = await oneConsole({ onDemand: true });
  assert.is(console.status, 'down');
  const viewer = { caller: callerNamed('a'), send: () => true, evicted() {} };
  const attachment = console.attach(viewer, { wantsSeat: true });
  attachment.write(Buffer.from('reboot\n'));
  attachment.detach();
  await until(() => lines[0]?.closed);
  assert.is(lines[0].got, 'reboot\n');
});

test('a reload leaves an unchanged line alone, reopens a changed one, and evicts from a removed one', async () => {
  const { consoles, lines, apply } = multiplexer();
  apply(specOf({ name: 'same' }), specOf({ name: 'changed' }), specOf({ name: 'removed' }));
  await until(() => consoles.all.every(({ status }) => status === 'up'));
  const viewers = await Promise.all(consoles.all.map((console) => join(console, 'a')));
  apply(
    specOf({ name: 'same', motd: 'new' }),
    specOf({ name: 'changed', line: { kind: 'uds', path: 'y' } }),
  );
  await until(() => consoles.find('changed').status === 'up');
  assert.equal(
    viewers.map(({ seen }) => seen),
    ['', '<reset><up>', '<evicted: removed>'],
  );
  assert.equal(
    lines.map(({ closed }) => closed),
    [false, true, true, false],
  );
});

test('names match in any case, whole before by their start', async () => {
  const { consoles, apply } = multiplexer();
  apply(specOf({ name: 'web' }), specOf({ name: 'web2', aliases: ['Spare', 'spa'] }));
  assert.is((await consoles.match('WEB', true)).console.name, 'web');
  assert.is((await consoles.match('sp', true)).console.name, 'web2');
  assert.is((await consoles.match('sp', false)).is, 'unknown');
  assert.equal((await consoles.match('we', true)).choices, ['web2', 'web']);
});

test('retries back off to a minute, and a line that keeps dying at once is spinning', () => {
  const policy = new RetryPolicy();
  const waits = Array.from({ length: 9 }, () => policy.afterFailedOpen());
  assert.equal(waits, [500, 1000, 2000, 4000, 8000, 16000, 32000, 60000, 60000]);
  const drop = (upMs) => policy.afterDrop(upMs, { max: 2, seconds: 3 });
  assert.equal(
    [10, 10, 10, 3000, 10].map((upMs) => drop(upMs).spinning),
    [false, false, true, false, false],
  );
});
