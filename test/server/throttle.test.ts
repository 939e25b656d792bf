import { Throttle } from '../../src/server/throttle';
import { assert, test } from '../support/harness';

test('consoles that give up their turn cost those behind them nothing', async () => {
  const throttle = new Throttle();
  const { signal } = new AbortController();
  const order = [];
  const open = (name, group = 'a') =>
    throttle.takeTurn(group, 0.01, signal).then(() => order.push(name));
  const first = open('first');
  const impatient = new AbortController();
  const gaveUp = throttle.takeTurn('a', 3600, impatient.signal).catch((error) => error.name);
  const rest = [open('second'), open('third'), open('other host', 'b')];
  impatient.abort();
  assert.is(await gaveUp, 'AbortError');
  await Promise.all([first, ...rest]);
  assert.equal(order, ['first', 'other host', 'second', 'third']);
});
