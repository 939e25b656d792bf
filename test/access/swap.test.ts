// What a site notices, or must not, when this server takes conserver's place.
import { linkSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConsoleClient } from '../../src';
import { PASSWD, SITE, startSite } from '../frontends/web/support';
import {
  assert,
  defer,
  GETTYPLEX,
  tempDir,
  test,
  testWith,
  until,
  which,
} from '../support/harness';
import { privateSystem, testAsRoot } from '../support/namespace';
import { dial, freePort, run, start } from '../support/peers';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, ESC, logIn } from '../support/session';
import { becomes, farEnd, timesSaid } from '../support/sites';
import { runStockClient, startStock, startStockClient } from '../support/stock';

testAsRoot('console')(
  'an IPv4 host list serves a dual-stack caller, and a respelt master keeps its lines',
  async () => {
    const system = await privateSystem({
      'etc/nsswitch.conf': 'passwd: files\ngroup: files\nhosts: files\n',
      'etc/host.conf': 'multi on\n',
      'etc/hosts': '::1 localhost\n127.0.0.1 localhost\n127.0.0.1 consoles.test\n',
    });
    const dir = tempDir({ 'conserver.passwd': '' });
    const site = (hosts, master) =>
      `access * { trusted ${hosts}; } console c { master ${master}; type exec; exec cat; rw *; }`;
    const server = await startServer(site('127.0.0.1', 'localhost'), {
      dir,
      host: 'localhost',
      wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
    });
    const args = ['-n', '-C', '/dev/null', '-M', 'localhost', '-p', String(server.port), '-u'];
    assert.match((await system.run(which('console'), args)).stdout, /^ c +(up|init)/);
    const overIpv6 = { host: '::1', port: server.port };
    assert.is(await dial(overIpv6).catch(({ code }) => code), 'ECONNREFUSED');

    const viewer = await attach(server.port, 'c');
    await server.reload(site('127.0.0.1, ::1', 'consoles.test'));
    await logIn(overIpv6);
    viewer.type('still here\r');
    await viewer.expect('still here');
    assert.is(timesSaid(server, '[c] logout'), 0);
  },
);

test('a reload shows out those whose password has gone, or who lack the TLS now asked for', async () => {
  const site = (tls) => `config * { sslrequired ${tls}; } access * { allowed 127.0.0.1; }
    console c { master 127.0.0.1; type exec; exec cat; rw *; }`;
  const server = await startServer(site('no'), {
    files: { 'conserver.passwd': 'stays:\nleaves:\n' },
  });
  const [stays, leaves, clear] = await Promise.all(
    [{ user: 'stays' }, { user: 'leaves' }, { user: 'stays', tls: false }].map((how) =>
      attach(server.port, 'c', how),
    ),
  );
  writeFileSync(join(server.dir, 'conserver.passwd'), 'stays:\n');
  await server.reload(site('yes'));
  for (const viewer of [leaves, clear])
    await viewer.expect('[Conserver reconfigured - access denied]');
  stays.escape(' ');
  await stays.expect('[ignored]');
});

test('no replay shows a console that shares its log to someone who may not see the other', async () => {
  const dir = tempDir({ 'conserver.passwd': PASSWD, 'both.log': '' });
  linkSync(join(dir, 'both.log'), join(dir, 'hard.log'));
  symlinkSync('hard.log', join(dir, 'link.log'));
  const consoles = `
    console open { type exec; exec cat; logfile link.log; }
    console secret { type exec; exec cat; logfile both.log; ro ""; }`;
  const server = await startSite(SITE + consoles, { dir });
  await becomes(server, 'open', 'up');
  const writer = await attach(server, 'secret');
  writer.type('hush\r');
  await server.fileShows('both.log', 'hush');
  const watcher = await attach(server, 'open', { user: 'watcher' });
  for (const key of 'rp\x12') watcher.escape(key);
  await watcher.expect('[^R denied');
  const session = await server.signIn('watcher');
  const page = await session.open('/open');
  await page.event('status');
  for (const path of ['output', 'log', 'history'])
    assert.is(
      (await server.get(`/api/consoles/open/${path}`, { headers: session.headers })).status,
      403,
      path,
    );
  assert.not.match(watcher.text + page.text, 'hush');
});

