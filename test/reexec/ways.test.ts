// The less usual ways of running a server and of using it, across its replacement.

import { startBmc, SIMULATOR_WORKAROUNDS } from '../support/bmc';
import { assert, GETTYPLEX, testWith } from '../support/harness';
import { fakeDevice } from '../support/line';
import { gettyplex, start } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, onDevice } from '../support/sites';
import { printNumbers } from './support';

async function reexec(socket) {
  const { status, stderr } = await gettyplex(['reexec', '--socket', socket]);
  assert.is(status, 0, stderr);
}

testWith('ipmi_sim')('an IPMI console comes back, and log --follow misses no line', async () => {
  const [bmc, device] = [await startBmc(), fakeDevice()];
  const server = await startServer(
    `${OPEN_SITE} console c { ${onDevice(device)} }
     console m { type ipmi; host ${bmc.host}; username admin; password admin-secret;
       ipmiworkaround ${SIMULATOR_WORKAROUNDS}; }`,
    { args: ['--history', 'history'] },
  );
  await Promise.all([becomes(server, 'c', 'up'), becomes(server, 'm', 'up')]);
  const viewer = await attach(server, 'm');
  const numbers = printNumbers((line) => device.send(line));
  const follower = start(GETTYPLEX, [
    'log',
    '--socket',
    server.socket,
    '--follow',
    '--since',
    '-1h',
    'c',
  ]);
  await follower.expect('line 1\n');
  await reexec(server.socket);
  const sent = numbers.stop().match(/line \d+/g);
  await follower.expect(`${sent.at(-1)}\n`);
  assert.equal(follower.text.match(/line \d+/g), sent);

  await becomes(server, 'm', 'up');
  viewer.send('typed');
  await bmc.machine.expect('typed');
  bmc.machine.send('answered');
  await viewer.expect('answered');
});
