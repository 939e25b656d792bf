// What may happen to logs while the server runs: rotation, crashes, slow disks, and its own faults.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync } from 'node:fs';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { DEFAULT_SETTINGS } from '../../src/config/settings';
import { openLine } from '../../src/lines';
import { join as attach, logAt, multiplexer, oneConsole, specOf } from '../mux/rig';
import {
  assert,
  defer,
  GETTYPLEX,
  tempDir,
  test,
  testWith,
  until,
  which,
} from '../support/harness';
import { hang, testWithHungMount, withOwnMounts } from '../support/hung-mount';
import { fakeDevice } from '../support/line';
import { freePort, run, start } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { farEnd, onDevice } from '../support/sites';

const MIB = 2 ** 20;
const read = (path) => (existsSync(path) ? readFileSync(path, 'latin1') : '');

async function manyConsoles(paths) {
  const mux = multiplexer();
  mux.apply(...paths.map((path, index) => specOf({ name: `c${index}`, log: logAt(path) })));
  await until(() => mux.consoles.all.every(({ status }) => status === 'up'));
  await mux.logFiles.flush();
  return mux;
}

test('output is on its way to the disk within 250 ms, on a clock that stops then', async () => {
  const path = join(tempDir(), 'log');
  // From the start, or a timer that the log's opening has set would do the writing.
  const real = globalThis.setTimeout;
  globalThis.setTimeout = (call, ms, ...rest) => real(ms <= 250 ? call : () => {}, ms, ...rest);
  defer(() => (globalThis.setTimeout = real));
  const { line, logFiles } = await oneConsole({ log: logAt(path) });
  line.say('first;');
  await logFiles.flush();
  line.say('second;');
  await until(() => read(path) === 'first;second;');
});

test('eight failed logs that have used up the memory cost a healthy one nothing', async () => {
  const dir = tempDir();
  const failing = Array.from({ length: 8 }, (_, index) => join(dir, 'missing', `c${index}`));
  const { lines, logFiles } = await manyConsoles([...failing, join(dir, 'healthy')]);
  for (const line of lines.slice(0, 8)) line.events.data(Buffer.alloc(9 * MIB));
  const bursts = ['a', 'b', 'c'].map((letter) => letter.repeat(60_000));
  for (const burst of [...bursts, 'd'.repeat(3 * MIB)]) lines[8].say(burst);
  await logFiles.flush();
  assert.ok(read(join(dir, 'healthy')) === bursts.join('') + 'd'.repeat(3 * MIB));
});

test('a disk that is slower than a flood holds the line until it has caught up', async () => {
  const path = join(tempDir(), 'log');
  const { line, logFiles } = await oneConsole({ log: logAt(path) });
  await logFiles.flush();
  // No write can end while this loop runs.
  let sent = 0;
  for (; !line.paused && sent < 12 * MIB; sent += 65_536) line.events.data(Buffer.alloc(65_536));
  assert.ok(line.paused);
  await until(() => !line.paused);
  await logFiles.flush();
  assert.is(readFileSync(path).length, sent);
});

test('a rename is noticed without a signal: of a log, of its folder, and behind a link', async () => {
  const dir = tempDir({ 'folder/log': '', 'real/log': '' });
  symlinkSync('real/log', join(dir, 'link'));
  const paths = ['log', 'folder/log', 'link'].map((name) => join(dir, name));
  const { lines } = await manyConsoles(paths);
  for (const line of lines) line.say('old');
  await until(() => paths.every((path) => read(path) === 'old'));
  for (const name of ['log', 'folder', 'real/log'])
    renameSync(join(dir, name), join(dir, `${name}.1`));
  mkdirSync(join(dir, 'folder'));
  for (const line of lines) line.say('new');
  await until(() => paths.every((path) => read(path) === 'new'));
  for (const name of ['log.1', 'folder.1/log', 'real/log.1'])
    assert.is(read(join(dir, name)), 'old');
});

