// What the history's file holds, what it lets go of, and what it never writes over.
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Database } from '../../../src/records/history/store/database';
import { Recorder } from '../../../src/records/history/recorder';
import { Writer } from '../../../src/records/history/store/writer';
import { assert, defer, tempDir, test } from '../../support/harness';
import { openStore, T0 } from './store';

const [MIB, DAY] = [1024 * 1024, 86_400_000];

test('a flood pushes out only its own past, and the file keeps within its size', () => {
  const store = openStore({ maxBytes: MIB });
  store.say('quiet', [T0, 'Kernel panic\n']);
  store.happen('quiet', T0, 'down');
  for (let second = 1; second <= 40; second++) {
    for (let row = 0; row < 3; row++)
      store.say('flood', [T0 + second * 1000, `${second}\n`.padStart(60_000, 'x')]);
    for (let flap = 0; flap < 200; flap++)
      store.happen('flapping', T0 + second * 1000, 'down: '.repeat(30));
    store.commit();
    assert.ok(statSync(store.path).size <= MIB);
  }
  assert.equal(store.texts('quiet'), ['Kernel panic', 'down']);
  assert.ok(store.bytes('flood').length > MIB / 4);
  assert.ok(store.bytes('flood').endsWith('x40\n'));
  assert.match(store.texts('flood', { from: 0 })[0], /^\d+ bytes are no longer kept$/);
});

test('the file takes little more than its output, at any pace', () => {
  for (const [bytesPerRead, readsPerSecond] of [
    [546, 20],
    [10, 96],
    [2100, 1],
    [70, 3],
  ]) {
    const store = openStore();
    let second = 0;
    for (; second * bytesPerRead * readsPerSecond < 500_000; second++) {
      const reads = Array.from({ length: readsPerSecond }, (_, read) => [
        T0 + second * 1000 + Math.floor((read * 1000) / readsPerSecond),
        'x'.repeat(bytesPerRead),
      ]);
      store.say('c', ...reads);
    }
    store.commit({ expire: 0 });
    const ratio = statSync(store.path).size / store.endOf('c').position;
    assert.ok(ratio <= 1.3, `${ratio} with ${readsPerSecond} reads of ${bytesPerRead} bytes`);
  }
});

test('old output expires, its positions are not used again, and a lower limit shrinks the file', () => {
  const store = openStore();
  store.say('gone', [T0, 'old\n']);
  store.say('c', [T0, 'old\n']);
  store.say('c', [T0 + 9 * DAY, 'new\n']);
  store.say('c', [1000, 'stamped by a clock that was not set\n']);
  for (let row = 0; row < 40; row++) store.say('big', [T0 + 9 * DAY, 'x'.repeat(60_000)]);
  store.commit();
  store.commit({ expire: T0 + DAY, maxBytes: MIB });
  assert.equal(store.texts(['gone', 'c']), ['new', 'stamped by a clock that was not set']);
  assert.ok(statSync(store.path).size <= MIB);
  store.writer.close(store.path, new Map());
  assert.is(new Writer().open(store.folder).consoles.get('gone').position, 4);
});

test('a file of a later version is refused, and one that is damaged is left for a new one', () => {
  const later = openStore();
  later.writer.close(later.path, new Map());
  new Database(later.path).exec('PRAGMA user_version = 2');
  const before = readFileSync(later.path);
  assert.throws(() => new Writer().open(later.folder), /is of version 2, from a later gettyplex/);
  assert.ok(readFileSync(later.path).equals(before));

  const sound = Buffer.from(before);
  sound.writeUInt32BE(1, 60);
  for (const content of [
    Buffer.from('no database'),
    sound.subarray(0, 5000),
    Buffer.from(sound).fill(0xa5, 4096),
  ]) {
    const folder = tempDir();
    writeFileSync(join(folder, 'history.db'), content);
    const { path, damage } = new Writer().open(folder);
    assert.match(damage, /history\.db is damaged \(.+\), and is left as it is/);
    assert.is(path, join(folder, 'history-2.db'));
    assert.ok(readFileSync(join(folder, 'history.db')).equals(content));
    for (const name of readdirSync(folder).filter((one) => one.startsWith('history-2')))
      assert.is(statSync(join(folder, name)).mode & 0o777, 0o600);
  }
});

test('a store of version 1 opens whole', () => {
  const folder = tempDir();
  new Database(join(folder, 'history.db')).exec(
    readFileSync(join(__dirname, 'version-1.sql'), 'utf8'),
  );
  const store = openStore({ folder });
  const { position, event, lastLine, alerts } = store.opened.consoles.get('web1');
  Object.assign(store.endOf('web1'), { position, event });
  assert.equal(
    store.ask('web1').entries.map(({ time, text }) => [time - T0, text]),
    [
      [0, 'up'],
      [10, 'booting'],
      [1500, 'Kernel panic'],
      [1501, 'alert: panic'],
      [9000, 'login: '],
    ],
  );
  assert.equal(
    [position, lastLine, alerts],
    [30, { time: T0 + 9000, text: 'login:' }, [{ time: T0 + 1501, text: 'alert: panic' }]],
  );
});

test('a file that was restored or made by hand becomes private', () => {
  const restored = openStore();
  restored.writer.close(restored.path, new Map());
  for (const folder of [restored.folder, tempDir({ 'history.db': '' })]) {
    chmodSync(join(folder, 'history.db'), 0o644);
    assert.is(statSync(openStore({ folder }).path).mode & 0o777, 0o600);
  }
});

test('the tidying that follows a leap of the clock drops only what was old before it', async () => {
  const [store, { now }] = [openStore(), Date];
  store.say('old', [now() - 31 * DAY, 'stale\n']);
  store.say('new', [now(), 'fresh\n']);
  store.commit();
  const thread = { call: async (method, ...args) => store.writer[method](...args) };
  const limits = () => ({ historySize: MIB, historyDays: 30 });
  const recorder = new Recorder(thread, store.folder, store.opened, { error() {} }, limits);
  Date.now = () => now() + 400 * DAY;
  defer(() => (Date.now = now));
  recorder.takeLimits();
  await recorder.close();
  assert.equal([store.bytes('old'), store.bytes('new')], ['', 'fresh\n']);
});
