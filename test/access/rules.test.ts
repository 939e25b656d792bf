import { setTimeout as sleep } from 'node:timers/promises';
import { LookupCache } from '../../src/access/lookup-cache';
import { RefusalLog } from '../../src/access/refusals';
import { assert, test, until } from '../support/harness';
import { consoleWith, judgeOf } from './rig';

const never = () => new Promise(() => {});
const fails = () => Promise.reject(new Error('no answer'));
const STAFF = {
  groupId: async (name) => ({ staff: 1, banned: 2 })[name],
  groupIds: async () => [1],
};

async function rightOf(user, rules, lookups = STAFF) {
  return (await judgeOf(consoleWith(rules), { lookups }).attach(user)).right;
}

test('the last rule that names a user decides, and * only when none does', async () => {
  assert.is(await rightOf('guest', 'rw !guest *; ro guest;'), 'watch');
  assert.is(await rightOf('guest', 'rw !guest @staff;'), 'write');
  assert.is(await rightOf('guest', 'rw guest !@staff *;'), undefined);
  assert.is(await rightOf('guest', ''), undefined);
});

test('a user who calls themselves * or @group gains nothing by it', async () => {
  assert.is(await rightOf('@banned', 'rw @banned;'), undefined);
  assert.is(await rightOf('*', 'rw operator;'), undefined);
});

test('while the directory is away, group rules can only restrict a newcomer', async () => {
  const lookups = { groupIds: fails };
  assert.is(await rightOf('guest', 'rw @staff;', lookups), undefined);
  assert.is(await rightOf('guest', 'rw * !@banned;', lookups), undefined);
  assert.is(await rightOf('guest', 'rw @staff guest;', lookups), 'write');
  const { access, user } = judgeOf('access * { limited @visitors; }', { lookups });
  assert.ok(access.isLimited(await user('guest')));
});

test("a control character cannot turn one user's name into another's", async () => {
  assert.is((await judgeOf('').user('ro\x01ot')).user, 'ro?ot');
});

test('only an owner can act for someone else, and is then no admin', async () => {
  const { access } = judgeOf('');
  const local = (uid, user) => access.identify({ way: 'socket', proof: 'kernel', uid, user });
  const forGuest = await local(0, 'guest');
  assert.equal([forGuest.user, access.isAdmin(forGuest)], ['guest', false]);
  assert.is((await local(54321, 'root')).user, '#54321');
  assert.ok(access.isAdmin(await local(0)));
});

test('the first matching host entry wins, in IPv4 and IPv6', async () => {
  const { verdicts } = judgeOf(
    'access * { rejected 127.0.0.9; trusted 127.0.0.0/24; allowed ::/0; }',
  );
  assert.equal(await verdicts('port', '127.0.0.9', '::ffff:127.0.0.8', '127.0.1.1', '::1'), [
    'rejected',
    'trusted',
    'rejected',
    'allowed',
  ]);
});

test('a block that may be for another machine can only make a verdict stricter', async () => {
  const verdict = async (entry, fallback) =>
    judgeOf(
      `access maybe { ${entry} 127.0.0.0/8; } config * { defaultaccess ${fallback}; }`,
    ).access.admitHost('port', '127.0.0.1');
  assert.is(await verdict('trusted', 'allowed'), 'allowed');
  assert.is(await verdict('rejected', 'trusted'), 'rejected');
});

test('any access block makes a host list, for every way in', async () => {
  const ways = ['port', 'http', '9p', 'tcp', 'rfc2217'];
  const onEachWay = (text, address) =>
    Promise.all(ways.map((way) => judgeOf(text).access.admitHost(way, address)));
  assert.equal(await onEachWay('', '127.0.0.5'), [
    'rejected',
    'allowed',
    'trusted',
    'trusted',
    'trusted',
  ]);
  assert.equal(await onEachWay('', '192.0.2.1'), [
    'rejected',
    'allowed',
    'rejected',
    'trusted',
    'trusted',
  ]);
  for (const text of [
    'access * { trustd 127.0.0.9; }',
    'access elsewhere { trusted 127.0.0.5; }',
    'access * { }',
    'access * { admin operator; }',
    'acess * { trusted 127.0.0.9; }',
  ])
    assert.equal([...new Set(await onEachWay(text, '127.0.0.5'))], ['rejected'], text);
});

