import fc from 'fast-check';
import { OutputDecoder } from '../../src/config/terminal';
import { Stream } from '../../src/mux/stream';
import { ScreenKeeper } from '../../src/records/screen/keeper';
import { draw } from '../../src/records/screen/model';
import { AT_A_TIME } from '../../src/records/screen/scan';
import { assert, test } from '../support/harness';
import { clockUpdates, firmware, pyte, testWithPyte } from './pyte';

const SIZE = { columns: 80, rows: 25 };
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const lines = (count, word = 'line') =>
  Array.from({ length: count }, (_, at) => `${word} ${at} of some length\r\n`).join('');

function rig(earlier = Buffer.alloc(0)) {
  const stream = new Stream();
  const [jobs, printed] = [[], []];
  const keeper = new ScreenKeeper(
    { stream },
    {
      window: () => undefined,
      earlier: async (_, count, length) =>
        Buffer.concat([earlier, ...printed], earlier.length + length).subarray(-count),
      whenFree: (job) => jobs.push(job),
    },
  );
  const rigged = {
    stream,
    keeper,
    jobsRun: 0,
    picture: (size = undefined) => keeper.snapshot().picture(size),
    async print(output, readSize = 997) {
      const all = Buffer.from(output);
      printed.push(all);
      for (let at = 0; at < all.length; at += readSize) {
        stream.append(all.subarray(at, at + readSize));
        for (let job; (job = jobs.shift()); rigged.jobsRun++) await job();
      }
      return rigged;
    },
  };
  return rigged;
}

testWithPyte('real firmware is shown as pyte shows it, after 300 kB of a clock', async () => {
  const clock = clockUpdates(300_000);
  for (const [name, word] of [
    ['memtest', 'Memtest86+'],
    ['ovmf', 'Device Manager'],
  ]) {
    const output = bytes(lines(500), firmware(name), clock);
    const { lines: shown, cursor, drawing } = await (await rig().print(output)).picture();
    const [expected, redrawn] = pyte(output, drawing);
    assert.match(shown.join('\n'), word);
    assert.equal({ lines: shown, cursor }, { lines: expected.lines, cursor: expected.cursor });
    assert.equal(redrawn, expected);
  }
});

testWithPyte('a drawing made at any byte goes on as the output itself would', async () => {
  const editor = bytes(
    '\x1b[2J\x1b[1;1Htitle é漢\x1b[25;1H\x1b[7mstatus\x1b[0m\x1b[?25l\x1b[3;20r\x1b[5;9H\x1b[31m\x1b7',
    `\x1b[20;1H\x1b[1;44m${lines(30)}${'w'.repeat(80)}rapped\x1b8saved\x1b[?7l${'x'.repeat(90)}`,
  );
  const [wanted, got] = [[], []];
  for (const output of [editor, firmware('memtest'), firmware('ovmf')]) {
    const cuts = fc.sample(fc.nat(output.length), { numRuns: 8, seed: 1 });
    if (output === editor) cuts.push(...Array.from({ length: 24 }, (_, at) => 14 + 2 * at));
    if (output === editor) cuts.push(editor.indexOf('rapped'));
    for (const cut of cuts) {
      const { drawing } = await draw(output.subarray(0, cut), SIZE);
      got.push(bytes(drawing, output.subarray(cut, cut + 1500)));
      wanted.push(output.subarray(0, cut + 1500));
    }
  }
  const expected = pyte(...wanted);
  pyte(...got).forEach((screen, at) => assert.equal(screen, expected[at]));
});

test('a menu outlasts any kind of clock, and lines that scroll it away replace it', async () => {
  const menu = 'Boot menu\r\n 1. disk\r\n 2. network\r\n';
  const cases = [
    [lines(300) + menu, (time) => `\r${time}`],
    [lines(300) + menu, (time) => `${time}${'\b'.repeat(8)}`],
    [lines(300) + menu, (time) => `${time}\x1b[8D`],
    [`${menu}\r\n`, (time) => `\x1b[A${time}\r\n`],
    [`\x1b[H\x1b[J${menu}\x1b[10;20r\x1b[20;1H`, (time) => `${time}\r\n`],
    [`${menu}\x1b[?1049h\x1b[2Jeditor\x1b[?1049l`, (time) => `\x1b[s\x1b[9;9f${time}\x1b[u`],
    [`\x1b(0lqk\x1b(B\r\n${menu}\x1b)0\x1b[30;100H`, (time) => `\x1b[7;1H\x0eq\x0f${time}`],
    [`${menu}\x1b[?1049h`, (time) => `\x1b[H\x1b[2J${time}`, '\x1b[?1049l'],
  ];
  for (const [start, tick, end = ''] of cases) {
    const output = bytes(start, clockUpdates(80_000, tick), end);
    const kept = await rig().print(output);
    const picture = await kept.picture();
    assert.ok(picture.lines.includes(' 2. network'), JSON.stringify(tick('')));
    assert.equal(picture.lines, (await draw(output, picture)).lines);

    await kept.print(`\x1b[r${lines(2000, 'later')}`);
    const { jobsRun } = kept;
    await kept.print(lines(3000, 'last'));
    assert.is(kept.jobsRun, jobsRun);
    assert.is((await kept.picture(SIZE)).lines[0], 'last 2976 of some length');
  }
});

