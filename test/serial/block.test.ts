import { KeptOutput } from '../../src/frontends/tcp/kept-output';
import { Stream } from '../../src/mux/stream';
import { assert, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dial, freePort, gettyplex } from '../support/peers';
import { query } from '../support/session';
import { becomes, memoryMiB, timesSaid } from '../support/sites';
import { digest, MIB, noise, serveComservd, standstill, terminalServer } from './support';

const PAYLOAD = noise(16 * MIB);

/** An end of either kind: a socket or a terminal. */
const flow = (end) => end.socket ?? end.channel;

/** The reader takes nothing until the server has stopped taking more, and then all of it. */
async function cross(server, from, to, read) {
  from.send('\x02');
  await to.expect('\x02');
  const memory = memoryMiB(server.pid);
  to.text = '';
  flow(to).pause();
  from.send(PAYLOAD);
  await until(async () => (await read()) > 1024);
  // The kernel's socket buffers hold up to 10 MiB between the server and a reader.
  assert.ok((await standstill(read)) < 15 * MIB, 'the sender was not held up');
  assert.ok(memoryMiB(server.pid) - memory < 40);
  flow(to).resume();
  await until(() => to.text.length >= PAYLOAD.length);
  assert.is(digest(to.text), digest(PAYLOAD));
}

async function crossBothWays(server, local, remote) {
  const { command } = await server.control();
  const taken = (side) => async () =>
    Number(new RegExp(`from ${side} +(\\d+)`).exec(await command('show p'))[1]);
  await cross(server, local, remote, taken('local'));
  await cross(server, remote, local, taken('remote'));
  await server.stop();
  assert.is(digest(server.read('log/p').slice(1)), digest(PAYLOAD));
}

test('with block, 16 MiB cross a link to a stalled reader unchanged, each way', async () => {
  const far = await terminalServer();
  const server = await serveComservd(`add p p 127.0.0.1 1 ${far.port} log`);
  await crossBothWays(server, await server.open('p'), await far.next());
});

test('with block, 16 MiB cross a served port to a stalled reader unchanged, each way', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await serveComservd(`serve p ${device.path} 1 ${port} log`);
  await becomes(server, 'p', 'up');
  await crossBothWays(server, device, await dial(port));
});

test('a link that nobody opens holds the sender up and says so, until noblock lets the log fill', async () => {
  const far = await terminalServer();
  const server = await serveComservd(`add p p 127.0.0.1 1 ${far.port} log`);
  const call = await far.next();
  const flood = PAYLOAD.subarray(0, 4 * MIB);
  call.send(flood);
  await server.said('is not open, and "block" holds the console up');
  await (await server.control()).command('set p options=noblock');
  await until(() => server.read('log/p').length === flood.length);

  const stalled = await server.open('p');
  stalled.channel.pause();
  call.send(flood);
  await until(() => server.read('log/p').length === 2 * flood.length);
  assert.is(digest(server.read('log/p')), digest(Buffer.concat([flood, flood])));
  stalled.channel.resume();
  await server.said('is read too slowly, and misses output');
});

test('a served pty with no client holds the sender up and says so, and the client then gets all', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await serveComservd(`serve p ${device.path} 1 ${port} log`);
  await becomes(server, 'p', 'up');
  const flood = PAYLOAD.subarray(0, 2 * MIB);
  device.send(flood);
  await server.said('has no client, and "block" holds the console up');
  const client = await dial(port);
  await until(() => client.text.length >= flood.length);
  assert.is(digest(client.text), digest(flood));

  client.socket.resetAndDestroy();
  await server.said('logout tcp@');
  device.send(flood);
  await until(() => timesSaid(server, 'has no client') === 2);
  await (await server.control()).command('set p options=noblock');
  await until(() => server.read('log/p').length === 2 * flood.length);
});

test('the next client gets what the last one hung up on, and not what it waited for, also after a re-exec', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await serveComservd(`serve p ${device.path} 1 ${port} log`);
  await becomes(server, 'p', 'up');
  const say = (text) => (device.send(text), server.fileShows('log/p', text));
  const nobodyTypes = () => until(async () => !/tcp@/.test(await query(server, 'hosts p')));

  const asker = await dial(port);
  asker.socket.end('question');
  await device.expect('question');
  await nobodyTypes();
  await say('answer');
  await asker.expect('answer');
  asker.socket.destroy();
  for (const text of ['one ', 'two ', 'three']) await say(text);
  assert.is((await gettyplex(['reexec', '--socket', server.socket])).status, 0);
  const next = await dial(port);
  assert.is(await next.expect('three'), 'one two three');
});

test('a port with a wire is never held up for want of a client, and keeps its newest output', () => {
  const said = [];
  const stream = new Stream();
  const console = {
    spec: { block: true },
    line: { port: { modemLines: () => ({}) } },
    supervisor: { hold: assert.unreachable },
    journal: { info: (text) => said.push(text) },
    stream,
  };
  const next = new KeptOutput(console, new Set());
  for (let at = 0; at < MIB; at += 4096) stream.append(PAYLOAD.subarray(at, at + 4096));
  assert.ok(
    stream
      .read({ from: next, wake() {} })
      .take()
      .equals(PAYLOAD.subarray(0.75 * MIB, MIB)),
  );
  assert.equal(said, ['has no client, and a wire cannot wait: the next gets the last 256 KiB']);
});
