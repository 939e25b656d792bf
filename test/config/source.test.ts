import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { version } from '../../package.json';
import * as source from '../../src/config/source';
import { findPasted, nearest, printable } from '../../src/config/text';
import { VERSION } from '../../src/config/version';
import { assert, tempDir, test } from '../support/harness';
import { check } from '../support/property';

test('any bytes survive the trip to text and back', () => {
  check(
    fc.property(fc.uint8Array(), fc.string({ unit: 'binary' }), (raw, text) => {
      const bytes = Buffer.concat([raw, Buffer.from(text), raw]);
      return source.textToBytes(source.bytesToText(bytes)).equals(bytes);
    }),
  );
});

test('UTF-16 and byte-order marks read as the same text, and are written back as they were', () => {
  const little = (text) => Buffer.from(text, 'utf16le');
  for (const text of ['a é\n', '\ufeffa é\n']) {
    for (const bytes of [Buffer.from(text), little(text), little(text).swap16()]) {
      const decoded = source.decodeSource('f', bytes);
      assert.is(decoded.text, 'a é\n');
      assert.ok(source.encodeSource(decoded).equals(bytes));
    }
  }
});

test('lines end at LF, CRLF or CR, and the last needs no end', () => {
  const lines = source.linesOf(source.decodeSource('f', 'a\r\n\nb\rc'));
  assert.equal(
    lines.map(({ number, offset, text }) => [number, offset, text]),
    [
      [1, 0, 'a'],
      [2, 3, ''],
      [3, 4, 'b'],
      [4, 6, 'c'],
    ],
  );
});

test('an unreadable, endless or writerless file is dealt with at once', () => {
  const dir = tempDir();
  assert.throws(() => source.readSource(join(dir, 'gone')), /gone: no such file or directory/);
  assert.throws(() => source.readSource('/dev/zero'), /limit of 16 MiB/);
  execFileSync('mkfifo', [join(dir, 'fifo')]);
  assert.is(source.readSource(join(dir, 'fifo')).text, '');
});

test('slips and pasted characters are recognised', () => {
  assert.is(nearest('buad', ['baud', 'break']), 'baud');
  assert.is(nearest('zebra', ['baud', 'break']), undefined);
  assert.match(findPasted('a\u00a0b').message, 'non-breaking space (U+00A0)');
  assert.is(findPasted('say “x”').index, 4);
  assert.is(printable('a\x1b[2J\u009b\tb\r\n'), 'a[2J b');
  assert.is(printable(source.bytesToText(Buffer.of(0x9b)) + '📜'), '📜');
});

test("the program's version is the package's", () => assert.is(VERSION, version));
