// The stock client on a terminal, with its default settings, against our server.
import { readFileSync } from 'node:fs';
import { assert, until } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { OPEN_SITE, startServer } from '../../support/server';
import { attach, ESC, query } from '../../support/session';
import { becomes } from '../../support/sites';
import { runStockClient, startStockClient, testWithStockClient as test } from '../../support/stock';

async function serve(args = []) {
  const device = fakeDevice();
  const server = await startServer(
    `${OPEN_SITE}
    task t { cmd "echo from the task"; }
    task w { cmd "sleep 600"; }
    console one { type device; device ${device.path}; baud 9600; parity none; logfile one.log; motd "be kind"; }
    console two { type exec; exec cat; }
    console 3rd { type exec; exec cat; rw ""; }
    console off { type uds; uds absent; }
    `,
    { args },
  );
  await becomes(server, 'one', 'up');
  const client = async (...flags) => {
    const peer = startStockClient(server.port, flags);
    await peer.expect('for help]');
    // It has read `[connected]`, and its terminal is raw, once it passes an escape on.
    const press = async (keys, reply) => (peer.send(ESC + keys), peer.expect(reply));
    if (!flags.includes('-e')) await press(' ', '[ignored]');
    return Object.assign(peer, { press });
  };
  return { server, device, client };
}

test('it goes through the escapes that the server answers', async () => {
  const { server, device, client } = await serve();
  const user = await client('one');
  assert.match(user.text, '[-- MOTD -- be kind]');
  device.send('line 1\r\nline 2\r\nline 3\r\n');
  await user.expect('line 3');
  for (const [keys, reply] of [
    ['?', /\[help\][^]*send a break[^]*this help/],
    ['R2\r', '[set replay (20): 2]'],
    ['r', '[replay]\r\nline 2\r\nline 3\r\n'],
    ['P3\r', '[set playback (60): 3]'],
    ['p', '[playback]\r\nline 1\r\n'],
    ['\x12', '[^R]\r\nline 3\r\n'],
    ['m', '[-- MOTD -- be kind]'],
    ['v', '[version `gettyplex '],
    ['w', /\[who one\]\r\n operator@localhost +\* attach/],
    ['g', /\[group ctl_\d+\]\r\n operator@localhost +\* attach +0:00 one/],
    ['u', / one +\* up +operator@localhost/],
    ['x', / one +on \/dev\/pts\/\d+@127.0.0.1 +at +9600n/],
    ['i', /\none:.*:w@operator@localhost@\d+:up:rw:one.log,/],
    ['bhello\r', '[operator@localhost: hello]'],
    ['n100% sure\r', '[Enter note: 100% sure]'],
    ['c', '[ixon OFF]'],
    ['L', '[logging off]'],
    ['L', '[logging on]'],
    ['l?', " 1 - 250ms, `\\z'"],
    ['l3', '[halt sent]'],
    ['\\377', '[quote \\377]'],
    ['!t', 'from the task\r\n[task terminated: exit(0)]'],
    ['!w', "[task `w' started]"],
    ['!t', '[task aborted - task running]'],
    ['!.', '[task terminate]\r\n[task terminated: signal(1)]'],
    ['s', '[spying]'],
    ['h', '[help spy mode]'],
    ['d', "[unknown -- use `?']"],
    ['a', '[attached]'],
    ['d', '[line down]'],
    ['o', /\[(connecting...)?up\]/],
    ['e\x01b', '[redef: ^A b  ok]'],
  ])
    await user.press(keys, reply);
  user.send(`${ESC}\x01b.`);
  await user.expect('[disconnect]');
  assert.is(await user.exited, 0);
  await device.expect(`#.\xff${ESC}`);
  assert.not.match(user.text, /SSL error|console is (up|down)/);
  await server.fileShows('one.log', '[-- NOTE -- operator@localhost: 100% sure -- ');
});