const HOSTS = {
  addresses: async (name) =>
    ({
      localhost: ['127.0.0.1', '::1'],
      'a.lab.example': ['192.0.2.1'],
      'six.example': ['2001:db8::6'],
    })[name] ?? [],
  reverseName: async (address) =>
    ({
      '192.0.2.1': 'a.lab.example',
      '192.0.2.2': 'liar.lab.example',
      '192.0.2.3': 'a.collab.example',
      '192.0.2.4': 'lab.example.net',
    })[address],
};
const NAMED = ['192.0.2.1', '192.0.2.2', '192.0.2.3', '192.0.2.4', '192.0.2.5'];

test('a domain keeps its hosts out; it lets them in only by a setting and a confirmed name', async () => {
  const initials = async (text, options = {}) =>
    (await judgeOf(text, { lookups: HOSTS, ...options }).verdicts('port', ...NAMED))
      .map(([first]) => first)
      .join('');
  for (const domain of ['lab.example', '.lab.example', 'LAB.example.'])
    assert.is(
      await initials(`access * { rejected ${domain}; trusted 0.0.0.0/0; }`),
      'rrtrt',
      domain,
    );
  const trusting = 'access * { trusted lab.example; }';
  assert.is(await initials(trusting), 'rrrrr');
  assert.is(await initials(trusting, { settings: { trustDomains: true } }), 'trrrr');

  const lookups = { ...HOSTS, reverseName: fails };
  const rejecting = (name) => `access * { rejected ${name}; trusted 0.0.0.0/0; }`;
  assert.is(await initials(rejecting('lab.example'), { lookups }), 'rrrrr');
  assert.is(await initials(rejecting('a.lab.example'), { lookups }), 'rtttt');
});

test('IPv6 is taken as far as the list names it, and is no way round an IPv4 entry', async () => {
  const trusting = (entries) =>
    judgeOf(`config * { defaultaccess trusted; } access * { ${entries} }`, { lookups: HOSTS });
  for (const [entries, scope, verdict] of [
    ['', 'all', 'trusted'],
    ['rejected 192.0.2.0/24;', 'none', 'rejected'],
    ['allowed 192.0.2.0/24;', 'none', 'allowed'],
    ['rejected a.lab.example;', 'none', 'rejected'],
    ['trusted 127.0.0.1;', 'none', 'trusted'],
    ['trusted 127.0.0.1, ::1;', 'all', 'trusted'],
    ['trusted localhost;', 'all', 'trusted'],
    ['trusted localhost; rejected 192.0.2.0/24;', 'loopback', 'rejected'],
    ['rejected 192.0.2.0/24, 2001:db8:1::/48;', 'all', 'trusted'],
    ['allowed six.example, 192.0.2.0/24;', 'all', 'allowed'],
  ]) {
    const { access } = trusting(entries);
    const found = [await access.ipv6Scope(), await access.admitHost('port', '2001:db8::6')];
    assert.equal(found, [scope, verdict], entries);
  }
});

test('a reload asks once for each user and each group', async () => {
  const asked = [];
  const noting = (answer) => async (name) => asked.push(name) && answer;
  const groups = Array.from({ length: 20 }, (_, at) => `@group${at}`);
  const judge = judgeOf(consoleWith(`rw ${groups};`), {
    lookups: { groupId: noting(7), groupIds: noting([7]) },
  });
  const viewers = await Promise.all(
    Array.from({ length: 150 }, (_, at) => judge.attach(`user${at % 10}`)),
  );
  asked.length = 0;
  await judge.reload();
  assert.equal([asked.length, new Set(asked).size], [30, 30]);
  assert.ok(viewers.every(({ right }) => right === 'write'));
});