testWith('prlimit')(
  'with too few descriptors callers still get in, and the log says what to do',
  async () => {
    const dir = tempDir({ 'conserver.passwd': '' });
    const ends = [];
    await farEnd(join(dir, 'far'), (end) => ends.push(end));
    const site = (count) =>
      OPEN_SITE +
      Array.from(
        { length: count },
        (_, at) => `console c${at} { type uds; uds far; logfile &.log; }`,
      ).join('\n');
    const server = await startServer(site(130), {
      dir,
      wrap: (argv) => ['prlimit', '--nofile=256', ...argv],
    });
    await until(() => ends.length === 130);
    for (const end of ends) end.send('kept\r\n');
    for (let at = 0; at < 130; at++)
      await server.fileShows(`c${at}.log`, /^\[-- Console up[^\n]*\nkept\r\n$/);
    assert.is(timesSaid(server, 'file descriptors'), 1);
    assert.match(
      server.text,
      /130 consoles need \d+ file descriptors, and the limit is 256.*LimitNOFILE=\d+/,
    );

    await server.reload(site(300));
    await server.said(/\[c299\] console down: too many open files/);
    const viewers = await Promise.all(Array.from({ length: 25 }, () => attach(server.port, 'c0')));
    viewers[0].escape('r');
    await viewers[0].expect('kept');
  },
);

const BURST = `${`${'x'.repeat(148)}\r\n`.repeat(60)}login: `;

testWith('console', 'conserver')(
  'under TLS the stock programs take a large burst to its end',
  async () => {
    const dir = tempDir();
    const far = await farEnd(join(dir, 'far'));
    const site = `${OPEN_SITE} console c { type uds; uds ${dir}/far; logfile c.log; }`;
    const ours = await startServer(site);
    const line = await far.next();
    const client = startStockClient(ours.port, ['c']);
    await client.expect('for help]');
    client.send(`${ESC} `);
    await client.expect('[ignored]');
    for (const times of [1, 2, 30]) {
      line.send(`${BURST.repeat(times)}${times}.`);
      await client.expect(`${BURST}${times}.`);
    }
    client.send(`${ESC}R62\r${ESC}r`);
    await client.expect('login: 30.');

    const theirs = await startStock(site);
    const theirLine = await far.next();
    const server = { host: '127.0.0.1', port: theirs.port };
    const attachment = await new ConsoleClient({ server, user: 'operator' }).attach('c');
    defer(() => attachment.destroy());
    attachment.write(BURST);
    await theirLine.expect(BURST);
  },
);

testWith('console')(
  "whoever has taken a console down hears only conserver's words of it",
  async () => {
    const server = await startServer(`${OPEN_SITE} console c { type exec; exec cat; }`);
    await becomes(server, 'c', 'up');
    const says = async (...flags) =>
      (await runStockClient(server.port, [...flags, 'c'], { input: `${ESC}d${ESC}.` })).stdout;
    assert.is(await says(), "[Enter `^Ec?' for help]\n[line down]\r\n[disconnect]\r\n");
    assert.is(
      await says(),
      "[`c' -- console is down]\r\n[Enter `^Ec?' for help]\n[ok]\r\n[disconnect]\r\n",
    );
    assert.match(await says('-l', 'other'), 'taken down by operator');
  },
);

testWith('pidof', 'start-stop-daemon')(
  'as conserver it is found by that name, and under the journal it gives priorities',
  async () => {
    const cwd = tempDir({ cf: `${OPEN_SITE} console c { type noop; bogus 1; }`, journal: '' });
    symlinkSync(GETTYPLEX, join(cwd, 'conserver'));
    const { dev, ino } = statSync(join(cwd, 'journal'), { bigint: true });
    const flags = `-C cf -M 127.0.0.1 -p ${await freePort()} --pid-file pid`;
    const env = { ...process.env, JOURNAL_STREAM: `${dev}:${ino}` };
    const server = start('sh', ['-c', `exec ./conserver ${flags} >>journal 2>&1`], { cwd, env });
    const shows = (pattern) =>
      until(
        () => pattern.test(readFileSync(join(cwd, 'journal'), 'utf8')),
        () => `${pattern}`,
      );
    await shows(/^<3>ERROR: cf:\d+:\d+: "bogus"[^]*^<6>version .* ready/m);
    assert.ok(
      (await run(which('pidof'), ['conserver'])).stdout.split(/\s/).includes(String(server.pid)),
    );

    const signal = (...more) =>
      run(which('start-stop-daemon'), [
        '--stop',
        '--pidfile',
        join(cwd, 'pid'),
        '--name',
        'conserver',
        ...more,
      ]);
    await signal('--signal', 'HUP');
    await shows(/^<6>reloaded/m);
    await signal();
    assert.is(await server.exited, 0);
  },
);
