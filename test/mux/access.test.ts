import { DEFAULT_SETTINGS } from '../../src/config/settings';
import { Access } from '../../src/access/access';
import { judgeHost } from '../../src/access/hosts';
import { assert, test } from '../support/harness';
import { callerNamed, specOf } from './rig';

const rules = (text) =>
  text
    .split(' ')
    .filter(Boolean)
    .map((word) => ({ name: word.replace('!', ''), allow: word[0] !== '!' }));
const network = (verdict, text, more = {}) => {
  const [address, bits] = text.split('/');
  return { verdict, pattern: { kind: 'network', address, prefixLength: Number(bits) }, ...more };
};

function accessWith(policy = {}, settings = {}) {
  const access = new Access(() => ({ ...DEFAULT_SETTINGS, logHostnames: false, ...settings }));
  access.policy = { ...access.policy, ...policy };
  return access;
}

const rightOf = (caller, write, watch = '') =>
  accessWith().rightOf(
    caller,
    specOf({ rights: { write: rules(write), watch: rules(watch), admins: false } }),
  );

test('the last rule that names a user decides, and * only when none does', () => {
  const guest = callerNamed('guest', { groups: new Set(['staff']) });
  assert.is(rightOf(guest, '!guest *', 'guest'), 'watch');
  assert.is(rightOf(guest, '!guest @staff'), 'write');
  assert.is(rightOf(guest, 'guest !@staff *'), undefined);
  assert.is(rightOf(guest, ''), undefined);
});

test('a user who calls themselves * or @group gains nothing by it', () => {
  assert.is(rightOf(callerNamed('@staff'), '@staff'), undefined);
  assert.is(rightOf(callerNamed('*'), 'operator'), undefined);
});

test('while the group database is away, group rules can only restrict', () => {
  const guest = callerNamed('guest', { groups: 'unknown' });
  assert.is(rightOf(guest, '@staff'), undefined);
  assert.is(rightOf(guest, '* !@banned'), undefined);
  assert.is(rightOf(guest, '@staff guest'), 'write');
  assert.ok(accessWith({ limited: rules('@visitors') }).isLimited(guest));
});

test("a control character cannot turn one user's name into another's", async () => {
  const caller = await accessWith().identify({
    proof: 'trusted host',
    user: 'ro\x01ot',
    address: '127.0.0.1',
  });
  assert.is(caller.user, 'ro?ot');
});

test('only an owner can act for someone else, and is then no admin', async () => {
  const access = accessWith();
  const forGuest = await access.identify({ proof: 'kernel', uid: 0, user: 'guest' });
  assert.equal([forGuest.user, access.isAdmin(forGuest)], ['guest', false]);
  assert.is((await access.identify({ proof: 'kernel', uid: 54321, user: 'root' })).user, '#54321');
  assert.ok(access.isAdmin(await access.identify({ proof: 'kernel', uid: 0 })));
});

test('the first matching host rule wins, in IPv4 and IPv6', async () => {
  const access = accessWith({
    hosts: [
      network('rejected', '127.0.0.9/32'),
      network('trusted', '127.0.0.0/24'),
      network('allowed', '::/0'),
    ],
  });
  const verdicts = ['127.0.0.9', '::ffff:127.0.0.8', '127.0.1.1', '::1'].map((address) =>
    access.judge(address),
  );
  assert.equal(await Promise.all(verdicts), ['rejected', 'trusted', 'rejected', 'allowed']);
});

test('a host rule in doubt can make a verdict stricter and never looser', async () => {
  const doubt = { doubtful: true };
  assert.is(
    await judgeHost([network('trusted', '127.0.0.0/8', doubt)], '127.0.0.1', 'allowed'),
    'allowed',
  );
  assert.is(
    await judgeHost([network('rejected', '127.0.0.0/8', doubt)], '127.0.0.1', 'trusted'),
    'rejected',
  );
});

test('with no host list only loopback is trusted; with one, only what it trusts', async () => {
  assert.equal(
    [await accessWith().trusts('127.0.0.1'), await accessWith().trusts('192.0.2.1')],
    [true, false],
  );
  const listed = accessWith({ hosts: [network('allowed', '127.0.0.0/8')] });
  assert.equal(
    [await listed.trusts('127.0.0.1'), await listed.admitsUnnamed('127.0.0.1')],
    [false, false],
  );
});
