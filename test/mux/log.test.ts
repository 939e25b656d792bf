import fc from 'fast-check';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join as path } from 'node:path';
import { hexDump, lastLines, LineStamper } from '../../src/records/log/formats';
import { ctime, msUntilMark } from '../../src/os/time-stamps';
import { assert, tempDir, test, until } from '../support/harness';
import { check } from '../support/property';
import { join, logAt, multiplexer, oneConsole, specOf } from './rig';

const read = (file) => readFileSync(file, 'latin1');

/** The rotated files in the order of their names, then the live one. */
function wholeLog(dir) {
  const rotated = readdirSync(dir)
    .filter((name) => name !== 'log')
    .sort();
  return [...rotated, 'log'].map((name) => read(path(dir, name))).join('');
}

test("the log equals the line's bytes under any mix of viewers and faults", async () => {
  const output = fc.record({
    say: fc.uint8Array({ minLength: 1, maxLength: 40 }),
    times: fc.integer({ min: 1, max: 200 }),
  });
  const event = fc.constantFrom(
    'join',
    'join stalled',
    'leave',
    'resume',
    'drop line',
    'reopen',
    'flush',
    'replay',
  );
  const property = fc.asyncProperty(
    fc.array(fc.oneof(output, event), { size: 'medium', maxLength: 30 }),
    fc.constantFrom(0, 2048),
    async (steps, maxBytes) => {
      const dir = tempDir();
      const { console, log, lines, logFiles, stop } = await oneConsole({
        log: logAt(path(dir, 'log'), { maxBytes }),
      });
      const steady = await join(console, 'steady');
      steady.notify = undefined;
      const viewers = [];
      const checks = [];
      let said = '';
      for (const step of steps) {
        if (step.say) {
          const text = Buffer.from(step.say).toString('latin1').repeat(step.times);
          lines.at(-1).say(text);
          said += text;
        }
        if (step === 'join' || step === 'join stalled')
          viewers.push(await join(console, 'v', { stalled: step !== 'join' }));
        if (step === 'leave') viewers.shift()?.attachment.detach();
        if (step === 'resume') viewers.at(-1)?.attachment.resume();
        if (step === 'reopen') void logFiles.reopen();
        if (step === 'flush') await logFiles.flush();
        if (step === 'replay') checks.push(Promise.all([said, log.tail(500)]));
        if (step === 'drop line') {
          lines.at(-1).events.closed('gone');
          await console.open();
        }
      }
      for (const [then, tail] of await Promise.all(checks))
        assert.ok(then.endsWith(tail.toString('latin1')));
      assert.ok(steady.seen === said);
      await stop();
      assert.ok(wholeLog(dir) === said);
    },
  );
  await check(property, 60);
});

test('rotation moves whole last lines to the new file, even many times in a second', async () => {
  const dir = tempDir();
  const { line, logFiles } = await oneConsole({ log: logAt(path(dir, 'log'), { maxBytes: 2048 }) });
  const text = Array.from({ length: 3000 }, (_, index) => `line ${index}\n`).join('');
  for (let at = 0; at < text.length; at += 2500) {
    line.say(text.slice(at, at + 2500));
    await logFiles.flush();
    assert.match(read(path(dir, 'log')), /^line \d+\n/);
  }
  assert.is(wholeLog(dir), text);
  assert.ok(readdirSync(dir).length > 10);
  for (const name of readdirSync(dir)) assert.match(name, /^log(-\d{8}-\d{6}(\.\d{4})?)?$/);
});