testWith('logrotate')(
  'logrotate compresses busy logs, unannounced, and loses no line',
  async () => {
    const dir = tempDir();
    const paths = Array.from({ length: 40 }, (_, index) => join(dir, `c${index}.log`));
    const { lines, stop } = await manyConsoles(paths);
    let said = '';
    const talk = () => {
      const text = `line ${said.length}\n`;
      said += text;
      for (const line of lines) line.say(text);
    };
    const talking = setInterval(talk, 10);
    defer(() => clearInterval(talking));
    await until(() => paths.every(read));
    writeFileSync(join(dir, 'rules'), `${dir}/*.log {\nrotate 1\ncompress\ncreate\n}\n`);
    await run(which('logrotate'), ['-f', '-s', join(dir, 'state'), join(dir, 'rules')]);
    clearInterval(talking);
    talk();
    await stop();
    for (const path of paths)
      assert.is(gunzipSync(readFileSync(`${path}.1.gz`)) + read(path), said);
  },
);

test('a write that lands after gzip has read the renamed log goes to the new one', async () => {
  const path = join(tempDir(), 'log');
  const { line, logFiles } = await oneConsole({ log: logAt(path) });
  line.say('in time, too late, ');
  await logFiles.flush();
  renameSync(path, `${path}.1`);
  writeFileSync(`${path}.1.gz`, gzipSync('in time, '));
  rmSync(`${path}.1`);
  line.say('after');
  await logFiles.flush();
  assert.is(read(path), 'too late, after');
});

test('a start after a crash marks the gap in each log, and one after a stop does not', async () => {
  const device = fakeDevice();
  const dir = tempDir({
    'conserver.passwd': '',
    'c.log': 'from another program\n',
  });
  const config = `${OPEN_SITE} config * { unifiedlog all.log; } console c { ${onDevice(device)} logfile c.log; }`;
  for (const [word, signal] of [
    ['one', 'SIGTERM'],
    ['two', 'SIGKILL'],
    ['three', 'SIGTERM'],
  ]) {
    const server = await startServer(config, { dir });
    await until(() => /up --[^\n]*\n$/.test(server.read('c.log')));
    device.send(`${word}\n`);
    for (const name of ['c.log', 'all.log']) await server.fileShows(name, `${word}\n`);
    await server.stop(signal);
  }
  const brief = (name) => read(join(dir, name)).replace(/\[-- \w+ (\w+).*\]\r\n/g, '<$1>');
  assert.is(
    brief('c.log'),
    'from another program\n<up>one\n<down><up>two\n<crashed><up>three\n<down>',
  );
  assert.is(brief('all.log'), 'c: one\nc: two\n<crashed>c: three\n');
});

test('an uncaught exception is logged and counted, and the consoles go on', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await startServer(
    `${OPEN_SITE} console c { ${onDevice(device)} logfile c.log; }`,
    {
      args: ['--http', `127.0.0.1:${port}`],
      files: { 'fault.js': 'process.on("SIGWINCH", () => { throw new Error("planted"); });' },
      env: { NODE_OPTIONS: '--require ./fault.js' },
    },
  );
  defer(() => (server.text = ''));
  await server.fileShows('c.log', 'Console up');
  device.send('before;');
  server.child.kill('SIGWINCH');
  await server.said('internal error: Error: planted');
  device.send('after');
  await server.fileShows('c.log', 'before;after');
  const metrics = await fetch(`http://127.0.0.1:${port}/metrics`);
  assert.match(await metrics.text(), '\ngettyplex_internal_errors_total 1\n');
});

test('a viewer that throws costs the log and the other viewers nothing', async () => {
  const path = join(tempDir(), 'log');
  const { console, line, logFiles } = await oneConsole({ log: logAt(path) });
  const [faulty, sound] = [await attach(console, 'a'), await attach(console, 'b')];
  faulty.send = () => assert.unreachable('planted');
  const thrown = [];
  process.setUncaughtExceptionCaptureCallback(({ message }) => thrown.push(message));
  defer(() => process.setUncaughtExceptionCaptureCallback(null));
  line.say('one');
  line.say('two');
  await logFiles.flush();
  assert.equal([read(path), sound.seen, thrown], ['onetwo', 'onetwo', ['planted', 'planted']]);
});

