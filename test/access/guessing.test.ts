import { Guessing, originOf } from '../../src/access/guessing';
import { skippingClock } from '../getty/support';
import { assert, test } from '../support/harness';

/** `guess` gives the second at which its verdict came. */
function setUp() {
  const clock = skippingClock();
  const sleep = (ms) => new Promise((resolve) => clock.after(ms, resolve));
  const guessing = new Guessing({ now: () => clock.now, sleep });
  const guess = async (from, isRight, { way = 'file', takesMs = 0, gone = undefined } = {}) => {
    const verdict = await guessing.judge(from, way, () => sleep(takesMs).then(() => isRight), gone);
    assert.is(verdict, isRight && !gone);
    return clock.now / 1000;
  };
  return { guess, sleep };
}

test('guesses made at once are answered no sooner than one after the other', async () => {
  const { guess } = setUp();
  const wrong = Array.from({ length: 7 }, () => guess('192.0.2.1', false));
  const times = await Promise.all([...wrong, guess('192.0.2.1', true), guess('192.0.2.2', true)]);
  assert.equal(times, [1, 2, 3, 5, 9, 17, 25, 25, 0]);
});

test('a failure takes as long whatever was checked', async () => {
  const { guess } = setUp();
  assert.equal(await Promise.all([guess('a', false), guess('b', false, { takesMs: 600 })]), [1, 1]);
});

test('a right password does not wipe the slate, but ten quiet minutes do', async () => {
  const { guess, sleep } = setUp();
  for (const isRight of [false, false, false, true]) await guess('a', isRight);
  assert.is(await guess('a', false), 5);
  await sleep(601_000);
  assert.is(await guess('a', false), 607);
});

test('slow PAM does not hold up a hash from the same address', async () => {
  const { guess } = setUp();
  const slow = Array.from({ length: 10 }, () => guess('a', true, { way: 'pam', takesMs: 30_000 }));
  assert.is(await guess('a', true), 0);
  await Promise.all(slow);
});

test('a caller who has gone is not checked', async () => {
  assert.is(await setUp().guess('a', true, { gone: AbortSignal.abort(), takesMs: 5000 }), 0);
});

test('an IPv6 network counts as one origin', async () => {
  const { guess } = setUp();
  const guesses = ['2001:db8::1', '2001:db8::2', '2001:db8:0:1::1'].map((from) =>
    guess(from, false),
  );
  assert.equal(await Promise.all(guesses), [1, 2, 1]);
  assert.is(originOf('2001:db8::1'), originOf('2001:db8:0:0:1:2:3:4'));
  assert.is.not(originOf('2001:db8::1'), originOf('2001:db8:0:1::1'));
  assert.is.not(originOf('2001::1:0:0:0:1'), originOf('2001::1'));
});
