// What a console refuses, holds back or ends, whichever frontend asks.
import { existsSync } from 'node:fs';
import { parseConserverConfig } from '../../src/config/conserver';
import { decodeSource } from '../../src/config/source';
import { assert, test, until } from '../support/harness';
import { join, oneConsole } from './rig';

const withTask = (text) =>
  oneConsole({ tasks: new Map([['p', { command: { text }, description: '', confirm: false }]]) });

test('only whoever has the seat starts a task', async () => {
  const { console } = await withTask('exec sleep 60');
  const [writer, waiting] = [await join(console, 'a'), await join(console, 'b')];
  assert.is(await console.tasks.start('p', waiting.attachment), 'denied');
  assert.is(console.tasks.isRunning, false);
  assert.is(await console.tasks.start('p', writer.attachment), 'started');
});

test('a task ends with the console that a reload removes', async () => {
  const { console, apply, said } = await withTask('exec sleep 60');
  await console.tasks.start('p', (await join(console, 'a')).attachment);
  const [, pid] = /task started: pid (\d+)/.exec(said.join());
  apply();
  await until(() => !existsSync(`/proc/${pid}`));
});

test("a message holds nothing that would steer another viewer's terminal", async () => {
  const { console } = await oneConsole();
  const reader = await join(console, 'a');
  console.sendMessage(reader.caller, '\x1b[2Jhi\r\n\x9b');
  assert.is(reader.notices.find(({ type }) => type === 'message').text, '[2Jhi');
});

for (const [traffic, make] of Object.entries({
  output: ({ line }) => line.say('.'),
  typing: ({ writer }) => writer.type('.'),
}))
  test(`${traffic} puts the idle string off`, async () => {
    const send = { text: 'ping', steps: [{ bytes: Buffer.from('ping') }] };
    const { console, line } = await oneConsole({ idle: { seconds: 0.2, send } });
    const writer = await join(console, 'a');
    const pingedAt = async () => {
      line.got = '';
      await until(() => line.got.includes('ping'));
      return Date.now();
    };
    const last = await pingedAt();
    await until(() => Date.now() > last + 100);
    const trafficAt = Date.now();
    make({ line, writer });
    // One that was due just before the traffic may still be on its way.
    await until(() => console.input.isEmpty);
    assert.ok((await pingedAt()) - trafficAt >= 200);
  });

test('a line that drops is tried again only with autoreinit [keywords: options.autoreinit]', async () => {
  const afterDrop = async (word) => {
    const text = `console c { master h; type uds; uds x; options ${word}; }`;
    const [spec] = parseConserverConfig(decodeSource('f', text)).consoles;
    const { console, line, lines } = await oneConsole({ autoReinit: spec.autoReinit });
    line.events.closed('gone');
    return { console, lines };
  };
  const [without, retried] = [await afterDrop('!autoreinit'), await afterDrop('autoreinit')];
  assert.is(without.console.supervisor.isRetrying, false);
  await until(() => retried.console.status === 'up');
  assert.equal([without.lines.length, retried.lines.length], [1, 2]);
});
