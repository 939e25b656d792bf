// The library and `gettyplex chat`, against conserver and against our own server.
import fc from 'fast-check';
import { once } from 'node:events';
import { join } from 'node:path';
import { ConsoleClient } from '../../src/client/client';
import { matchesPattern } from '../../src/config/name-pattern';
import { ReplyFilter } from '../../src/client/reply-filter';
import { assert, GETTYPLEX, test, until } from '../support/harness';
import { gettyplex, start as startProgram, Transcript } from '../support/peers';
import { check } from '../support/property';
import { startServer } from '../support/server';
import { attach as attachRaw, query } from '../support/session';
import { OPEN_SITE } from '../support/stock';
import { attach, ECHO, ESCAPE, reach, testWithEachServer, untilReady } from './support';

const GREETER =
  'type exec; exec "stty raw -echo; while read -r line; do echo hello $line from %; done"; execsubst %=cs;';
const SITE = `${OPEN_SITE}
  break 5 { string "<five>"; confirm yes; }
  console echo { ${ECHO} logfile echo.log; motd hi; }
  console web1 { ${GREETER} }
  console web2 { ${GREETER} }
  console web3 { ${GREETER} rw ""; ro *; }
  console lazy { type exec; exec cat; options ondemand; }
  console dead { type uds; uds /nonexistent/socket; }`;

testWithEachServer('an attachment carries every byte, and breaks in their place', async (start) => {
  const { host, port, dir } = await start(SITE);
  await untilReady(join(dir, 'echo.log'));
  const client = new ConsoleClient({ server: { host, port }, user: 'operator' });
  const attachment = await client.attach('echo');
  const seen = new Transcript();
  attachment.on('data', (data) => seen.add(data));
  assert.equal([attachment.hasSeat, attachment.motd], [true, 'hi']);

  const bytes = `${String.fromCharCode(...Array(256).keys())}${ESCAPE}.\x05${ESCAPE}z\xffE\x05`;
  attachment.write(bytes, 'latin1');
  assert.is(await seen.expect(bytes), bytes);
  const sent = attachment.sendBreak('5');
  attachment.write('after');
  await sent;
  assert.is(await seen.expect('after'), '<five>after');
  assert.match(await attachment.sendBreak('9').catch(String), 'halt undefined');

  const spy = await client.attach('echo', { mode: 'spy' });
  spy.write('x');
  assert.is((await once(spy, 'error'))[0].reason, 'refused');
  assert.is((await client.status('echo')).consoles[0].users[0].mode, 'attached');
  const length = seen.text.length;
  await once(attachment.end(), 'close');
  assert.is(seen.text.length, length);
});

testWithEachServer("chat's exit status tells the endings apart", async (start) => {
  const server = await start(SITE);
  const chat = (args, options) => gettyplex(['chat', ...reach(server), ...args], options);
  const greet = '"" you\\n "hello you"';
  const [done, late, down, refused, unknown, bad] = await Promise.all([
    chat(['web1', '-'], { input: greet }),
    chat(['--timeout', '0.2', 'web2', 'never']),
    chat(['dead', greet]),
    chat(['web3', greet]),
    chat(['nowhere', greet]),
    chat(['web1', '\\q']),
  ]);
  assert.equal(
    [done, late, down, refused, unknown, bad].map(({ status }) => status),
    [0, 2, 3, 4, 5, 64],
  );
  assert.match(done.stdout, /^hello you from web1\n$/);
  assert.match(late.stderr, 'web2: timeout: step 1: expected "never" within 0.2 s, got nothing');
  assert.match(refused.stderr, 'read-only for you');

  assert.is((await chat(['-S', 'echo', 'ready'])).status, 0);
  assert.is((await chat(['lazy', '"" awake\\r awake'])).status, 0);

  const writer = await attach(server, ['-l', 'guest', 'web2']);
  const several = await chat(['web[1-3]', 'mail*', greet]);
  assert.is(several.stdout, 'web1: hello you from web1\n');
  assert.match(
    several.stderr,
    /web1: ok\n.*web2: refused: guest@\S+ has the seat\n.*web3: refused.*\n.*mail\*: not-found/,
  );
  const forced = await chat(['-f', '--json', 'web1', 'web2', greet]);
  assert.equal(
    JSON.parse(forced.stdout),
    ['web1', 'web2'].map((name) => ({
      console: name,
      result: 'ok',
      message: '',
      output: `hello you from ${name}\n`,
    })),
  );

  await writer.expect('[attached]');
  const waiting = startProgram(GETTYPLEX, [
    'chat',
    ...reach(server),
    '-f',
    '--timeout',
    '0',
    'web2',
    `${greet} "" never`,
  ]);
  await waiting.expect('hello you');
  writer.send(`${ESCAPE}f`);
  assert.is(await waiting.exited, 4);
  assert.match(waiting.stderr, 'someone took the seat');
});

test("another user's message neither satisfies a script nor ends it", async () => {
  const server = await startServer(`${OPEN_SITE} console c { type exec; exec "exec cat"; }`);
  const writer = await attachRaw(server, 'c');
  const script = startProgram(GETTYPLEX, [
    'chat',
    '--socket',
    server.socket,
    '--timeout',
    '0',
    'c',
    'done',
  ]);
  await until(() => {
    writer.type('.');
    return script.text.includes('.');
  });
  await query(server, 'broadcast [line down by nobody] not done');
  writer.type('really done');
  assert.is(await script.exited, 0);
  assert.match(script.text, /^\.+really done$/);
});

test('patterns match as in the shell', () => {
  for (const [pattern, yes, no] of [
    ['web*', 'WEB', 'aweb'],
    ['*.a?', 'x.y.ab', 'x.a'],
    ['r[1-35]', 'r5', 'r4'],
    ['r[!1]*', 'r21', 'r12'],
    [`${'*a'.repeat(30)}b`, `${'a'.repeat(60)}b`, 'a'.repeat(60)],
  ]) {
    assert.equal(
      [matchesPattern(pattern, yes), matchesPattern(pattern, no)],
      [true, false],
      pattern,
    );
  }
});

test('a reply is taken out of the output wherever it stands and however it is split', () => {
  const output = fc
    .array(fc.constantFrom('[', '[q', '[quote', 'x', '\xff'))
    .map((parts) => parts.join(''));
  check(
    fc.property(output, output, fc.integer({ min: 1, max: 9 }), (before, after, size) => {
      const filter = new ReplyFilter();
      filter.expect({ start: '[quote \\005]', isWhole: () => true });
      const wire = Buffer.from(`${before}[quote \\005]${after}`, 'latin1');
      const kept = [];
      for (let at = 0; at < wire.length; at += size)
        kept.push(filter.push(wire.subarray(at, at + size)));
      assert.is(Buffer.concat(kept).toString('latin1'), before + after);
    }),
  );
});
