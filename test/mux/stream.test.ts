import fc from 'fast-check';
import { randomBytes } from 'node:crypto';
import { MAX_OF_ALL_BACKLOGS } from '../../src/mux/backlogs';
import { MAX_BACKLOG } from '../../src/mux/reader';
import { Stream } from '../../src/mux/stream';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const wake = () => {};
const say = (stream, text) => stream.append(Buffer.from(text));

/** Output, with each event as `<type>` in its place. */
function drain(reader) {
  let text = '';
  while (!reader.isEmpty) {
    const event = reader.takeEvent()?.event;
    text += event ? `<${event.type}${event.bytes ?? ''}>` : reader.take();
  }
  return text;
}

test('every reader gets each byte once and in order, or is told that it missed it', () => {
  const source = randomBytes(2 ** 20);
  const step = fc.record({
    does: fc.constantFrom('append', 'append', 'read', 'event', 'join', 'shrink'),
    count: fc.integer({ min: 1, max: 9000 }),
    which: fc.nat(),
  });
  const property = fc.property(fc.array(step, { size: 'large', maxLength: 100 }), (steps) => {
    const stream = new Stream();
    const readers = [];
    const read = (one, most) => {
      const due = one.reader.takeEvent();
      if (due?.event.type === 'dropped')
        assert.is(due.position, (one.at += due.event.bytes) - due.event.bytes);
      else if (due) assert.ok(Number(due.event.text) === due.position && due.position <= one.at);
      if (due) return;
      const bytes = most % 2 ? one.reader.take(most) : one.reader.next(most);
      assert.ok(bytes.equals(source.subarray(one.at, (one.at += bytes.length))));
    };
    for (const { does, count, which } of steps) {
      if (does === 'append') stream.append(source.subarray(stream.end, stream.end + count));
      if (does === 'event') stream.record({ type: 'break', text: String(stream.end) });
      if (does === 'shrink') stream.shrink(count);
      if (does === 'read' && readers.length > 0) read(readers[which % readers.length], count);
      if (does === 'join') {
        const at = Math.max(0, stream.end - count);
        const limit = 10_000 + (which % 50_000);
        readers.push({ at, reader: stream.read({ wake, from: at, limit, recording: true }) });
      }
      assert.ok(
        stream.recent(600).equals(source.subarray(Math.max(0, stream.end - 600), stream.end)),
      );
    }
    for (const one of readers) while (!one.reader.isEmpty) read(one, 4097);
    return readers.every(({ at }) => at === stream.end);
  });
  check(property, 60);
});

test('what is said while logging is off reaches neither a record nor a latecomer', () => {
  const stream = new Stream();
  const [record, viewer] = [stream.read({ wake, recording: true }), stream.read({ wake })];
  say(stream, 'before ');
  stream.setRecording(false, 'by a');
  say(stream, 'secret ');
  assert.is(String(stream.recent()), 'before ');
  stream.setRecording(true, 'by a');
  say(stream, 'after');
  assert.is(drain(record), 'before <logging><logging>after');
  assert.is(drain(viewer), 'before secret after');
  assert.is(drain(stream.read({ wake, from: 0 })), '<dropped14>after');
  assert.is(String(stream.recent(8)), 're after');
});

test('a storm of events cannot push out the one that switched logging off', () => {
  const stream = new Stream();
  const record = stream.read({ wake, recording: true });
  stream.setRecording(false, 'by a');
  say(stream, 'secret');
  for (let count = 0; count < 5000; count++) stream.record({ type: 'up' });
  assert.not.match(drain(record), 'secret');
});

test('a reader is woken once for each time that it asks', () => {
  const stream = new Stream();
  let wakes = 0;
  const reader = stream.read({ wake: () => wakes++ });
  const after = (text) => (say(stream, text), wakes);
  assert.equal([after('a'), after('b')], [1, 1]);
  reader.wakeAfter(4);
  assert.equal([after('cd'), after('e'), after('f')], [1, 2, 2]);
});

test('positions go on from an earlier run, for readers that have already begun too', () => {
  const stream = new Stream();
  const reader = stream.read({ wake, timed: true });
  say(stream, 'early');
  stream.startAt(2 ** 40, 'earlier');
  assert.equal([reader.position, stream.length, stream.epoch], [2 ** 40, 5, 'earlier']);
  assert.equal(stream.arrivals(stream.start, stream.end), [2 ** 40, stream.lastOutputAt]);
  assert.is(drain(reader), 'early');
});

test('all streams share one limit, which costs those furthest behind and spares the firm', () => {
  const behind = (bytes, options) => {
    const stream = new Stream();
    const reader = stream.read({ wake, ...options });
    stream.append(Buffer.alloc(bytes, 'x'));
    return { stream, reader };
  };
  const [modest, firm] = [behind(50_000), behind(MAX_BACKLOG, { firm: true })];
  const greedy = Array.from({ length: 100 }, () => behind(MAX_BACKLOG));
  const held = () => greedy.reduce((sum, { stream }) => sum + stream.capacity, 0);
  assert.ok(held() < MAX_OF_ALL_BACKLOGS + MAX_BACKLOG);
  assert.equal([modest.reader.backlog, firm.reader.backlog], [50_000, MAX_BACKLOG]);
  const { reader } = greedy[0];
  assert.is(reader.takeEvent().event.bytes + reader.backlog, MAX_BACKLOG);

  for (const { stream, reader } of greedy) {
    reader.close();
    stream.shrink(Infinity);
  }
  assert.ok(held() <= 100 * 4096);
});
