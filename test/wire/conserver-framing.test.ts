import fc from 'fast-check';
import {
  encodeCommand,
  encodeData,
  encodeMessage,
  FrameDecoder,
} from '../../src/wire/conserver/framing';
import { assert, test } from '../support/harness';
import { check } from '../support/property';

const flatten = (frames) =>
  frames.flatMap((frame) => (Buffer.isBuffer(frame) ? [...frame] : [frame]));

test('0xFF is doubled, and a command is 0xFF and its letter', () => {
  assert.is(encodeData(Buffer.from('61ff62ffff', 'hex')).toString('hex'), '61ffff62ffffffff');
  const commands = ['exec', 'goto', 'suspend', 'abort'].map(encodeCommand);
  assert.is(Buffer.concat(commands).toString('latin1'), '\xffE\xffG\xffZ\xff.');
});

test('an unknown command is dropped', () => {
  assert.equal(flatten(new FrameDecoder().push(Buffer.from('a\xffQb', 'latin1'))), [0x61, 0x62]);
});

test('frames come out as they went in, however the bytes are split', () => {
  const data = fc
    .array(fc.oneof(fc.constantFrom(0xff, 0x45, 0x2e), fc.nat(255)))
    .map((bytes) => Buffer.from(bytes));
  const frame = fc.oneof(
    data,
    fc.constantFrom('exec', 'goto', 'suspend', 'abort', { type: 'text', text: '\xff\n\xffJ' }),
  );
  const encode = (item) =>
    (Buffer.isBuffer(item) ? encodeData : item.type ? encodeMessage : encodeCommand)(item);
  check(
    fc.property(fc.array(frame), fc.infiniteStream(fc.nat(5)), (frames, sizes) => {
      const wire = Buffer.concat(frames.map(encode));
      const decoder = new FrameDecoder();
      const decoded = [];
      for (let start = 0; start < wire.length;) {
        decoded.push(...decoder.push(wire.subarray(start, (start += sizes.next().value))));
      }
      assert.equal(flatten(decoded), flatten(frames));
      assert.ok(decoded.every((item) => item.length !== 0));
    }),
    500,
  );
});

test('a message that is too long or no JSON object is dropped, and what follows is kept', () => {
  const wire = `a\xffJ{"type":"${'x'.repeat(50)}"}\nb\xffJ{\nc\xffJ7\nd`;
  assert.is(
    Buffer.concat(new FrameDecoder(40).push(Buffer.from(wire, 'latin1'))).toString(),
    'abcd',
  );
});
