// A server with one console under strain and a bystander that has to keep working.
import { assert } from '../support/harness';
import { fakeDevice } from '../support/line';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { becomes, onDevice } from '../support/sites';

export async function strainedSite(keywords = 'logfile c.log;', { more = '', ...options } = {}) {
  const [device, other] = [fakeDevice(), fakeDevice()];
  const server = await startServer(
    `${OPEN_SITE} console c { ${onDevice(device)} ${keywords} } console other { ${onDevice(other)} logfile other.log; } ${more}`,
    options,
  );
  await becomes(server, 'c', 'up');
  await becomes(server, 'other', 'up');
  const bystander = await attach(server, 'other');
  let round = 0;
  const othersWork = async () => {
    const word = `round ${++round};`;
    bystander.type(word);
    await other.expect(word);
    other.send(word);
    await bystander.expect(word);
    assert.match(await server.fileShows('other.log', word), word);
  };
  return { server, device, othersWork };
}

/** Sends so many MiB of text and waits until the server has taken them. */
export async function pour(device, mebibytes) {
  const block = Buffer.alloc(2 ** 20, 'the quick brown fox\r\n');
  for (let sent = 0; sent < mebibytes; sent++) {
    if (!device.send(block)) await new Promise((resolve) => device.once('drain', resolve));
  }
}
