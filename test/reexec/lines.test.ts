// What stays as it is while the server is replaced: lines, programs, links, listeners and clients.
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { client as httpClient, PASSWD } from '../frontends/web/support';
import { openLink } from '../serial/support';
import { assert, defer, GETTYPLEX, tempDir, test, testWith, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { LATER_VERSION, renumber } from '../support/package';
import { dial, freePort, gettyplex, overSocket, start, startOnPty } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, query } from '../support/session';
import { printNumbers, startInstalled } from './support';

const onDevice = ({ path }) => `type device; device ${path}; baud 115200; parity none;`;

/** An orphan that has ended may wait a while to be collected. */
function hasEnded(pid) {
  try {
    return /\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

/** Listens, and counts the calls. */
async function farEnd(address) {
  const calls = [];
  const server = createServer((socket) => calls.push(overSocket(socket)));
  await once(server.listen(address), 'listening');
  defer(() => server.close());
  return { calls, send: (text) => calls[0].send(text) };
}

test('every kind of line goes on, and log, history and viewers get each byte once', async () => {
  const dir = tempDir({ 'conserver.passwd': '' });
  const [raw, telnet, tcp] = [await freePort(), await freePort(), await freePort()];
  const ends = {
    device: fakeDevice(),
    raw: await farEnd({ host: '127.0.0.1', port: raw }),
    telnet: await farEnd({ host: '127.0.0.1', port: telnet }),
    uds: await farEnd(join(dir, 'guest')),
  };
  fs.writeFileSync(join(dir, 'ini'), `[console device]\ntcp = ${tcp}\npty = ${dir}/link\n`);
  const server = await startInstalled(
    `${OPEN_SITE} default logged { logfile &.log; }
     console device { include logged; ${onDevice(ends.device)} initcmd "echo once"; }
     console raw { include logged; type host; host 127.0.0.1; port ${raw}; protocol raw; }
     console telnet { include logged; type host; host 127.0.0.1; port ${telnet}; }
     console uds { include logged; type uds; uds ${dir}/guest; }`,
    { dir, args: ['--settings', 'ini', '--history', 'history'] },
  );
  const names = Object.keys(ends);
  await until(async () => (await query(server, 'hosts')).match(/ up /g)?.length === 4);
  const link = fs.readlinkSync(join(dir, 'link'));
  const viewers = [await attach(server, 'device'), await dial(tcp), openLink(join(dir, 'link'))];
  await until(() => server.text.match(/\] login /g)?.length === 3);

  const numbers = printNumbers((line) => Object.values(ends).forEach((end) => end.send(line)));
  renumber(server.installed.folder);
  assert.match(await server.reexec(), `now runs ${LATER_VERSION}, after 0.`);
  // What it has taken over, it can hand over in turn.
  await server.reexec();
  const sent = numbers.stop();
  const last = sent.match(/line \d+\r\n$/)[0];

  for (const name of names) {
    const log = await server.fileShows(`${name}.log`, last);
    assert.is(log.replace(/^\[-- Console up .*\r\n/, ''), sent, name);
  }
  const history = await gettyplex([
    'log',
    '--socket',
    server.socket,
    '--raw',
    '--since',
    '-1h',
    'uds',
  ]);
  assert.equal([history.stdout, history.stderr], [sent, '']);
  for (const viewer of viewers) assert.is(await viewer.expect(last), sent);
  for (const { calls } of [ends.raw, ends.telnet, ends.uds]) assert.is(calls.length, 1);
  assert.is(fs.readlinkSync(join(dir, 'link')), link);
  assert.is(await query(server, 'pid'), `${server.pid}\r\n`);

  viewers[0].type('still mine');
  assert.is(await ends.device.expect('still mine'), 'once\nstill mine');
  assert.is(await server.stop(), 0);
  assert.not.ok(fs.existsSync(join(dir, 'link')) || fs.existsSync(server.socket));
  assert.not.match(server.text, 'ERROR');
});

test('a program lives on, its end is noticed, and a changed or removed console lets go', async () => {
  const shell = (name, more = '') =>
    `console ${name} { type exec; exec "${more}sh"; logfile &.log; }`;
  const all = ['kept', 'changed', 'removed', 'down', 'secret'];
  const server = await startInstalled(OPEN_SITE + all.map((name) => shell(name)).join('\n'));
  const [viewers, pids] = [{}, {}];
  for (const name of all) {
    viewers[name] = await attach(server, name);
    viewers[name].type('echo pid $$\r');
    pids[name] = /(\d+)\r/.exec(await viewers[name].expect(/pid \d+\r/))[1];
  }
  viewers.down.escape('d');
  await viewers.down.expect('down]');
  viewers.secret.escape('L');
  await viewers.secret.expect('logging off]');
  const config = [shell('kept'), shell('changed', '/bin/'), shell('down'), shell('secret')];
  fs.writeFileSync(server.path, OPEN_SITE + config.join('\n'));
  await server.reexec();

  await viewers.removed.expect('not found');
  for (const name of ['changed', 'removed']) await until(() => hasEnded(pids[name]));
  await until(async () => /changed +up/.test(await query(server, 'hosts')));
  assert.match(await query(server, 'hosts'), /down +down/);
  viewers.secret.type('echo hush$$\r');
  await viewers.secret.expect(`hush${pids.secret}`);
  viewers.kept.type('echo pid $$; exit 7\r');
  await viewers.kept.expect(`pid ${pids.kept}`);
  await viewers.kept.expect('exited with status 7');
  assert.is(await server.stop(), 0);
  assert.ok(hasEnded(pids.secret));
  assert.not.match(server.read('secret.log'), 'hush');
});

testWith('/usr/bin/python3')(
  'RFC 2217 goes on at both ends, at the speed that was set',
  async () => {
    const device = fakeDevice();
    const [near, far] = [await freePort(), await freePort()];
    const lab = (ini) => ({ files: { ini: `[console lab]\n${ini}` }, args: ['--settings', 'ini'] });
    await startServer(`${OPEN_SITE} console lab { ${onDevice(device)} }`, lab(`rfc2217 = ${far}`));
    const server = await startInstalled(
      `${OPEN_SITE} console lab { type host; host 127.0.0.1; port ${far}; protocol rfc2217; }`,
      lab(`rfc2217 = ${near}`),
    );
    const script = `import serial, sys
port = serial.serial_for_url('rfc2217://127.0.0.1:${near}', 57600)
print('open', flush=True)
for line in sys.stdin:
    port.write(b'\\xff?'); print(port.read(2).hex(), flush=True); port.baudrate = int(line)`;
    const python = start('/usr/bin/python3', ['-c', script]);
    await python.expect('open');
    await until(() => device.modes().ospeed === 57600);
    await server.reexec();
    assert.is(device.modes().ospeed, 57600);
    python.send('9600\n');
    assert.is(await device.expect('?'), '\xff?');
    device.send('\xff!');
    await python.expect('ff21');
    await until(() => device.modes().ospeed === 9600);
  },
);

test('under TLS our client comes back with no gap, and a browser stays signed in', async () => {
  const [device, port] = [fakeDevice(), await freePort()];
  const server = await startInstalled(
    `${OPEN_SITE} console lab { ${onDevice(device)} options ondemand; }`,
    { files: { 'conserver.passwd': PASSWD }, args: ['--http', String(port)] },
  );
  const api = httpClient({ host: '127.0.0.1', port });
  const { headers } = await api.signIn();
  const flags = ['-n', '-M', '127.0.0.1', '-p', String(server.port), '-l', 'operator'];
  const viewer = startOnPty(GETTYPLEX, ['console', ...flags, 'lab']);
  await viewer.expect('for help]');
  await until(async () => /lab +up/.test(await query(server, 'hosts')));
  const numbers = printNumbers((line) => device.send(line));
  await viewer.expect('line 3\r');
  await server.reexec();
  const sent = numbers.stop();
  await viewer.expect(sent.match(/line \d+\r\n$/)[0]);
  assert.equal(viewer.text.match(/line \d+/g), sent.match(/line \d+/g));
  viewer.send('seated');
  await device.expect('seated');
  assert.is((await api.get('/api/consoles/lab', { headers })).status, 200);
});
