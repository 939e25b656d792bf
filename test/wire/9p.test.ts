// The 9P codec on arbitrary input.
import fc from 'fast-check';
import { RequestDecoder } from '../../src/wire/9p/decode';
import { encodeReply } from '../../src/wire/9p/encode';
import { ProtocolError } from '../../src/wire/9p/messages';
import { assert, test } from '../support/harness';
import { frame, NONE, str, T, u16, u32, u64 } from '../support/ninep';
import { check } from '../support/property';

const dialect = fc.constantFrom('9P2000', '9P2000.L');
const bytes = (maxLength) => fc.uint8Array({ maxLength }).map((array) => Buffer.from(array));
const field = fc.oneof(
  fc.nat(20).map(u16),
  fc.nat().map(u32),
  fc.nat().map(u64),
  fc.string().map(str),
  bytes(30),
);
const anyFrame = fc
  .tuple(
    fc.oneof(fc.constantFrom(...Object.values(T)), fc.nat(255)),
    fc.array(field, { maxLength: 6 }),
  )
  .map(([code, fields]) => frame(code, 1, ...fields));

/** Each with the request that it stands for. */
const goodFrame = fc.oneof(
  fc
    .tuple(fc.nat(), fc.array(fc.string({ unit: 'grapheme' }), { maxLength: 16 }))
    .map(([fid, names]) => [
      frame(T.walk, 1, u32(fid), u32(7), u16(names.length), ...names.map(str)),
      { type: 'walk', fid, newFid: 7, names },
    ]),
  fc
    .tuple(fc.nat(), bytes(300))
    .map(([fid, data]) => [
      frame(T.write, 1, u32(fid), u64(0), u32(data.length), data),
      { type: 'write', fid, data },
    ]),
  fc
    .tuple(fc.maxSafeNat(), fc.nat())
    .map(([offset, count]) => [
      frame(T.read, 1, u32(NONE), u64(offset), u32(count)),
      { type: 'read', fid: NONE, offset, count },
    ]),
);

function decode(dialect, stream, cuts = []) {
  const decoder = new RequestDecoder({ dialect, maxSize: 8192 });
  const edges = [0, ...cuts.map((cut) => cut % (stream.length + 1)).sort((a, b) => a - b)];
  const results = [];
  try {
    for (const [index, from] of edges.entries())
      for (const { request } of decoder.push(stream.subarray(from, edges[index + 1])))
        results.push(request);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    results.push(error.message);
  }
  return results;
}

test('requests decode to what was sent, however they are split', () =>
  check(
    fc.property(dialect, fc.array(goodFrame), fc.array(fc.nat()), (dialect, frames, cuts) => {
      const stream = Buffer.concat(frames.map(([encoded]) => encoded));
      assert.equal(
        decode(dialect, stream, cuts),
        frames.map(([, request]) => request),
      );
    }),
  ));

test('any bytes give requests or a protocol error, the same for any split', () =>
  check(
    fc.property(
      dialect,
      fc.array(
        fc.oneof(
          anyFrame,
          goodFrame.map(([encoded]) => encoded),
          bytes(8),
        ),
        { maxLength: 4 },
      ),
      fc.array(fc.nat()),
      (dialect, pieces, cuts) => {
        const stream = Buffer.concat(pieces);
        assert.equal(decode(dialect, stream, cuts), decode(dialect, stream));
      },
    ),
    2000,
  ));

test('a new dialect holds for the rest of the same chunk', () => {
  const decoder = new RequestDecoder({ dialect: '9P2000', maxSize: 8192 });
  const attach = frame(T.attach, 2, u32(0), u32(NONE), str(''), str(''), u32(1000));
  const messages = decoder.push(
    Buffer.concat([frame(T.version, 1, u32(8192), str('9P2000.L')), attach]),
  );
  messages.next();
  decoder.terms = { dialect: '9P2000.L', maxSize: 8192 };
  assert.is(messages.next().value.request.uid, 1000);
});

test('an error is a text in 9P2000 and a number in 9P2000.L', () => {
  const encode = (dialect) =>
    encodeReply({ code: T.open, tag: 9 }, { type: 'error', failure: 'denied' }, dialect);
  assert.equal(encode('9P2000'), frame(107, 9, str('permission denied')));
  assert.equal(encode('9P2000.L'), frame(7, 9, u32(13)));
});
