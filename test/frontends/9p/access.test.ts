// Who gets in through 9P, and what an edit to the consoledb changes.
import { appendFileSync, chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, test, testWith, which } from '../../support/harness';
import { fakeDevice } from '../../support/line';
import { failureOf, startNinep, WRITE } from '../../support/ninep';
import { run, start } from '../../support/peers';

const DENIED = 'permission denied';
const NOBODY = 65534;

test('only a listed user opens a console, and one with no list admits nobody', async () => {
  const server = await startNinep(
    `console=alpha dev=${fakeDevice().path} uid=operator gid=staff\ngroup=staff uid=guest\n` +
      'console=closed dev=/dev/null\nconsole=wild dev=/dev/null uid=* uid=@root\n',
  );
  for (const user of ['operator', 'guest'])
    assert.is(await (await server.as(user)).readFile('alpha'), `[+${user}]\n`);
  for (const user of ['root', 'Operator', 'staff', '*', '@root', '', 'operator\n']) {
    const client = await server.as(user);
    assert.is((await client.names()).length, 5);
    for (const name of ['alpha', 'alphactl', 'alphastat', 'closed', 'wild'])
      assert.is(await failureOf(client.open(name)), DENIED, `${user} ${name}`);
  }
  await server.said('9P from 127.0.0.1: none may not read alpha');
  assert.is(await failureOf(server.as('x'.repeat(300))), 'Invalid argument');
});

test('edits apply at the next request, and leave other consoles alone', async () => {
  const [kept, changed] = [fakeDevice(), fakeDevice()];
  const keptEntry = `console=kept dev=${kept.path} uid=operator\ndatabase= file=more\n`;
  const server = await startNinep(
    `${keptEntry}console=changed dev=${changed.path} uid=operator\nconsole=gone dev=/dev/null uid=operator\n`,
    { files: { more: '' } },
  );
  const [operator, guest] = [await server.as('operator'), await server.as('guest')];
  const [untouched, revoked, removed] = await Promise.all(
    ['kept', 'changed', 'gone'].map((name) => operator.watch(name)),
  );
  const control = await operator.open('changedctl', WRITE);
  const walked = await operator.walk(['gone']);

  writeFileSync(
    join(server.dir, 'consoledb'),
    `${keptEntry}console=changed dev=${changed.path} uid=guest speed=300\n`,
  );
  await guest.writeFile('changed', 'admitted');
  await changed.expect('admitted');
  assert.is(changed.modes().ospeed, 300);
  await Promise.all([revoked.done, removed.done]);
  assert.is(revoked.failure, DENIED);
  assert.is(await failureOf(operator.write(control, 'b1200')), DENIED);
  assert.is(removed.text, '[+operator]\n[the console has been removed]\n');
  assert.is(await failureOf(operator.openFid(walked)), 'file does not exist');

  appendFileSync(join(server.dir, 'more'), 'console=added dev=/dev/null uid=guest\n');
  assert.is(await guest.readFile('added'), '[+guest]\n');
  kept.send('all along');
  assert.is(await untouched.expect('all along'), '[+operator]\nall along');
});

test('on TCP a name is believed only from a trusted host', async () => {
  const config = (verdict) =>
    `access * { ${verdict} 127.0.0.1; }\nconsole other { master 127.0.0.1; type noop; }`;
  const server = await startNinep(`console=alpha dev=${fakeDevice().path} uid=operator\n`, {
    config: config('trusted'),
  });
  const client = await server.as('operator');
  const reader = await client.watch('alpha');
  const control = await client.open('alphactl', WRITE);
  for (const verdict of ['allowed', 'rejected']) {
    await server.reload(config(verdict));
    assert.is(await failureOf(server.as('operator')), DENIED);
    assert.is(await failureOf(client.open('alpha')), DENIED);
    assert.is(await failureOf(client.list()), DENIED);
    assert.is(await failureOf(client.write(control, 'b300')), DENIED);
  }
  await reader.done;
  assert.is(reader.failure, DENIED);
  await server.said('9P from 127.0.0.1: refused, because it is not a trusted host');
});

testWith('root', 'diodcat')('on the socket only root acts for another user', async () => {
  const server = await startNinep(
    'console=roots dev=/dev/null uid=root\nconsole=theirs dev=/dev/null uid=nobody\n',
    { unix: true },
  );
  chmodSync(server.dir, 0o755);
  assert.is(await (await server.as('')).readFile('roots'), '[+root]\n');
  assert.is(await (await server.as('nobody')).readFile('theirs'), '[+nobody]\n');
  assert.is(await failureOf((await server.as('nobody')).open('roots')), DENIED);
  assert.is(await failureOf((await server.as(54321, { version: '9P2000.L' })).open('roots')), '13');

  const asNobody = { uid: NOBODY, gid: NOBODY };
  const claimRoot = ['-s', server.ninep, '-u', '0'];
  const refused = await run(which('diodcat'), [...claimRoot, 'roots'], asNobody);
  assert.match(refused.stderr, 'Permission denied');
  await start(which('diodcat'), [...claimRoot, 'theirs'], asNobody).expect('[+nobody]\n');
});