testWithPyte('a screen of lines is whole, though most of their bytes are colours', async () => {
  const output = Buffer.from(lines(900, '\x1b[1;32mo\x1b[0m'.repeat(20)));
  assert.equal((await (await rig().print(output)).picture()).lines, pyte(output)[0].lines);
});

test('a huge count of lines to scroll or delete does what a screenful would', async () => {
  const { lines: shown } = await draw(bytes('a\r\nb\r\nc\x1b[2;1H\x1b[2000000000M'), SIZE);
  assert.equal(shown.slice(0, 3), ['a', '', '']);
});

test('the screen is as large as what was drawn, but not as large as a probe', async () => {
  const size = async (output) => {
    const { columns, rows } = await (await rig().print(output)).picture();
    return [columns, rows];
  };
  assert.equal(await size('\x1b[999;999H\x1b[6n\x1b[2000000000b'), [80, 25]);
  assert.equal(await size(bytes('\x1b[31;100H', clockUpdates(50_000))), [100, 31]);
  assert.equal(await size('\x1b[31;100H\x1b[2J'), [80, 25]);
});

test('a menu from before the server started is found, however long its clock ran', async () => {
  const earlier = bytes(lines(900), firmware('memtest'), clockUpdates(600_000));
  for (const more of [0, 40_000]) {
    const { lines: shown } = await (await rig(earlier).print(clockUpdates(more))).picture();
    assert.match(shown[0], 'Memtest86+');
  }
});

test('what is printed while logging is off is on no screen that is asked for later', async () => {
  const kept = await rig().print('before\r\n');
  kept.stream.setRecording(false, '');
  await kept.print(lines(400, 'secret'));
  kept.stream.setRecording(true, '');
  await kept.print('after');
  assert.equal((await kept.picture()).lines.slice(0, 3), ['before', 'after', '']);
});

test("a PC's frames and stray bytes keep their places, however the reads split them", () => {
  const output = Buffer.concat([
    Buffer.from('\xda\xc4\xc4\xbf \xb3 \xe9 ', 'latin1'),
    Buffer.from('Ŀ─漢😀.'),
  ]);
  for (const size of [1, 2, 3, 100]) {
    const decoder = new OutputDecoder();
    let text = '';
    for (let at = 0; at < output.length; at += size)
      text += decoder.decode(output.subarray(at, at + size));
    assert.is(text, '┌──┐ │ \ufffd Ŀ─漢😀.');
  }
});

test('noise that switches to the line-drawing set does not garble the screen for good', async () => {
  const kept = await rig().print(`\x1b(0${lines(3000)}login`);
  assert.is((await kept.picture()).lines[24], 'login');
});

test('a menu in the middle of a flood is shown', async () => {
  const MIB = 1024 * 1024;
  const flood = (tick) => Buffer.from(tick.repeat((5 * MIB) / tick.length));
  const clock = flood(`\x1b[1;70H12:00${'\0'.repeat(40)}`);
  for (const [menu, after] of [
    ['\x1b[2J\x1b[3;1Hnew menu', clock],
    [`${lines(300)}new menu\r\n`, flood(`\r12:00${'\0'.repeat(40)}`)],
  ]) {
    const { stream, picture } = rig();
    for (const part of [bytes('\x1b[2J\x1b[9;1Hold menu'), clock, bytes(menu), after])
      stream.append(part);
    const shown = (await picture()).lines;
    assert.equal([shown.includes('new menu'), shown.includes('old menu')], [true, false]);
  }
});

test('a clock that is thinned out for the next program leaves no digits elsewhere', async () => {
  const tick = (time) => `\x1b7\x1b[1;70H${time}\x1b8${'\0'.repeat(1000)}`;
  const output = bytes('\x1b[2J\x1b[3;1Hmenu', clockUpdates(300_000, tick));
  const { lines: wanted, cursor } = await draw(output, SIZE);
  const start = output.indexOf('\x1b7', -AT_A_TIME);
  // The last bytes are kept whole. Padding makes them begin at each part of a tick.
  for (const into of [0, 1, 4, 9, 16, 18]) {
    const [old, next] = [rig(), rig()];
    old.stream.append(Buffer.concat([output], start + into + AT_A_TIME));
    next.keeper.restore(old.keeper.state);
    const shown = await next.picture(SIZE);
    assert.equal([shown.lines, shown.cursor], [wanted, cursor]);
  }
});