test('a slow directory throws nobody out, and its late answer still counts', async () => {
  let answer = async () => [1];
  const lookups = { ...STAFF, groupIds: () => answer() };
  const judge = judgeOf(consoleWith('rw @staff;'), { lookups, patienceMs: 20 });
  const viewer = await judge.attach('guest');
  let answerLate;
  const late = new Promise((resolve) => (answerLate = resolve));
  answer = () => late;
  await judge.reload();
  await judge.reload(consoleWith('rw @staff, !@banned;'));
  assert.is(viewer.right, 'write');
  answerLate([1, 2]);
  await until(() => viewer.right === undefined);
  assert.match(judge.said.join(), 'guest is shown out: may not read c: "rw !@banned"');
});

test('a resolver that has stopped answering throws nobody out', async () => {
  let addresses = HOSTS.addresses;
  const lookups = { addresses: (name) => addresses(name), reverseName: never };
  const judge = judgeOf('access * { trusted a.lab.example; }', { lookups, patienceMs: 20 });
  const claim = { way: 'port', proof: 'trusted host', user: 'guest', address: '192.0.2.1' };
  const ended = [];
  judge.access.hold(await judge.access.identify(claim), { end: (reason) => ended.push(reason) });
  addresses = never;
  await judge.reload('access * { rejected new.example; trusted a.lab.example; }');
  assert.equal(ended, []);
  await judge.reload('access * { rejected a.lab.example; }');
  assert.equal(ended, ['you may no longer connect']);
});

test('only the first caller waits for a resolver that gives no answer', async () => {
  let ask = fails;
  const answers = new LookupCache(() => ask(), 3600_000);
  assert.is(await answers.get('name'), undefined);
  let answerLate;
  ask = () => new Promise((resolve) => (answerLate = resolve));
  assert.is(await answers.get('name'), undefined);
  answerLate('found');
  assert.equal(await answers.get('name', 0), { value: 'found', isStale: false });
});

test('the past of a console takes the right to all that share its log', async () => {
  const logged = (name, path, users) => consoleWith(`logfile ${path}; ro ${users};`, name);
  const { access, user, parsed } = judgeOf(
    logged('a', 'both', '*') +
      logged('b', './both', 'operator') +
      logged('c', '/dev/null', '*') +
      logged('d', '/dev/null', 'operator'),
  );
  const past = (caller) => parsed.consoles.map((spec) => access.mayReadPast(caller, spec));
  assert.equal(past(await user('guest')), [false, false, true, false]);
  assert.equal(past(await user('operator')), [true, true, true, true]);
});

test('refusals are logged at a bounded rate, and all are counted', async () => {
  const said = [];
  const log = new RefusalLog(() => ({ error: (line) => said.push(line) }), 1);
  for (let at = 0; at < 1000; at++)
    log.caller({ way: 'port', address: '192.0.2.1', user: `u${at}` }, 'is refused', { why: 'no' });
  for (let at = 0; at < 5; at++) log.host('http', '192.0.2.2', { why: 'no' });
  const line = 'refusing HTTP from 192.0.2.2: the host lists reject it: no';
  assert.equal([said.length, said.at(-1)], [31, line]);
  await sleep(5);
  assert.equal(said.slice(31), [`4 more of: ${line}`, '970 more refusals, too many to list']);
});

test("a token's consoles may be named by a pattern", async () => {
  const { access, parsed, user } = judgeOf(
    ['web1', 'db1'].map((name) => consoleWith('rw *;', name)).join(''),
  );
  const caller = { ...(await user('ci')), narrowing: { watchOnly: false, consoles: ['WEB*'] } };
  assert.equal(
    parsed.consoles.map((spec) => access.rightOf(caller, spec)),
    ['write', undefined],
  );
});