test('it switches consoles, suspends, and pipes through a local command', async () => {
  const { server, device, client } = await serve();
  const user = await client('one');
  await user.press('|', 'exec: ');
  user.send("printf 'sent\\005c.'; head -c 5 | tr a-z A-Z\r");
  await device.expect(`sent${ESC}.`);
  device.send('reply');
  await device.expect('REPLY');
  await user.expect('local command terminated');

  await user.press('z', 'stop]');
  await until(async () => /stopped/.test(await query(server, 'group')));
  await until(() => readFileSync(`/proc/${user.pid}/stat`, 'utf8').includes(') T '));
  process.kill(user.pid, 'SIGCONT');
  await user.expect('press any character to continue');
  user.send('x');
  await user.expect(' -- attached]');

  await user.press(';', 'console: ');
  user.send('two\r');
  await until(async () =>
    /^ operator@localhost +attach .* two\r\n$/.test(await query(server, 'group')),
  );
  assert.not.match(device.text, 'x');
});

test('a deliberate spy is never handed the seat, and one who asked for it is', async () => {
  const { server, client } = await serve();
  const spyOnEmpty = await client('-l', 'early', '-s', 'two');
  await until(async () => /<spies>/.test(await query(server, 'hosts two')));
  const writer = await client('two');
  const spyOnTaken = await client('-l', 'late', '-s', 'two');
  const waiting = await client('-l', 'next', 'two');
  const forcing = await client('-l', 'urgent', '-f', 'two');
  await writer.expect("[forced to `spy' mode by urgent@localhost]");
  await writer.press('.', '[disconnect]');
  await forcing.press('.', '[disconnect]');
  await waiting.expect('\r\n[attached]');
  await waiting.press('.', '[disconnect]');
  await until(async () => /<spies>/.test(await query(server, 'hosts two')));
  assert.not.match(spyOnEmpty.text + spyOnTaken.text, '[attached]');
});

test('its flags for status, messages and administration work', async () => {
  const { server, device, client } = await serve(['-E']);
  const says = async (...flags) => (await runStockClient(server.port, flags)).stdout;
  device.send('earlier\r\n');
  await server.fileShows('one.log', 'earlier');
  const user = await client('-e', '^Ab', '-E', '-l', 'watcher', '-A', 'one');
  await user.expect('earlier');
  assert.match(await says('-w'), /^ watcher@localhost +attach +0:00 one\r\n$/);
  assert.match(await says('-M', 'localhost', '-W', 'one'), /^ watcher@localhost/);
  assert.is(await says('-P'), `127.0.0.1: ${server.pid}\r\n`);
  assert.match(await says('-r'), /^127.0.0.1: version `gettyplex /);
  assert.match(await says('3rd'), 'console 3rd: permission denied');
  assert.is((await runStockClient(server.port, ['-k', 'off'])).status, 69);

  await says('-t', 'nobody', 'not this');
  await says('-t', '@two', 'nor this');
  await says('-t', 'watcher@one', 'but this');
  await says('-b', 'and \x1b[2Jthis');
  await user.expect('[operator@localhost: but this]\r\n[operator@localhost: and [2Jthis]');
  assert.not.match(user.text, /no[tr] this/);

  assert.match(await says('-z', 'reconfig'), 'ok -- reconfiguring');
  assert.match(await says('-d', 'watcher'), 'disconnected 1 user\n');
  await user.expect("[-- Disconnected by admin `operator@localhost' --]");
  const last = await attach(server, 'two');
  assert.match(await says('-q'), 'ok -- terminated');
  await last.expect('[-- Console server shutting down --]');
  assert.is(await server.exited, 0);
});

test('it shows why a console is down, in clear as under TLS', async () => {
  const { server } = await serve(['-E']);
  for (const flags of [['off'], ['-E', 'off']]) {
    const user = startStockClient(server.port, flags);
    await user.expect("[`off' -- console is down]");
    await user.expect(/\[-- console is down: .*absent: no such file/);
  }
});
