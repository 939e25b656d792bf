// gettytab's ma: a caller on a real getty logs in to a real server.
import { startGetty } from '../getty/support';
import { assert, test, until } from '../support/harness';
import { HAYES, hayesModem } from '../support/modem';
import { hashPassword, testAsRoot } from '../support/namespace';
import { startServer } from '../support/server';
import { attach, ESC, query } from '../support/session';

// Every host is trusted and the getty may be root: neither may count for the caller.
const SITE = `
  config * { defaultaccess trusted; }
  access * { admin operator; }
  default * { master 127.0.0.1; type exec; exec cat; }
  console router { rw operator; ro watcher; motd "mind the uplink"; }
  console vault { rw root; }
  console switch { rw operator, watcher; }
`;
const PASSWD = `
operator:${hashPassword('operator-secret')}
watcher:${hashPassword('watcher-secret')}
guest:${hashPassword('guest-secret')}
*any*:
`;
const serve = () => startServer(SITE, { files: { 'conserver.passwd': PASSWD } });
const answerFor = (server, wanted, { fields = '', ...options } = {}) =>
  startGetty(`test:np:${fields}:ma=${wanted}:`, { args: ['--socket', server.socket], ...options });

async function logIn(caller, user, password = `${user}-secret`) {
  await caller.expect('login: ');
  caller.send(`${user}\r`);
  await caller.expect('Password: ');
  caller.send(`${password}\r`);
}

test('a caller gives an unechoed password and reaches the console as a limited user', async () => {
  const server = await serve();
  const { device, getty } = await answerFor(server, 'router');
  await logIn(device, 'operator');
  // From a terminal whose Enter key sends CR LF. The console must not get it.
  device.send('\n');
  await device.expect('mind the uplink]\r\n');
  device.send('hello\r');
  assert.is(await device.expect('hello\r\nhello\r\n'), 'hello\r\nhello\r\n');
  assert.match(await query(server, 'group'), /^ operator@pts\/\d+ +attach .* router\r\n$/);
  for (const key of ';z|') {
    device.send(ESC + key);
    assert.is(await device.expect('\r\n'), "[unknown -- use `?']\r\n");
  }
  device.send(`${ESC}u${ESC}.`);
  assert.not.match(await device.expect('[disconnect]'), 'vault');
  assert.is(await getty.exited, 0);
  assert.not.match(device.text + server.text + getty.text, 'secret');
});

test('three failures hang up, and neither root nor an empty entry gets a caller in', async () => {
  const server = await serve();
  const { device, getty } = await answerFor(server, 'vault');
  for (const [user, password] of [
    ['operator', 'wrong'],
    ['root', ''],
    ['root', 'anything'],
  ]) {
    await logIn(device, user, password);
    assert.is(await device.expect(/.+\r\n/), '\r\nLogin incorrect\r\n');
  }
  assert.is(await getty.exited, 0);
  assert.is(server.text.match(/authentication failure from line:pts\/\d+ for user/g).length, 3);
  assert.not.match(server.text, '] login ');
});

test('the menu offers only what the caller may use', async () => {
  const server = await serve();
  const { device } = await answerFor(server, '*');
  await logIn(device, 'watcher');
  const menu = await device.expect('Console (number or name): ');
  assert.match(menu, '  1  router (watch only)\r\n  2  switch\r\n\r\n');
  device.send('vault\r');
  await device.expect('not on the list');
  device.send('1\r');
  await device.expect('[read-only]');
  assert.match(await query(server, 'group'), /^ watcher@pts\/\d+ +spy .* router\r\n$/);
});

test('a caller without rights is told so and hung up on', async () => {
  const server = await serve();
  for (const [wanted, told] of [
    ['*', 'no console that you may use'],
    ['router', 'permission denied'],
  ]) {
    const { device, getty } = await answerFor(server, wanted);
    await logIn(device, 'guest');
    await device.expect(told);
    assert.is(await getty.exited, 0);
  }
});

test('a caller is told when the server is away', async () => {
  const { device, getty } = await answerFor({ socket: '/nonexistent/socket' }, 'router');
  await logIn(device, 'operator');
  await device.expect('The console server is not available');
  assert.is(await getty.exited, 0);
});

testAsRoot()('carrier loss detaches, and the next caller inherits nothing', async () => {
  const server = await serve();
  const modem = hayesModem();
  const call = async () => {
    const { getty } = await answerFor(server, 'switch', { fields: HAYES, device: modem.device });
    await modem.commands.expect('ATS0=0');
    return { getty, caller: modem.dial() };
  };
  const first = await call();
  await logIn(first.caller, 'operator');
  await first.caller.expect('to hang up]');
  const next = await attach(server, 'switch', { user: 'watcher' });
  next.escape('a');
  await next.expect('[no, operator@pts/');
  first.caller.send(`private${ESC}bhalf a mess`);
  await first.caller.expect('half a mess');
  first.caller.hangUp();
  await next.expect('[attached]');
  assert.is(await first.getty.exited, 0);

  const { caller } = await call();
  next.type('for those attached\r');
  await next.expect('for those attached');
  await logIn(caller, 'watcher');
  await caller.expect('[no, watcher@localhost is attached]');
  await until(async () => /watcher@pts/.test(await query(server, 'group')));
  assert.not.match(await query(server, 'group'), 'operator');
  assert.not.match(caller.text, /private|mess|for those|NO CARRIER/);
});
