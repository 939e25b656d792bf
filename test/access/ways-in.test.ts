import { chmodSync } from 'node:fs';
import { assert, tempDir, until } from '../support/harness';
import { hashPassword, privateSystem, testAsRoot } from '../support/namespace';
import { freePort } from '../support/peers';
import { startServer } from '../support/server';
import { farEnd } from '../support/sites';
import { PASSWORD, WAYS_IN } from './ways-in';

// Each row has a console of its own. Its rules are given before and after the reload, each with
// what they mean: for `hosts` the verdict on the address, for `users` the right of the user.
// prettier-ignore
const ROWS = [
  { name: 'address', address: '127.0.0.2', hosts: [['trusted 127.0.0.2', 'trusted'], ['rejected 127.0.0.2', 'rejected']] },
  { name: 'prefix', address: '127.0.1.9', hosts: [['allowed 127.0.1.0/24', 'allowed'], ['trusted 127.0.1.0/24', 'trusted']] },
  { name: 'host-name', address: '127.0.0.3', hosts: [['trusted bench.test', 'trusted'], ['allowed bench.test', 'allowed']] },
  { name: 'domain', address: '127.0.2.4', hosts: [['trusted 127.0.2.0/24', 'trusted'], ['rejected guest.test; trusted 127.0.2.0/24', 'rejected']] },
  { name: 'unlisted', address: '127.0.0.5', hosts: [['trusted guest.test', 'rejected'], ['trusted 127.0.0.5', 'trusted']] },
  { name: 'ipv6', address: '::1', hosts: [['trusted ::1', 'trusted'], ['trusted 127.0.0.99', 'rejected']] },
  { name: 'user', user: 'operator', users: [['rw operator', 'write'], ['rw guest; ro operator', 'watch']] },
  { name: 'system-group', user: 'watcher', users: [['rw @consoles', 'write'], ['rw @guest', 'none']] },
  { name: 'not-in-group', user: 'watcher', users: [['rw *, !@consoles', 'none'], ['rw *, !@guest', 'write']] },
  { name: 'group-block', user: 'guest', users: [['ro crew', 'watch'], ['rw crew', 'write']] },
  { name: 'everyone', user: 'guest', users: [['ro *', 'watch'], ['ro *, !guest', 'none']] },
  { name: 'no-login', user: 'operator', users: [['rw *', 'write'], ['rw *; options !login', 'closed']] },
].map((row) => ({
  address: '127.0.0.1',
  user: 'operator',
  hosts: Array(2).fill(['trusted 127.0.0.1', 'trusted']),
  users: Array(2).fill(['rw *', 'write']),
  ...row,
}));

const LOCAL = ['socket', 'ssh', 'dial-in'];
const ENDPOINTS = ['TCP', 'RFC 2217'];

/** `believed`: the session was let in without a password, and is not asked for one now. */
function expected(way, { hosts, users }, phase, believed = false) {
  const [verdict, right] = [hosts[phase][1], users[phase][1]];
  if (right === 'closed') return 'none';
  if (LOCAL.includes(way)) return right;
  const lacksPassword = believed || way === '9P' || ENDPOINTS.includes(way);
  if (verdict === 'rejected' || (verdict === 'allowed' && lacksPassword)) return 'none';
  return ENDPOINTS.includes(way) ? 'write' : right;
}

const configFor = (phase) => `
  access * { ${ROWS.map(({ hosts }) => `${hosts[phase][0]};`).join('\n')} }
  group crew { users guest; }
  ${ROWS.map(({ name, users }) => `console ${name} { master 127.0.0.1; type uds; uds ${name}; ${users[phase][0]}; }`).join('\n')}
`;

