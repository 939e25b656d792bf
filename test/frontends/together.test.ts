// Every way in, on one console at once.
import { join } from 'node:path';
import { openLink } from '../serial/support';
import { assert, test, until } from '../support/harness';
import { fakeDevice } from '../support/line';
import { dialNinep, failureOf } from '../support/ninep';
import { dial, freePort } from '../support/peers';
import { attach } from '../support/session';
import { deviceConsole, SITE, startSite } from './web/support';

const config = (device, more = '') =>
  SITE.replace('allowed', 'trusted') + deviceConsole('lab', device, more);

/** They arrive in the order of their names here, and `tcp` has the seat. */
async function crowd() {
  const device = fakeDevice();
  const ports = { tcp: await freePort(), rfc2217: await freePort() };
  const site = await startSite(config(device), {
    args: ['--settings', 'ini', '--9p', './9p'],
    files: { ini: `[console lab]\ntcp = ${ports.tcp}\nrfc2217 = ${ports.rfc2217}\npty = link\n` },
  });
  await site.isUp('lab');
  const ninep = await dialNinep(join(site.dir, '9p'));
  await ninep.version();
  await ninep.attach('relief');
  const file = await ninep.watch('lab');
  const tcp = await dial(ports.tcp);
  await file.expect('[+tcp, relief]\n');
  const rfc2217 = await dial(ports.rfc2217);
  await file.expect('[+rfc2217, tcp, relief]\n');
  const pty = openLink(join(site.dir, 'link'));
  await file.expect('[+pty, rfc2217, tcp, relief]\n');
  const client = await attach(site, 'lab', { user: 'watcher' });
  const page = await (await site.signIn()).open('/lab');
  await file.expect('[+operator, watcher, pty, rfc2217, tcp, relief]\n');
  const allHear = async (text) => {
    device.send(text);
    await Promise.all([file, tcp, rfc2217, pty, client, page].map((one) => one.expect(text)));
  };
  const writerIs = (name) =>
    until(async () => {
      const { viewers } = await site.state('lab');
      return viewers.find(({ role }) => role === 'typing')?.user === name;
    });
  return { device, site, ninep, file, tcp, rfc2217, pty, client, page, allHear, writerIs };
}

test('one seat passes among all the ways in, and only 9P readers hear who comes and goes', async () => {
  const { device, site, ninep, file, tcp, rfc2217, pty, page, allHear, writerIs } = await crowd();
  await allHear('one');
  tcp.send('tcp ');
  await device.expect('tcp ');
  assert.match(await failureOf(ninep.writeFile('lab', 'x')), 'busy');
  assert.match(await failureOf(ninep.writeFile('labctl', 'b300')), 'busy');
  for (const [name, client] of Object.entries({ rfc2217, pty })) {
    client.send('unheard');
    const isQueued = ({ user, role }) => user === name && role === 'waiting';
    await until(async () => (await site.state('lab')).viewers.some(isQueued));
  }
  await site.said('rfc2217@127.0.0.1 is not the writer');

  page.command({ type: 'force' });
  await page.becomes('typing');
  page.type('page ');
  await device.expect('page ');
  page.command({ type: 'release' });
  await writerIs('rfc2217');
  rfc2217.send('\xff\xfa\x2c\x01\x00\x00\x4b\x00\xff\xf0rfc2217 ');
  await device.expect('rfc2217 ');
  assert.match(await ninep.readFile('labstat'), /^b19200 /);
  await allHear('two');
  assert.equal([tcp.text, pty.text, page.text], ['onetwo', 'onetwo', 'onetwo']);

  rfc2217.socket.resetAndDestroy();
  await file.expect('[-rfc2217, operator, watcher, pty, tcp, relief]\n');
  await until(() => device.modes().ospeed === 9600);
  pty.send('pty ');
  await device.expect('pty ');
  pty.close();
  await writerIs('tcp');
  tcp.socket.end();
  await writerIs(undefined);
  await ninep.writeFile('lab', '9p');
  await device.expect('9p');
  assert.is(device.text, 'tcp page rfc2217 pty 9p');
});

test('everyone stays through a reload that changes the line, and is let go at the stop', async () => {
  const { device, site, file, tcp, rfc2217, pty, client, page, allHear } = await crowd();
  await site.reload(config(device, 'baud 2400;'));
  await until(() => device.modes().ospeed === 2400);
  await site.isUp('lab');
  await allHear('after');
  tcp.send('still the writer');
  await device.expect('still the writer');
  assert.equal([tcp.text, pty.text], ['after', 'after']);

  assert.is(await site.stop(), 0);
  await Promise.all([file.done, tcp.closed, rfc2217.closed, client.closed, page.closed]);
  await until(() => pty.ended);
  assert.match(file.text, /\[the server is stopping\]\n$/);
});
