// Times as journalctl takes them.
import { parseTime } from '../../src/config/time-text';
import { assert, test } from '../support/harness';

process.env.TZ = 'Europe/Berlin';
// A Monday, the day after the clocks went forward.
const NOW = Date.parse('2026-03-30T12:00:00+02:00');

test('times are read as journalctl reads them', () => {
  const cases = {
    now: '03-30T10:00:00.000',
    '-2h': '03-30T08:00:00.000',
    '-1h 30min': '03-30T08:30:00.000',
    '-1.5d': '03-28T22:00:00.000',
    '-90': '03-30T09:58:30.000',
    '+5m': '03-30T10:05:00.000',
    '2 hours ago': '03-30T08:00:00.000',
    '10s left': '03-30T10:00:10.000',
    today: '03-29T22:00:00.000',
    yesterday: '03-28T23:00:00.000',
    'tomorrow UTC': '03-31T00:00:00.000',
    'yesterday 22:00': '03-29T20:00:00.000',
    '03:10': '03-30T01:10:00.000',
    '03:10:05.25 UTC': '03-30T03:10:05.250',
    '2026-01-02': '01-01T23:00:00.000',
    '26-01-02 03:04': '01-02T02:04:00.000',
    'Fri 2026-01-02 03:04:05': '01-02T02:04:05.000',
    '2026-01-02T03:04:05.678901Z': '01-02T03:04:05.678',
    '2026-01-02T03:04-05:30': '01-02T08:34:00.000',
    '2026-01-02 03:04:05 +0100': '01-02T02:04:05.000',
    '20260102T030405Z': '01-02T03:04:05.000',
    '2026-01-02 09:00 Asia/Tokyo': '01-02T00:00:00.000',
    '2026-03-30 09:00 CEST': '03-30T07:00:00.000',
    '@1767225600.5': '01-01T00:00:00.500',
  };
  for (const [text, time] of Object.entries(cases))
    assert.is(new Date(parseTime(text, NOW)).toISOString(), `2026-${time}Z`, text);
});

test('what is no time is refused with an example', () => {
  for (const text of [
    '',
    '12',
    '25:00',
    '2026-02-30',
    'Mon 2026-01-02',
    '-2 parsecs',
    '03:10 Mars/Base',
    'soon',
  ])
    assert.throws(() => parseTime(text, NOW), /is not a time: write -2h, yesterday/, text);
  assert.throws(() => parseTime('2h', NOW), /write -2h for so long ago/);
});
