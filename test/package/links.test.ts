// Through a link with an original's name, the program takes that original's arguments.
// getty's link is tried in getty/hand-over.test.ts, and consolefs's in cli/consolefs.test.ts.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fakeDevice } from '../support/line';
import { assert, defer, GETTYPLEX, tempDir, test, until } from '../support/harness';
import { dial, freePort, run, start, startOnPty } from '../support/peers';
import { OPEN_SITE } from '../support/server';

function link(name) {
  const path = join(tempDir(), name);
  symlinkSync(GETTYPLEX, path);
  return path;
}

test('conserver, console, C and clog work together', async () => {
  const device = fakeDevice();
  const cwd = tempDir({
    'conserver.cf': `${OPEN_SITE} console router { type device; device ${device.path}; baud 9600; parity none; }`,
  });
  const where = ['-M', '127.0.0.1', '-p', String(await freePort())];
  const env = { ...process.env, GETTYPLEX_SOCKET: join(cwd, 'socket') };
  const own = ['--socket', 'socket', '--pid-file', 'pid'];
  const server = start(link('conserver'), ['-C', 'conserver.cf', '-m', '16', ...where, ...own], {
    cwd,
  });
  await server.expect(' ready; ');

  const status = await run(link('console'), ['-n', ...where, '-l', 'operator', '-u']);
  assert.match(status.stdout, /router +up/);

  start(link('clog'), ['router', 'router.log'], { cwd, env });
  await server.expect('[router] login');
  const viewer = startOnPty(link('C'), ['router'], { env });
  await server.expect('[router] login');
  const log = () =>
    existsSync(join(cwd, 'router.log')) ? readFileSync(join(cwd, 'router.log'), 'utf8') : '';
  await until(
    () => (
      device.send('booting\r\n'),
      /:\d\d: booting/.test(log()) && viewer.text.includes('booting')
    ),
  );
});

test('comservd -f FILE serves its ports', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const cwd = tempDir({ 'ports.conf': `serve lab ${device.path} 1 ${port} nolog\n` });
  const args = ['-f', 'ports.conf', '--log', 'log', '--pid-file', 'pid', '--socket', 'socket'];
  const { status, stderr } = await run(link('comservd'), args, { cwd });
  assert.is(status, 0, stderr);
  defer(async () => {
    process.kill(Number(readFileSync(join(cwd, 'pid'), 'utf8')));
    await until(() => !existsSync(join(cwd, 'pid')));
  });
  const client = await dial(port);
  await until(() => (client.send('.'), device.text.includes('.')));
});