async function startSite() {
  const system = await privateSystem({
    'etc/nsswitch.conf': 'passwd: files\ngroup: files\nhosts: files\n',
    'etc/host.conf': 'multi on\n',
    'etc/hosts':
      '127.0.0.1 localhost\n::1 localhost\n127.0.0.3 bench.test\n127.0.2.4 pc.guest.test\n',
  });
  for (const row of ROWS) Object.assign(row, { tcp: await freePort(), rfc2217: await freePort() });
  const sections = ROWS.map(
    ({ name, tcp, rfc2217 }) =>
      `[console ${name}]\nwriters = all\ntcp = ${tcp}\nrfc2217 = ${rfc2217}\n`,
  );
  const dir = tempDir({
    'conserver.passwd': `*any*:${hashPassword(PASSWORD)}\n`,
    ini: sections.join(''),
  });
  chmodSync(dir, 0o755);
  const ends = await Promise.all(ROWS.map(({ name }) => farEnd(`${dir}/${name}`)));
  const [http, ninep] = [await freePort(), await freePort()];
  const server = await startServer(configFor(0), {
    dir,
    host: 'localhost',
    args: ['--settings', 'ini', '--http', `localhost:${http}`, '--9p', `localhost:${ninep}`],
    wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
  });
  for (const [at, row] of ROWS.entries()) row.line = await ends[at].next();
  return Object.assign(server, { system, http, ninep });
}

/** ssh knows no addresses, and costs a process each time. */
const callersOf = (way) =>
  ROWS.filter((row, at) => way !== 'ssh' || at === 0 || row.address === '127.0.0.1');

async function connectAll(site) {
  const visits = [];
  for (const [way, enter] of Object.entries(WAYS_IN)) {
    const visit = async (row) => ({
      way,
      row,
      session: await enter(site, row).catch(() => undefined),
    });
    visits.push(...(await Promise.all(callersOf(way).map(visit))));
  }
  return visits;
}

/** Finds each session's right by what reaches it from the line, and the line from it. */
async function assertRights(visits, round, wanted) {
  const label = ({ way, row, isHeld }) =>
    `${isHeld ? 'held' : 'new'} ${way} on ${row.name} in round ${round}.`;
  const sees = ({ session }) => session?.text.includes(`<${round}>`);
  const isOut = (visit) => !visit.session || visit.session.ended;
  for (const { line } of ROWS) line.send(`<${round}>\n`);
  for (const visit of visits)
    await until(
      () => sees(visit) || isOut(visit),
      () => label(visit),
    );
  await Promise.all(visits.filter(sees).map((visit) => visit.session.type(label(visit))));
  const hasTyped = (visit) => visit.row.line.text.includes(label(visit));
  for (const visit of visits.filter((one) => sees(one) && wanted(one) === 'write'))
    await until(
      () => hasTyped(visit),
      () => `typing by ${label(visit)}`,
    );
  const found = (visit) => (hasTyped(visit) ? 'write' : sees(visit) ? 'watch' : 'none');
  return () => {
    const wrong = visits.filter((visit) => found(visit) !== wanted(visit));
    assert.equal(
      wrong.map((visit) => `${label(visit)} ${found(visit)}, not ${wanted(visit)}`),
      [],
    );
  };
}

testAsRoot('setpriv')(
  'every way in gives the same answer to every kind of rule, before and after a reload [keywords: options.login]',
  async () => {
    const site = await startSite();
    const early = await connectAll(site);
    const before = await assertRights(early, 1, ({ way, row }) => expected(way, row, 0));

    const held = early
      .filter(({ session }) => session && !session.ended)
      .map((visit) => ({ ...visit, isHeld: true }));
    await site.reload(configFor(1));
    const late = await connectAll(site);
    const after = await assertRights([...held, ...late], 2, ({ way, row, session, isHeld }) =>
      expected(way, row, 1, isHeld && way === 'console port' && !session.asked),
    );
    // Only now, so that whatever should not have been typed has had time to arrive.
    await site.stop();
    before();
    after();

    for (const [phase, visits] of [early, late].entries())
      for (const { row, session } of visits.filter(
        ({ way, session }) => way === 'console port' && session,
      ))
        assert.is(session.asked, row.hosts[phase][1] === 'allowed', row.name);
    assert.match(site.text, /from 127\.0\.2\.4.*"rejected guest\.test" \(.*conserver\.cf:5:\d+\)/);
  },
);
