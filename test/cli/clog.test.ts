// clog, by a console's name and by a path.
import { closeSync, existsSync, openSync, readFileSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Stamper } from '../../src/cli/clog/stamped-log';
import { assert, GETTYPLEX, tempDir, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { gettyplex, run, start } from '../support/peers';
import { check } from '../support/property';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, query } from '../support/session';
import { onDevice } from '../support/sites';

const STAMP = /^\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d: /;
const read = (path) => (existsSync(path) ? readFileSync(path, 'latin1') : '');
const shows = (path, text) =>
  until(
    () => read(path).includes(text),
    () => `${text} in ${read(path).slice(-500)}`,
  );

/** Without their stamps, which each must have. */
function linesOf(path) {
  const lines = read(path).split('\n');
  assert.is(lines.pop(), '');
  return lines.map((line) => (assert.match(line, STAMP), line.replace(STAMP, '')));
}

test('every line gets one stamp, however the bytes are split', () =>
  check(
    fc.property(
      fc.array(fc.string({ unit: fc.constantFrom('a', '\r', '\n', '\xff') })),
      (chunks) => {
        const stamper = new Stamper(true, () => new Date(2026, 11, 6, 0, 31, 6));
        const pieces = chunks.map((chunk) => stamper.stamp(Buffer.from(chunk, 'latin1')));
        const lines = chunks.join('').match(/[^\n]*\n|[^\n]+/g) ?? [];
        assert.is(
          Buffer.concat([...pieces, stamper.endLine()]).toString('latin1'),
          lines.map((line) => `Sun Dec  6 00:31:06: ${line.replace(/\n$/, '')}\n`).join(''),
        );
      },
    ),
  ));

test('by name it only watches, keeps long and unfinished lines, and outlasts a restart', async () => {
  const device = fakeDevice();
  const config = `${OPEN_SITE}console alpha { ${onDevice(device)} }`;
  const server = await startServer(config);
  const log = join(server.dir, 'log');
  const clog = start(GETTYPLEX, ['clog', '--socket', server.socket, 'alpha', log]);
  // The server passes output on only once the handshake is over, which shows in no other way.
  await until(() => (device.send('\n'), read(log) !== ''));
  assert.match(await query(server, 'info alpha'), 'r@');
  assert.is((await attach(server, 'alpha')).granted, '[attached]');

  const long = 'x'.repeat(300_000);
  device.send(`one \xff\x05\r\n${long}\nlogin: `);
  await shows(log, 'login: ');
  await server.stop('SIGKILL');
  await clog.expect('trying again');
  const again = await startServer(config, { dir: server.dir });
  await shows(log, 'is back');
  device.send('two\n');
  await shows(log, 'two\n');
  assert.equal(linesOf(log).filter(Boolean), [
    'one \xff\x05\r',
    long,
    'login: ',
    '[-- clog: lost the console: closed by the other end --]',
    '[-- clog: the console is back; anything it said meanwhile is missing --]',
    'two',
  ]);

  renameSync(log, `${log}.1`);
  clog.child.kill('SIGHUP');
  await until(() => existsSync(log));
  device.send('unfinished');
  await shows(log, 'unfinished');
  clog.child.kill('SIGTERM');
  await clog.exited;
  assert.equal(linesOf(log), ['unfinished']);

  const byTcp = ['-n', '-M', '127.0.0.1', '-p', String(again.port)];
  const unknown = await gettyplex(['clog', ...byTcp, 'beta', log]);
  assert.equal([unknown.status, /beta.*not found/.test(unknown.stderr)], [69, true]);
});

test('a plain file is logged once, after a line that a kill left unfinished', async () => {
  const cwd = tempDir({ input: 'one\ntwo', log: 'Sun Dec  6 00:31:06: cut sh' });
  assert.is((await gettyplex(['clog', './input', 'log'], { cwd })).status, 0);
  assert.equal(linesOf(join(cwd, 'log')), ['cut sh', 'one', 'two']);
});

test('a FIFO is opened again for each writer, and a signal ends the wait', async () => {
  const cwd = tempDir();
  const [fifo, log] = [join(cwd, 'fifo'), join(cwd, 'log')];
  await run('mkfifo', [fifo]);
  const clog = start(GETTYPLEX, ['clog', fifo, log]);
  for (const word of ['one', 'two']) {
    const fd = openSync(fifo, 'r+');
    writeSync(fd, word);
    await shows(log, word);
    closeSync(fd);
    await until(() => /lost the console.*\n$/.test(read(log)));
  }
  clog.child.kill('SIGINT');
  await clog.exited;
  assert.equal(
    linesOf(log).filter((line) => !line.startsWith('[-- clog')),
    ['one', 'two'],
  );
});

test('a wrong path or a missing server is an error at once', async () => {
  const cwd = tempDir({ input: '' });
  for (const [args, status, message] of [
    [['./missing', 'log'], 66, './missing: no such file or directory'],
    [['./', 'log'], 66, 'is a directory'],
    [['./input', 'no/log'], 73, 'no/log: no such file or directory'],
    [['--socket', './socket', 'alpha', 'log'], 69, './socket: '],
  ]) {
    const result = await gettyplex(['clog', ...args], { cwd });
    assert.match(result.stderr, message);
    assert.is(result.status, status);
  }
});
