import { rmSync } from 'node:fs';
import { assert, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, logIn, query } from '../support/session';
import { becomes, onDevice, stateOf } from '../support/sites';

const cat = (name, more = '') => `console ${name} { type exec; exec "exec cat"; ${more} }\n`;

test('a reload adds, changes and removes, while an untouched console loses no byte', async () => {
  const device = fakeDevice();
  const steady = `${OPEN_SITE} console steady { ${onDevice(device)} logfile &.log; }\n`;
  const server = await startServer(steady + cat('changed') + cat('removed'));
  await becomes(server, 'steady', 'up');
  const [viewer, changed, removed] = await Promise.all(
    ['steady', 'changed', 'removed'].map((name) => attach(server, name)),
  );
  let sent = '';
  const stream = setInterval(() => {
    const line = `${sent.length}\n`;
    sent += line;
    device.send(line);
  }, 1);
  try {
    await server.reload(
      `\n\n${steady}${cat('added')}${cat('changed', 'exec "echo new; exec cat";')}`,
    );
    await changed.expect(/console reset.*new/s);
    await removed.expect('console has been (re)moved');
    await becomes(server, 'added', 'up');
  } finally {
    clearInterval(stream);
  }
  await until(() => viewer.text.endsWith(sent));
  assert.match(await server.fileShows('steady.log', sent), /^\[-- Console up[^[]*$/);
});

test('rights are checked again for those who are attached [keywords: rw, ro, group.users]', async () => {
  const site = (rules) =>
    `${OPEN_SITE} group night { users watcher; } ${cat('c', `rw ""; ${rules}`)}`;
  const server = await startServer(site('rw operator,guest; ro night;'));
  const [operator, watcher, guest] = [
    await attach(server, 'c'),
    await attach(server, 'c', { user: 'watcher' }),
    await attach(server, 'c', { user: 'guest' }),
  ];
  watcher.escape('f');
  await watcher.expect('read-only]');
  await server.reload(site('rw night; ro operator;'));
  await operator.expect('r/w access removed');
  await watcher.expect('r/w access granted');
  await guest.expect('access denied');
  await guest.closed;
  operator.type('forbidden');
  watcher.escape('a');
  watcher.type('allowed');
  await operator.expect('allowed');
  assert.not.match(operator.text, 'forbidden');
});

test('a host that is no longer trusted is shown out [keywords: access.trusted, access.rejected, access.include]', async () => {
  const site = (rule) =>
    `access 192.0.2.1 { ${rule} 127.0.0.1; } access * { include 192.0.2.1; } ${cat('c', 'master localhost; rw *;')}`;
  const server = await startServer(site('trusted'));
  const viewer = await attach(server.port, 'c');
  await server.reload(site('rejected'));
  await viewer.expect('access denied');
  assert.match(
    await logIn(server.port).catch((error) => error.message),
    'access from your host refused',
  );
});

test('a broken, empty or missing file is refused whole, with the reason', async () => {
  const server = await startServer(OPEN_SITE + cat('c'));
  const viewer = await attach(server, 'c');
  assert.match(
    await server.reload(`${OPEN_SITE}${cat('new')}console c { type exec;`),
    /refused.*conserver\.cf:\d+:\d+: /,
  );
  assert.match(await server.reload(OPEN_SITE), /refused.*no consoles/);
  rmSync(server.path);
  assert.match(await server.reload(), /refused.*no such file/);
  assert.is(await stateOf(server, 'new'), undefined);
  viewer.type('still here');
  await viewer.expect('still here');
});

test('a slip in one console leaves its line running, under the new rights', async () => {
  const device = fakeDevice();
  const site = (more) =>
    `${OPEN_SITE} console c { ${onDevice(device).replace('baud 9600;', more)} aliases d; }`;
  const server = await startServer(site('baud 9600;'));
  await becomes(server, 'c', 'up');
  const [viewer, guest] = [await attach(server, 'c'), await attach(server, 'c', { user: 'guest' })];
  assert.match(await server.reload(site('baud 96OO; rw !guest;')), 'reloaded: 1');
  await server.said('console "c" runs on as it was');
  await guest.expect('access denied');
  assert.match(await server.reload(), 'reloaded: 1');
  device.send('still here');
  assert.is(await viewer.expect('still here'), 'still here');
  assert.is(await stateOf(server, 'd'), 'up');
  await server.reload(site('baud 19200;'));
  await viewer.expect('console reset');
});

test('only an admin can reload, and a limited user cannot leave the console [keywords: access.admin, access.limited]', async () => {
  const server = await startServer(
    `default * { master localhost; rw *; } access * { admin operator; limited guest; } ${cat('c')}`,
  );
  assert.is(await query(server, 'reconfig', { user: 'guest' }), 'unauthorized command\r\n');
  assert.match(await query(server, 'reconfig'), /^ok/);
  await server.said('reloaded');
  const guest = await attach(server, 'c', { user: 'guest' });
  guest.escape('|');
  await guest.expect('[unknown');
});

test('a change that needs a restart says so', async () => {
  const server = await startServer(OPEN_SITE + cat('c'));
  await server.reload(`${OPEN_SITE}${cat('c')} config * { daemonmode yes; }`);
  await server.said('a change of "daemon" needs a restart');
});
