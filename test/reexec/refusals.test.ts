// When the server is not replaced, it carries on, and the command says why.
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { assert, defer, tempDir, test } from '../support/harness';
import { ACCOUNTS, privateSystem, testAsRoot } from '../support/namespace';
import { installedCopy, LATER_VERSION, renumber } from '../support/package';
import { dial, gettyplex, start } from '../support/peers';
import { OPEN_SITE } from '../support/server';
import { attach, logIn, query } from '../support/session';
import { startInstalled } from './support';

const CONFIG = `${OPEN_SITE} console c { type exec; exec cat; }\n`;

test('a successor that fails its trial changes nothing', async () => {
  const server = await startInstalled(CONFIG);
  const viewer = await attach(server, 'c');
  const { folder } = server.installed;
  const refusedWith = async (file, change, reason) => {
    const before = fs.readFileSync(file, 'utf8');
    fs.writeFileSync(file, change(before));
    const { status, stdout, stderr } = await server.ask();
    fs.writeFileSync(file, before);
    assert.equal([status, stdout], [1, '']);
    assert.match(stderr, reason);
  };
  const [serve, main] = ['serve', 'main'].map((name) => join(folder, `dist/${name}.js`));
  await refusedWith(
    serve,
    (text) => text.slice(0, 99_999),
    /carries on.*failed its trial: .*Syntax/,
  );
  await refusedWith(
    serve,
    (text) => text.replace('STATE_VERSION = 1', 'STATE_VERSION = 0'),
    'reads state up to version 0, and this is version 1',
  );
  await refusedWith(
    main,
    (text) => text.replace('"--trial-of-reexec"', '"unknown"'),
    'a release that cannot take over',
  );
  await refusedWith(server.path, (text) => `${text} console {`, /conserver\.cf:\d+:\d+: /);
  await refusedWith(server.path, (text) => `${text} console d { tpye exec; }`, 'tpye');
  viewer.type('alive\r');
  await viewer.expect('alive\r\nalive');
  assert.is(server.text.match(/ ready; /g).length, 1);
});

test('after its prefix has gone, --program names the new one', async () => {
  const server = await startInstalled(CONFIG);
  const next = installedCopy();
  renumber(next.folder);
  fs.rmSync(server.installed.prefix, { recursive: true });
  assert.match((await server.ask()).stderr, 'name the new one with --program');
  assert.match(await server.reexec('--program', next.program), LATER_VERSION);
  assert.match(await query(server, 'version'), LATER_VERSION);
});

test('output that a log has not taken is not given up', async () => {
  const server = await startInstalled(
    `${CONFIG} console d { type exec; exec cat; logfile missing/d.log; }`,
  );
  await server.said('cannot write');
  assert.match((await server.ask()).stderr, /output waits for .*missing\/d\.log/);
  fs.mkdirSync(join(server.dir, 'missing'));
  await server.reexec();
  assert.match(server.read('missing/d.log'), 'Console up');
});

test('only an admin may ask, only on the socket, and only the owner names a program', async () => {
  const server = await startInstalled(CONFIG);
  const reply = async (target, user, command) => (await logIn(target, { user })).ask(command);
  assert.is(await reply(server, 'guest', 'reexec'), 'unauthorized command');
  assert.is(await reply(server.port, 'operator', 'reexec'), 'unknown command');
  assert.match(await reply(server, 'operator', 'reexec /bin/gettyplex'), 'may name a program');
  assert.match(await reply(server, 'operator', 'reexec'), 'ok -- now runs');
});

test('a release from before reexec is told apart from no server', async () => {
  const path = join(tempDir(), 'socket');
  assert.match((await gettyplex(['reexec', '--socket', path])).stderr, 'there is no server on');
  const old = createServer((socket) => {
    socket.write('ok\r\n');
    socket.on('data', (line) =>
      socket.write(/^login/.test(line) ? 'ok\r\n' : 'unknown command\r\n'),
    );
  }).listen(path);
  defer(() => old.close());
  const { status, stderr } = await gettyplex(['reexec', '--socket', path]);
  assert.is(status, 1);
  assert.match(stderr, 'carries on as it is: this release cannot replace itself');
});

testAsRoot('setpriv')("a ttys file's server refuses an ordinary user", async () => {
  const system = await privateSystem();
  const ttys = join(tempDir({ ttys: '' }), 'ttys');
  const { program } = installedCopy();
  await system.start(program, ['serve', '--ttys', ttys]).expect(' ready; ');
  const ask = `net.connect('\\0gettyplex ttys ${ttys}').pipe(process.stdout)`;
  const asGuest = [`--reuid=${ACCOUNTS.guest.uid}`, process.execPath, '-e', ask];
  await start('setpriv', asGuest, { cwd: '/' }).expect('unauthorized command');
  await (await dial({ path: `\0gettyplex ttys ${ttys}` })).expect('ok');
  assert.match((await gettyplex(['reexec', '--ttys', ttys])).stdout, 'now runs');
});
