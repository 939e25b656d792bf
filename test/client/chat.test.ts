// `gettyplex chat` with steps: echoes, aborts, lines that go down, and starting in the past.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { assert, defer, GETTYPLEX, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { gettyplex, overSocket, start as startProgram } from '../support/peers';
import { startServer } from '../support/server';
import { becomes, onDevice } from '../support/sites';
import { OPEN_SITE } from '../support/stock';
import { reach, testWithEachServer } from './support';

const SHELL = `type exec; exec "PS1='ready> ' exec sh -i";`;
const chatWith = (server) => (args, options) =>
  gettyplex(['chat', ...reach(server), ...args], options);
const startChat = (server, args) => startProgram(GETTYPLEX, ['chat', ...reach(server), ...args]);

testWithEachServer('steps take whole texts, and an echo satisfies none', async (start) => {
  const names = ['a', 'b', 'c', 'd', 'e'];
  const chat = chatWith(
    await start(`${OPEN_SITE}
      break 5 { string "echo BRO''KEN\\r"; confirm yes; }
      task p { cmd "sleep 0.3; echo cycled"; confirm yes; }
      task f { cmd "sleep 0.3; exit 3"; }
      ${names.map((name) => `console ${name} { ${SHELL} }`).join('\n')}`),
  );
  // prettier-ignore
  const [echo, good, aborted, task, words] = await Promise.all([
    chat(['a', '--timeout', '1.5', '--send', 'false && echo PASS\\r', '--expect', 'PASS']),
    chat(['b', '--json', '--abort', 'Kernel panic', '--send', 'true || echo Kernel panic; echo two words $((6*7))\\r',
      '--expect', 'never', '--or', 'two words', '--expect-regex', '\\d+\\n', '--break-slot', '5', '--expect', 'BROKEN',
      '--task', 'p', '--send-file', '-', '--expect', 'never', '--or-regex', '^from input$'], { input: 'echo from input\r' }),
    chat(['c', '--timeout', '0', '--abort-regex', 'panic|Oops', '--send', 'echo Kernel panic - no init\\r', '--expect', 'login:']),
    chat(['d', '--task', 'f']),
    chat(['e', '--timeout', '0.1', 'Kernel panic']),
  ]);
  assert.equal(
    [echo, good, aborted, task, words].map(({ status }) => status),
    [2, 0, 6, 7, 2],
    [echo, good, aborted, task, words].map(({ stderr }) => stderr).join(''),
  );
  assert.match(echo.stderr, 'step 2: expected "PASS" within 1.5 s, got "PASS" only as an echo');
  assert.match(JSON.parse(good.stdout)[0].output, /two words 42[^]*cycled/);
  assert.match(aborted.stderr, /aborted: step 2: \/panic\|Oops\/ came while "login:" was expected/);
  assert.match(aborted.stderr, /\| (ready> )?Kernel panic - no init\n/);
  assert.match(task.stderr, 'failed: step 1: task f ended with exit(3)');
  assert.match(
    words.stderr,
    `then types "panic"; to wait for the whole text, write --expect 'Kernel panic'`,
  );
});

testWithEachServer("markers in the log never push a prompt out of chat's replay", async (start) => {
  const device = fakeDevice();
  const markers = '[-- guest@box attached -- Mon Jan  5 10:00:00 2026]\r\n'.repeat(500);
  const server = await start(
    (dir) => `${OPEN_SITE} console c { ${onDevice(device)} logfile ${dir}/c.log; timestamp 1hab; }`,
    { files: { 'c.log': `too old\r\n${'line\r\n'.repeat(30)}login: ${markers}` } },
  );
  const chat = chatWith(server);
  assert.is((await chat(['-S', 'c', 'login:'])).status, 0);
  const old = await chat(['-S', '--timeout', '0.3', 'c', '--expect', 'too old']);
  assert.equal([old.status, old.stdout.match(/line/g).length], [2, 19]);
});