test('what a line has said but nobody has read is still delivered when it is closed', async () => {
  const dir = tempDir();
  const [device, socket] = [fakeDevice(), await farEnd(join(dir, 'socket'))];
  const command = { text: `read go; printf unread; : >${dir}/said; sleep 60` };
  const kinds = [
    [{ kind: 'device', path: device.path, serial: {} }, () => device.send('unread')],
    [
      { kind: 'uds', path: join(dir, 'socket') },
      async () => {
        const peer = await socket.next();
        await new Promise((resolve) => peer.socket.write('unread', resolve));
      },
    ],
    [
      { kind: 'exec', command, flow: {} },
      (line) => (line.write(Buffer.from('\n')), until(() => existsSync(join(dir, 'said')))),
    ],
  ];
  for (const [spec, speak] of kinds) {
    let heard = '';
    const events = { data: (bytes) => (heard += bytes), drain() {}, closed() {} };
    const context = {
      events,
      signal: new AbortController().signal,
      settings: DEFAULT_SETTINGS,
      log() {},
    };
    const line = await openLine(spec, context);
    line.pause();
    await speak(line);
    await line.close();
    assert.match(`${spec.kind}: ${heard}`, 'unread');
  }
});

testWith('root', 'unshare')(
  'with its output sent to a full disk, the server logs again once there is room',
  async () => {
    const dir = tempDir({
      'disk/x': '',
      'conserver.cf': `${OPEN_SITE} console c { type exec; exec cat; }`,
    });
    const script = 'mount -n -t tmpfs -o size=64k tmpfs disk && exec "$@" >>disk/out 2>&1';
    const argv = [
      GETTYPLEX,
      'serve',
      '-C',
      'conserver.cf',
      '-M',
      '127.0.0.1',
      '-p',
      String(await freePort()),
    ];
    const server = start('unshare', ['--mount', 'sh', '-c', script, 'sh', ...argv], { cwd: dir });
    const [out, filler] = ['out', 'filler'].map(
      (name) => `/proc/${server.pid}/root${dir}/disk/${name}`,
    );
    await until(() => read(out).includes(' ready; '));
    writeFileSync(out, Buffer.alloc(4096 - read(out).length), { flag: 'a' });
    assert.throws(() => writeFileSync(filler, Buffer.alloc(MIB)), /ENOSPC/);
    // The log file shows that the reload, and so its first message, has happened.
    writeFileSync(
      join(dir, 'conserver.cf'),
      `${OPEN_SITE} console c { type exec; exec cat; logfile c.log; }`,
    );
    server.child.kill('SIGHUP');
    await until(() => existsSync(join(dir, 'c.log')));
    rmSync(filler);
    await until(() => /processing SIGHUP[^]*reloaded/.test(read(out)));
  },
);

testWithHungMount('logs on a hung mount, however they lead there, hold up no other', async () => {
  const dir = tempDir({ 'conserver.passwd': '', 'hung/deep/x': '' });
  symlinkSync('hung', join(dir, 'folder'));
  const names = Array.from({ length: 20 }, (_, index) => `h${index}`);
  for (const name of names) symlinkSync(`hung/${name}`, join(dir, name));
  const site = (log, others) =>
    `${OPEN_SITE} console c { ${onDevice(device)} logfile ${log}; } ` +
    others
      .map((path, index) => `console h${index} { type uds; uds none; logfile ${path}; }`)
      .join(' ');
  const device = fakeDevice();
  const server = await startServer(site('c.log', ['hung/open']), { dir, wrap: withOwnMounts });
  await server.fileShows('c.log', 'Console up');
  const mount = await hang(server, join(dir, 'hung'));
  const paths = names.flatMap((name) => [name, `folder/${name}x`, `hung/deep/${name}`]);
  await server.reload(site('c.log', ['hung/open', ...paths]));
  await server.reload(site('new.log', ['hung/open', ...paths]));
  device.send('meanwhile');
  await server.fileShows('new.log', 'meanwhile');
  mount.child.kill();
});

testWith('/dev/shm')('a mount whose calls never return holds up no log on another', async () => {
  const [here, there] = [join(tempDir(), 'log'), mkdtempSync('/dev/shm/gettyplex-')];
  defer(() => rmSync(there, { recursive: true }));
  const { lines, logFiles } = await manyConsoles([here, join(there, 'log')]);
  const { lane } = await logFiles.volumeOf(there);
  const stuck = new Promise((resolve) => defer(resolve));
  for (let count = 0; count < 32; count++) void lane.run(() => stuck);
  for (const line of lines) line.say('meanwhile');
  await until(() => read(here) === 'meanwhile');
  assert.is(read(join(there, 'log')), '');
});
