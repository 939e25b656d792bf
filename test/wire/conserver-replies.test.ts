import { parseInfo } from '../../src/wire/conserver/info';
import { parseReferrals } from '../../src/wire/conserver/referrals';
import { assert, test } from '../support/harness';

test('referrals are ports, hosts or both, IPv6 addresses included', () => {
  for (const [reply, referrals] of [
    ['', []],
    ['@', [{}]],
    ['41:42', [{ port: 41 }, { port: 42 }]],
    ['@:@b.test:7@c', [{}, { host: 'b.test' }, { port: 7, host: 'c' }]],
    ['@ab:41:42', [{ host: 'ab' }, { port: 41 }, { port: 42 }]],
    ['@::1:@fd00::2:7@[::3]', [{ host: '::1' }, { host: 'fd00::2' }, { port: 7, host: '::3' }]],
    ['@::ffff:127.0.0.1:@b', [{ host: '::ffff:127.0.0.1' }, { host: 'b' }]],
    ['@fd00:1:2:3:4:5:6:7', [{ host: 'fd00:1:2:3:4:5:6:7' }]],
    ['unknown command', undefined],
    ['7up: permission denied', undefined],
    ['70000', undefined],
  ]) {
    assert.equal(parseReferrals(reply), referrals, reply);
  }
});

test('an info record is read although its commands, users and paths hold colons', () => {
  const info = parseInfo(
    'db:box,71,4100:|:ssh a:b,c,72,/dev/pts/3,6:w@op@fd00::1@0,r@me@site@gate@12@rw,s@w@gate@3@ro:up:rw:/l/a:b,nolog,act,brk,task,-1,5:10:autoup:one,two:ixon,login:echo :7: x:30:a:\\n',
  );
  assert.equal(info, {
    name: 'db',
    aliases: ['one', 'two'],
    serverHost: 'box',
    serverPid: 71,
    serverPort: 4100,
    type: 'exec',
    target: 'ssh a:b,c',
    baud: null,
    parity: null,
    protocol: null,
    state: 'up',
    readOnly: false,
    retrying: true,
    users: [
      { user: 'op', host: 'fd00::1', mode: 'attached', idleSeconds: 0, queued: false },
      { user: 'me@site', host: 'gate', mode: 'spy', idleSeconds: 12, queued: true },
      { user: 'w', host: 'gate', mode: 'suspended', idleSeconds: 3, queued: false },
    ],
    logFile: '/l/a:b',
    logging: false,
    defaultBreak: 'a',
    options: ['ixon', 'login'],
    initCommand: 'echo :7: x',
    idleTimeoutSeconds: 30,
    idleString: 'a:\\n',
  });
});

test('each type of line has its own details', () => {
  const line = (fields) => {
    const info = parseInfo(`c:h,1,2:${fields}::down:ro:,log,noact,nobrk,0,-1:1:noautoup::::0:\\n`);
    return [info.type, info.target, info.baud, info.parity, info.protocol];
  };
  assert.equal(line('/:/dev/pci-0:1,9600e,-1'), ['device', '/dev/pci-0:1', 9600, 'even', null]);
  assert.equal(line('!:::1,2001,raw,4'), ['host', '[::1]:2001', null, null, 'raw']);
  assert.equal(line('%:/run/s,4'), ['uds', '/run/s', null, null, null]);
  assert.equal(line('@:bmc,4'), ['ipmi', 'bmc', null, null, null]);
  assert.equal(line('#:'), ['noop', '', null, null, null]);
  assert.is(parseInfo('unknown command'), undefined);
});