test('--wait waits through a line that is down and one that goes down, and a failure says why', async () => {
  const path = join(tempDir(), 'serial');
  const server = await startServer(`${OPEN_SITE} console vm { type uds; uds ${path}; }`);
  const chat = chatWith(server);
  const [hasty, patient] = await Promise.all([
    chat(['vm', '--expect', 'login:']),
    chat(['vm', '--wait', '--timeout', '0.2', '--expect', 'login:']),
  ]);
  assert.equal([hasty.status, patient.status], [3, 3]);
  assert.match(hasty.stderr, /the console is down \(.*no such file.*\): --wait waits for it/);
  assert.match(
    patient.stderr,
    /step 1: expected "login:" within 0.2 s.*the console is down \(.*no such file/,
  );

  // prettier-ignore
  const script = startChat(server, ['vm', '--wait', '--timeout', '30', '--send', 'reboot\\r', '--expect', 'login:']);
  await script.expect('console is down');
  const board = createServer().listen(path);
  defer(() => board.close());
  await once(board, 'listening');
  const first = overSocket((await once(board, 'connection'))[0]);
  await first.expect('reboot\r');
  first.socket.end();
  const second = overSocket((await once(board, 'connection'))[0]);
  second.send('login:');
  assert.is(await script.exited, 0, script.text);

  const plain = startChat(server, [
    'vm',
    '--timeout',
    '0',
    '--send',
    'halt\\r',
    '--expect',
    'login:',
  ]);
  await second.expect('halt');
  second.socket.end('System halted\r\n');
  assert.is(await plain.exited, 3);
  assert.match(
    plain.stderr,
    /step 2: the console went down \(.+\) while "login:"[^]*\| System halted/,
  );
});

test('--wait outlasts a restart and a re-exec of the server, but not being sent away', async () => {
  const device = fakeDevice();
  const config = `${OPEN_SITE} console c { ${onDevice(device)} }`;
  const first = await startServer(config);
  // prettier-ignore
  const script = startChat(first, ['c', '--wait', '--timeout', '60', '--send', 'one\\r', '--expect', 'login: ',
    '--send', 'two\\r', '--expect', 'Password:', '--send', 'three\\r', '--expect', 'never']);
  await device.expect('one\r');
  device.send('log');
  await script.expect('log');
  await first.stop();
  const second = await startServer(config, { dir: first.dir, port: first.port });
  await becomes(second, 'c', 'up');
  device.send('in: ');
  await device.expect('two\r');
  assert.is((await gettyplex(['reexec', '--socket', second.socket])).status, 0);
  device.send('Password:');
  await device.expect('three\r');
  await second.reload(config.replace('console c', 'console d'));
  assert.is(await script.exited, 69, script.text);
});

test('an abort text ends a step that is no wait', async () => {
  const device = fakeDevice();
  const server = await startServer(`${OPEN_SITE} task r { cmd "echo begun; sleep 600"; }
    console c { ${onDevice(device)} }`);
  const script = startChat(server, ['c', '--timeout', '0', '--abort', 'panic', '--task', 'r']);
  await script.expect('begun');
  device.send('Kernel panic - no init');
  await script.expect(
    /^gettyplex chat: c: aborted: step 1: "panic" came\n[^]*\| Kernel panic - no init/m,
  );
  assert.is(await script.exited, 6);
});

test("several consoles' lines are printed without their colours", async () => {
  const server = await startServer(`${OPEN_SITE} console c { type exec; exec cat; }`);
  const { stdout } = await chatWith(server)(['c*', '--send', '\\e[1mA\\r', '--expect', 'A']);
  assert.match(stdout, /^c: A$/m);
});

test('a run starts at a time or a position, so nothing is missed and no old prompt matches', async () => {
  const device = fakeDevice();
  const server = await startServer(`${OPEN_SITE} console c { ${onDevice(device)} logfile log; }`);
  const chat = chatWith(server);
  await server.fileShows('log', 'Console up');
  // With no history, and nobody attached.
  const say = (text) => (device.send(text), server.fileShows('log', text));
  await say('old\r\nlogin: ');
  const saidAt = Date.now();
  await until(() => Date.now() > saidAt + 50);
  const since = new Date().toISOString();
  await say('booting [line down by nobody]\r\nlogin: one two');

  const file = ['--position-file', join(tempDir(), 'position')];
  const first = await chat(['c', '--json', '--since', since, ...file, '--expect', 'login: ']);
  const [{ output, position }] = JSON.parse(first.stdout);
  assert.equal([output, position], ['booting [line down by nobody]\r\nlogin: one two', 50]);
  const [next, byNumber, beyond] = await Promise.all([
    chat(['c', ...file, '--expect', 'one']),
    chat(['c', '--since', '50', '--timeout', '0.2', '--expect', 'login: ']),
    chat(['c', '--since', '5000', '--expect', 'login: ']),
  ]);
  assert.equal([next.status, next.stdout], [0, 'one two']);
  assert.equal([byNumber.status, byNumber.stdout], [2, 'one two']);
  assert.match(beyond.stderr, 'c has no position 5000: its output ends at 57');
});

test('a run that starts in the past is not satisfied by the echo of an earlier run', async () => {
  const server = await startServer(
    `${OPEN_SITE} console fast { ${SHELL} } console slow { ${SHELL} }`,
    {
      args: ['--settings', 'gettyplex.ini'],
      files: { 'gettyplex.ini': '[console slow]\nchar-delay = 40\n' },
    },
  );
  const chat = chatWith(server);
  await Promise.all(
    ['fast', 'slow'].map(async (name) => {
      const file = ['--position-file', join(tempDir(), 'position')];
      const send = ['--expect', 'ready> ', '--send', 'echo GOOD || echo BAD\r'];
      assert.is((await chat([name, '-A', ...file, ...send])).status, 0);
      const { status, stdout, stderr } = await chat([
        name,
        ...file,
        '--abort',
        'BAD',
        '--expect',
        'GOOD',
        '--expect-regex',
        '^ready> ',
      ]);
      assert.is(status, 0, stderr);
      assert.match(stdout, 'echo GOOD || echo BAD\r\nGOOD');
      // On a busy machine the time may run out before the past has come.
      await until(async () => {
        const again = await chat([name, '--since', '-1m', '--timeout', '1', '--expect', 'BAD']);
        assert.is(again.status, 2, again.stderr);
        return again.stderr.includes('got "BAD" only as an echo');
      });
    }),
  );
});

test('a slip in the steps is named before any server is called', async () => {
  const cases = [
    [['c', '--or', 'x'], 'must follow --expect'],
    [['c', '--expect-regex', '(a'], 'not a regular expression'],
    [['c', '--send', '\\q'], '\\q is no chat escape'],
    [['a', 'b', '--since', '7', '--expect', 'x'], "counts one console's bytes"],
  ];
  await Promise.all(
    cases.map(async ([args, words]) => {
      const { status, stderr } = await gettyplex([
        'chat',
        '-n',
        '--socket',
        join(tempDir(), 'none'),
        ...args,
      ]);
      assert.is(status, 64, stderr);
      assert.match(stderr, words);
    }),
  );
});
