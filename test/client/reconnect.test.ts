// Our client at a terminal: a server that goes away, the terminal's modes, and a mistyped name.
import { Terminal } from '@xterm/headless';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { TerminalModes } from '../../src/client/terminal-modes';
import { assert, defer, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { freePort, gettyplex } from '../support/peers';
import { startServer } from '../support/server';
import { attach as attachRaw, query } from '../support/session';
import { onDevice } from '../support/sites';
import { OPEN_SITE } from '../support/stock';
import { attach, ESCAPE, runConsole, testWithEachServer } from './support';

function hangUpInHandshake(socket, relay) {
  socket.on('error', () => {}).write('ok\r\n');
  socket.once('data', () => {
    socket.write('ok\r\n');
    socket.once('data', () =>
      relay.handshakesCut++ % 2 ? socket.resetAndDestroy() : socket.end(),
    );
  });
}

/** A network that can fail so that only the client notices. */
async function startRelay(port) {
  const relay = { isUp: true, handshakesCut: 0, ends: [], port: await freePort() };
  const server = createServer((near) => {
    if (!relay.isUp) return hangUpInHandshake(near, relay);
    const far = connect(port, '127.0.0.1');
    for (const end of [near, far]) {
      end.on('error', () => {});
      defer(() => end.destroy());
    }
    near.pipe(far, { end: false }).pipe(near);
    relay.ends.push(near);
  });
  defer(() => server.close());
  await once(server.listen(relay.port, '127.0.0.1'), 'listening');
  return Object.assign(relay, {
    cut() {
      relay.isUp = false;
      for (const near of relay.ends.splice(0)) near.destroy();
    },
  });
}

const numbered = (from, to) =>
  Array.from({ length: to - from }, (_, index) => `line ${from + index}\xff\r\n`).join('');

test('after a dead network it has its seat again, and every byte once', async () => {
  const device = fakeDevice();
  const server = await startServer(`${OPEN_SITE} console c { ${onDevice(device)} }`);
  const relay = await startRelay(server.port);
  const client = await attach(relay, ['c']);
  const rival = await attachRaw(server, 'c');
  rival.type(`${ESCAPE}a`);
  await rival.expect('is attached]');
  device.send(numbered(0, 10));
  await client.expect('line 9');
  client.send(`${ESCAPE}w`);
  await client.expect('[who c]');

  relay.cut();
  await client.expect('waiting to reconnect, ^Ec. leaves --]');
  client.send('rm -rf /\r');
  device.send(numbered(10, 2000));
  await rival.expect('line 1999');
  await until(() => relay.handshakesCut >= 2);
  relay.isUp = true;
  await client.expect('[-- reconnected; what you typed meanwhile was not sent --]');
  device.send(numbered(2000, 2010));
  await client.expect('line 2009\xff\r\n');
  assert.is(client.text.match(/line \d+\xff\r\n/g).join(''), numbered(0, 2010));
  client.send('mine');
  assert.is(await device.expect('mine'), 'mine');

  client.send(`${ESCAPE}s`);
  await client.expect('[spying]');
  rival.type(`${ESCAPE}s`);
  await rival.expect(/\[spying\]/);
  relay.cut();
  relay.isUp = true;
  await client.expect('[-- reconnected --]');
  client.send('\r');
  await client.expect('[read-only');
  await query(server, 'disconnect @c');
  assert.is(await client.exited, 69);
});

test('it waits for a server that restarts, fills in from the history, and can be left meanwhile', async () => {
  const device = fakeDevice();
  // A server whose stop takes a moment still answers meanwhile, with its consoles gone.
  const slow = `console slow { type exec; exec "trap 'sleep 0.7; exit' HUP; read x"; }`;
  const config = `${OPEN_SITE} console c { ${onDevice(device)} } ${slow}`;
  const args = ['--history', 'history'];
  const first = await startServer(config, { args });
  const relay = await startRelay(first.port);
  const client = await attach(relay, ['c']);
  const watcher = await attachRaw(first, 'c');
  relay.cut();
  device.send(numbered(0, 20_000));
  await watcher.expect('line 19999\xff');
  await first.stop();
  const second = await startServer(config, { args, dir: first.dir, port: first.port });
  device.send(numbered(20_000, 20_010));
  relay.isUp = true;
  await client.expect('line 20009\xff\r\n');
  assert.ok(client.text.match(/line \d+\xff\r\n/g).join('') === numbered(0, 20_010));

  await second.stop();
  await client.expect(/shutting down[^]*waiting to reconnect/);
  client.send(`${ESCAPE}.`);
  assert.is(await client.exited, 0, client.text.slice(-500));
});

const VIM =
  '\x1b[?1049h\x1b[?1h\x1b=\x1b[?2004h\x1b[?1002;1006h\x1b[2;20r\x1b[?25l\x1b[7m\x1b(0\x1b[4h';

async function stateAfter(text) {
  const terminal = new Terminal({ allowProposedApi: true });
  await new Promise((resolve) => terminal.write(Buffer.from(`${text}q`, 'latin1'), resolve));
  const { active } = terminal.buffer;
  const cell = active.getLine(active.baseY + active.cursorY).getCell(active.cursorX - 1);
  const { buffer, coreService } = terminal._core;
  return [
    active.type,
    terminal.modes,
    cell.getChars(),
    cell.isInverse(),
    coreService.isCursorHidden,
    buffer.scrollTop,
  ];
}

test('whatever a program has changed on the terminal is undone, and nothing else', async () => {
  const usual = await stateAfter('');
  assert.not.equal(await stateAfter(VIM), usual);
  for (const output of [
    VIM,
    '\x1b[?25l\x1b[?7l\x1b[3;9r\x1b[?1000h',
    `${VIM}\x1b]0;half a title`,
    `${VIM}\x1b[3`,
  ]) {
    const modes = new TerminalModes();
    for (const byte of Buffer.from(output)) modes.note(Buffer.of(byte));
    assert.equal(await stateAfter(output + modes.undo), usual, JSON.stringify(output));
    if (output === VIM)
      assert.equal(await stateAfter(VIM + modes.undo + modes.redo), await stateAfter(VIM));
  }
  for (const output of ['\x1b[?1049h\x1b[1mbold\x1b[0m\x1b[?1049l', `${VIM}\x1bc`]) {
    const modes = new TerminalModes();
    modes.note(Buffer.from(output));
    assert.is(modes.undo, '');
  }
});

test('leaving a full-screen program, by the escape or by a signal, restores the terminal', async () => {
  const device = fakeDevice();
  const server = await startServer(`${OPEN_SITE} console c { ${onDevice(device)} }`);
  for (const leave of [
    (client) => client.send(`${ESCAPE}.`),
    (client) => process.kill(client.pid),
  ]) {
    const client = await attach(server, ['c']);
    device.send(`${VIM}drawn`);
    await client.expect('drawn');
    leave(client);
    await until(() => client.ended);
    assert.equal(await stateAfter(client.text), await stateAfter(''));
  }
});

testWithEachServer(
  'a mistyped name gets a suggestion, and a refusal names the user',
  async (start) => {
    const server = await start(`${OPEN_SITE}
    console router { type noop; aliases gateway; } console closed { type noop; rw ""; rw guest; }`);
    const [slip, alias, refused] = await Promise.all(
      [['ruoter'], ['-x', 'gatewy'], ['closed']].map((args) => runConsole(server, args)),
    );
    assert.equal([slip.status, refused.status], [69, 77]);
    assert.match(slip.stderr, 'did you mean "router"?');
    assert.match(alias.stderr, 'did you mean "gateway"?');
    assert.match(refused.stderr, /permission denied for operator: .*"rw".*"ro"/);
  },
);

test('with no server, the message says what was tried and how to start one', async () => {
  const flags = ['-n', '-C', '/dev/null', '-M', '127.0.0.1', '-p', String(await freePort())];
  const { status, stderr } = await gettyplex(['console', ...flags, 'c']);
  assert.is(status, 69);
  assert.match(stderr, /connection refused.*gettyplex serve/);
});
