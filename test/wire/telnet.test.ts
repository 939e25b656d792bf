import fc from 'fast-check';
import { OPTION, TelnetOptions } from '../../src/wire/telnet/options';
import { decodeMessage, encodeMessage, modemChanges } from '../../src/wire/telnet/rfc2217';
import { encodeData, MAX_SUBNEGOTIATION, TelnetDecoder, VERB } from '../../src/wire/telnet/stream';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const bytes = (text) => Buffer.from(text, 'latin1');

/** The events of a stream, with neighbouring data joined. */
function decode(chunks, padsReturn = false) {
  const events = [];
  const decoder = new TelnetDecoder({
    data(data) {
      assert.ok(data.length > 0);
      const before = typeof events.at(-1) === 'string' ? events.pop() : '';
      events.push(before + data.toString('latin1'));
    },
    command: (code) => events.push({ code }),
    negotiation: (verb, option) => events.push({ verb, option }),
    subnegotiation: (option, value) => events.push({ option, value: value.toString('latin1') }),
    padsReturn: () => padsReturn,
  });
  for (const chunk of chunks) decoder.push(chunk);
  return events;
}

function cut(stream, places) {
  const ends = [...places.map((place) => place % (stream.length + 1)), stream.length];
  return ends.sort((a, b) => a - b).map((end, at) => stream.subarray(ends[at - 1] ?? 0, end));
}

const anyStream = fc
  .array(fc.oneof(fc.constantFrom(255, 255, 250, 240, 251, 253, 243, 13, 0), fc.nat(255)), {
    maxLength: 60,
    size: 'max',
  })
  .map((list) => Buffer.from(list));
const anyCuts = fc.array(fc.nat(200), { maxLength: 30 });

test('data, commands and subnegotiations come out in order', () => {
  const stream = 'a\xff\xffb\xff\xf3\xff\xfb\x01c\xff\xfa\x2c\x01\xff\xff\x00\xff\xf0d';
  assert.equal(decode([bytes(stream)]), [
    'a\xffb',
    { code: 243 },
    { verb: VERB.will, option: 1 },
    'c',
    { option: 44, value: '\x01\xff\x00' },
    'd',
  ]);
});

test('one NUL after a return is dropped, outside binary mode only', () => {
  assert.equal(decode([bytes('a\r\0\0b\0\r'), bytes('\0')], true), ['a\r\0b\0\r']);
  assert.equal(decode([bytes('a\r\0')]), ['a\r\0']);
});

test('a subnegotiation that never ends does not swallow the console', () => {
  const [text] = decode([bytes(`\xff\xfa${'x'.repeat(MAX_SUBNEGOTIATION + 1)}login: `)]);
  assert.is(text, 'login: ');
  assert.equal(decode([bytes('\xff\xfa\x2cx\xff\xf3y')]), [{ code: 243 }, 'y']);
});

test('any split of any stream decodes the same', () => {
  check(
    fc.property(anyStream, anyCuts, fc.boolean(), (stream, places, pads) =>
      assert.equal(decode(cut(stream, places), pads), decode([stream], pads)),
    ),
    2000,
  );
});

test('encoded data comes back unchanged', () => {
  check(
    fc.property(anyStream, anyCuts, (data, places) =>
      assert.is(decode(cut(encodeData(data), places)).join(''), data.toString('latin1')),
    ),
    1000,
  );
});

test('negotiation between any two ends stops, and they agree', () => {
  const some = fc.subarray([0, 1, 3, 44]);
  const end = fc.record({ ours: some, theirs: some, asksOurs: some, asksTheirs: some });
  check(
    fc.property(end, end, (...specs) => {
      const wire = [];
      const ends = specs.map(
        (spec, at) => new TelnetOptions(spec, (sent) => wire.push({ to: 1 - at, sent })),
      );
      specs.forEach(({ ours, theirs, asksOurs, asksTheirs }, at) => {
        ends[at].ask(
          'ours',
          ours.filter((option) => asksOurs.includes(option)),
        );
        ends[at].ask(
          'theirs',
          theirs.filter((option) => asksTheirs.includes(option)),
        );
      });
      for (const { to, sent } of wire) {
        assert.ok(wire.length < 50);
        for (const { verb, option } of decode([sent])) ends[to].receive(verb, option);
      }
      for (const option of Object.values(OPTION))
        assert.is(ends[0].state('ours', option), ends[1].state('theirs', option));
    }),
  );
});

test('RFC 2217 messages have the published form, with 0xFF doubled in values', () => {
  const speed = encodeMessage('client', { command: 'baud', value: 0x1ff });
  assert.is(speed.toString('hex'), 'fffa2c01000001fffffff0');
  const reply = encodeMessage('server', { command: 'parity', value: 3 });
  assert.is(reply.toString('hex'), 'fffa2c6703fff0');
});

test('a padded reply is read by its start, and a bare command asks', () => {
  const padded = Buffer.from('650000258000000000', 'hex');
  assert.equal(decodeMessage('server', padded), { command: 'baud', value: 9600 });
  assert.equal(decodeMessage('client', Buffer.of(7)), { command: 'modemState', value: 0 });
  assert.is(decodeMessage('client', padded), undefined);
  check(fc.property(anyStream, (body) => void decodeMessage('client', body)));
});

test('modem changes mark each line that moved, and a ring only as it ends', () => {
  assert.is(modemChanges(0x10, 0xa0), 0x0b);
  assert.is(modemChanges(0x00, 0x40), 0);
  assert.is(modemChanges(0x40, 0x00), 0x04);
});