test('a log whose folder vanishes keeps its bytes, marks the gap and resumes by itself', async () => {
  const dir = path(tempDir(), 'logs');
  mkdirSync(dir);
  const { line, logFiles, said } = await oneConsole({ log: logAt(path(dir, 'log')) });
  await logFiles.flush();
  rmSync(dir, { recursive: true });
  line.say('meanwhile\n');
  await until(() => said.some((text) => text.includes('no such file')));
  line.say('still\n');
  mkdirSync(dir);
  await until(() => readdirSync(dir).length > 0 && read(path(dir, 'log')).includes('resumed'));
  assert.match(
    read(path(dir, 'log')),
    /^\[-- Log file was removed -- .*\r\nmeanwhile\nstill\n\[-- Logging resumed \(no such file or directory\): 0 bytes lost -- /,
  );
  assert.is(said.filter((text) => text.startsWith('cannot write')).length, 1);
});

test('many logs written together each get their own bytes, and rotate or start afresh alone', async () => {
  const dir = tempDir();
  const { apply, consoles, lines, logFiles } = multiplexer();
  const names = Array.from({ length: 40 }, (_, index) => `c${index}`);
  apply(...names.map((name) => specOf({ name, log: logAt(path(dir, name), { maxBytes: 2048 }) })));
  await until(() => consoles.all.every(({ status }) => status === 'up'));
  await logFiles.flush();
  rmSync(path(dir, 'c1'));
  lines[2].say(`${'x'.repeat(3000)}\n`);
  for (const round of ['first', 'second']) {
    lines.forEach((line, index) => line.say(`${round} of c${index}\n`));
    const arrived = (name) => existsSync(path(dir, name)) && read(path(dir, name)).includes(round);
    await until(() => names.every(arrived) && readdirSync(dir).length === 41);
  }
  await logFiles.flush();
  for (const name of names) {
    const log = read(path(dir, name)).replace(/^\[-- Log file was removed.*\r\n/, 'removed\n');
    assert.is(log, `${name === 'c1' ? 'removed\n' : ''}first of ${name}\nsecond of ${name}\n`);
  }
});

test('a log that has been renamed gets nothing more, since it may be being compressed', async () => {
  const dir = tempDir();
  const { line, logFiles } = await oneConsole({ log: logAt(path(dir, 'log')) });
  line.say('old');
  await logFiles.flush();
  line.say('unwritten, ');
  renameSync(path(dir, 'log'), path(dir, 'log.1'));
  line.say('new');
  await logFiles.flush();
  assert.equal([read(path(dir, 'log.1')), read(path(dir, 'log'))], ['old', 'unwritten, new']);
});

test('a log that is renamed while it is being opened is noticed too', async () => {
  const dir = tempDir();
  const { logFiles } = multiplexer();
  const file = logFiles.acquire(logAt(path(dir, 'log')));
  while (!existsSync(path(dir, 'log'))) await new Promise(setImmediate);
  renameSync(path(dir, 'log'), path(dir, 'log.1'));
  file.append(Buffer.from('after'));
  logFiles.release(file);
  await logFiles.flush();
  assert.equal([read(path(dir, 'log.1')), read(path(dir, 'log'))], ['', 'after']);
});

test('replay works with a log file, with /dev/null and with none', async () => {
  for (const spec of [logAt(path(tempDir(), 'log')), logAt('/dev/null'), undefined]) {
    const { log, line, logFiles } = await oneConsole({ log: spec });
    await logFiles.flush();
    for (let count = 0; count < 1000; count++) line.say(`line ${count}\n`);
    line.say('prompt> ');
    assert.is(String(await log.replay(3)), 'line 998\nline 999\nprompt> ');
    assert.is(String(await log.replay(500)).split('\n').length, 500);
  }
});

test('what is shown while logging is off is neither logged nor replayed, and the next writer is logged again', async () => {
  const file = path(tempDir(), 'log');
  const { console, line, logFiles } = await oneConsole({ log: logAt(file, { style: 'marked' }) });
  const writer = await join(console, 'a');
  console.stream.setRecording(false, 'by a@h');
  line.say('secret');
  writer.attachment.detach();
  line.say('public');
  console.stream.record({ type: 'note', kind: 'user', text: 'NOTE -- a: \x1b[2J\r\nforged' });
  await logFiles.flush();
  assert.is(
    read(file).replace(/ -- \w{3} \w{3} [^\]]*\]\r\n/g, ']'),
    '[-- Console up][-- Console logging disabled by a@h][-- Console logging restored (logout)]public[-- NOTE -- a: [2Jforged]',
  );
  assert.is(String(console.stream.recent()), 'public');
});

test('line stamps come before the first byte after every Nth newline, however the text is split', () => {
  for (const size of [1, 2, 100]) {
    const stamper = new LineStamper(2);
    const text = Buffer.from('a\nb\nc\nd\n');
    let stamped = '';
    for (let at = 0; at < text.length; at += size)
      stamper.stamp(text.subarray(at, at + size), (piece) => (stamped += piece));
    assert.is(stamped.replace(/\[.{24}\]/g, '[T]'), 'a\nb\n[T]c\nd\n');
  }
});

test('hourly marks fall on the hour, and odd intervals just repeat', () => {
  const now = new Date(2026, 11, 6, 9, 59, 30);
  assert.is(ctime(now), 'Sun Dec  6 09:59:30 2026');
  assert.equal([msUntilMark(3600, now), msUntilMark(7 * 60, now)], [30_000, 420_000]);
});

test('a replay folds a run of marks into one line', () => {
  const mark = (hour) => `[-- MARK -- Sun Dec  6 0${hour}:00:00 2026]\r\n`;
  assert.is(
    String(lastLines(Buffer.from(`a\nb\n${mark(1)}${mark(2)}${mark(3)}`), 2)),
    'b\n[-- MARK -- Sun Dec  6 01:00:00 2026 .. Sun Dec  6 03:00:00 2026 -- MARK --]\r\n',
  );
});

test('a hex dump has sixteen bytes a row and pads the last', () => {
  assert.is(
    String(hexDump('R', Buffer.from('0123456789abcdef\r\xff', 'latin1'))),
    `R  30 31 32 33 34 35 36 37  38 39 61 62 63 64 65 66  |0123456789abcdef|\nR  ${'0d ff'.padEnd(48)}  |${' .'.padEnd(16)}|\n`,
  );
});
