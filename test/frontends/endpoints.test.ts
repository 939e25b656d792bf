// The keeper of endpoints, with openings that end when the test says so.
import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Endpoints } from '../../src/frontends/endpoints';
import { assert, test } from '../support/harness';

/** A keeper whose one endpoint is still being opened. */
async function whileOpening() {
  const site = { consoles: new EventEmitter(), journal: { error() {} } };
  const [wanted, opening] = [[], {}];
  const endpoints = await Endpoints.keep(site, () => wanted);
  const open = () => new Promise((resolve, reject) => Object.assign(opening, { resolve, reject }));
  wanted.push({ kind: 'pty', where: 'dev/lab', owner: 'lab', open });
  site.consoles.emit('set');
  const remove = () => (wanted.pop(), site.consoles.emit('set'), endpoints.reload());
  return { opening, stop: () => endpoints.close(), remove };
}

test('a stop or a removal waits until a try that is under way has cleared up', async () => {
  for (const how of ['stop', 'remove']) {
    for (const succeeds of [true, false]) {
      const keeper = await whileOpening();
      const steps = [];
      const ended = keeper[how]().then(() => steps.push('ended'));
      await nextTurn();
      if (succeeds)
        keeper.opening.resolve({ close: () => nextTurn().then(() => steps.push('cleared')) });
      else keeper.opening.reject(new Error(String(steps.push('cleared'))));
      await ended;
      assert.equal(steps, ['cleared', 'ended'], how);
    }
  }
});

test('a try that hangs does not keep the server from stopping, and is closed if it ends', async () => {
  const { opening, stop } = await whileOpening();
  await stop();
  await new Promise((close) => opening.resolve({ close }));
});
