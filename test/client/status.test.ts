// The status and server commands, against conserver and against our own server.
import { assert, which } from '../support/harness';
import { freePort } from '../support/peers';
import { startServer } from '../support/server';
import { OPEN_SITE, runStockClient } from '../support/stock';
import { attach, ECHO, runConsole, testWithEachServer } from './support';

const LONG = 'a-name-of-more-than-twenty-four-characters';
const SITE = `${OPEN_SITE}
  console alpha { ${ECHO} aliases first; }
  console alps { type noop; motd "closed for winter"; }
  console ${LONG} { ${ECHO} rw ""; }`;

async function json(server, ...args) {
  const { status, stdout, stderr } = await runConsole(server, ['--json', ...args]);
  assert.is(status, 0, stderr);
  return JSON.parse(stdout);
}

testWithEachServer('status is printed as the stock client prints it, or as JSON', async (start) => {
  const server = await start(SITE);
  await attach(server, ['alpha']);
  const withoutIdleTime = (text) => text.replace(/@\d+\b/g, '');
  for (const args of [
    '-u',
    '-w',
    '-W',
    '-x',
    '-i',
    '-I',
    '-r',
    '-R',
    '-P',
    '-x first',
    '-Z pid',
    '-z SIGUSR1',
    '-z reopen',
  ].map((text) => text.split(' '))) {
    const ours = await runConsole(server, args);
    assert.equal([ours.status, ours.stderr, ours.stdout.length > 0], [0, '', true], args.join(' '));
    if (which('console'))
      assert.is(
        withoutIdleTime(ours.stdout),
        withoutIdleTime((await runStockClient(server.port, args)).stdout),
      );
  }

  const [hosts, users, lines, info, pids] = await Promise.all(
    [['-u'], ['-w'], ['-x', 'alps'], ['-i', 'fir'], ['-P']].map((args) => json(server, ...args)),
  );
  assert.equal(
    hosts.map(({ name, writer }) => [name, writer?.split('@')[0]]),
    [
      [LONG, undefined],
      ['alps', undefined],
      ['alpha', 'operator'],
    ],
  );
  assert.equal(
    users.map(({ console, user, mode }) => [console, user, mode]),
    [['alpha', 'operator', 'attached']],
  );
  assert.equal(
    lines.map(({ name, type }) => [name, type]),
    [['alps', 'noop']],
  );
  assert.equal(
    [info[0].aliases, info[0].state, info[0].target],
    [['first'], 'up', 'stty raw -echo; echo ready; exec cat'],
  );
  assert.equal(pids, [{ server: '127.0.0.1', pid: server.pid }]);
});

testWithEachServer('messages, refusals, and the ends of a session', async (start) => {
  const server = await start(SITE);
  const guest = await attach(server, ['-l', 'guest', 'alpha']);
  for (const args of [
    ['-b', 'to all'],
    ['-B', 'to these'],
    ['-t', 'guest@alpha', 'to you'],
  ]) {
    assert.equal(await runConsole(server, args), { status: 0, stdout: '', stderr: '' });
    await guest.expect(`: ${args.at(-1)}]`);
  }

  await Promise.all(
    [
      [['nowhere'], 69, "console `nowhere' not found"],
      [['-u', 'nowhere'], 69, "console `nowhere' not found"],
      [['alp'], 69, /ambiguous .*; choices are alps, alpha\n$/],
      [['alps'], 77, 'alps: closed for winter'],
      [[LONG], 77, 'permission denied'],
      [['-l', 'guest', '-q'], 77, 'unauthorized command'],
      [['-l', 'guest', '-d', 'operator'], 77, 'unauthorized command'],
    ].map(async ([args, status, message]) => {
      const result = await runConsole(server, args);
      assert.equal([result.status, result.stdout], [status, ''], args.join(' '));
      assert.match(result.stderr, message);
    }),
  );

  assert.is((await runConsole(server, ['-d', 'guest'])).stdout, 'disconnected 1 user\n');
  await guest.expect(/Disconnected by admin[^]*the server closed the connection/);
  assert.is(await guest.exited, 69);
  assert.is(
    (await runConsole(server, ['-z', 'reconfig'])).stdout,
    '127.0.0.1: ok -- reconfiguring\r\n',
  );
  assert.is((await runConsole(server, ['-Q'])).stdout, 'ok -- terminated\r\n');
  await server.exited;
});

testWithEachServer('a dead master is named, and the others still answer', async (start) => {
  const port = await freePort();
  const site = `${OPEN_SITE}
    console near { ${ECHO} }
    console far { ${ECHO} master 127.0.0.2; }
    console lost { ${ECHO} master 127.0.0.3; }`;
  const [first] = await Promise.all([
    start(site, { port }),
    startServer(site, { port, host: '127.0.0.2' }),
  ]);

  const { status, stdout, stderr } = await runConsole(first, ['-u', '--json']);
  assert.equal(
    JSON.parse(stdout).map(({ name, server }) => `${name}@${server}`),
    ['near@127.0.0.1', 'far@127.0.0.2'],
  );
  assert.equal(
    [status, stderr],
    [69, `gettyplex console: 127.0.0.3:${port}: connection refused\n`],
  );
  assert.match((await runConsole(first, ['-I'])).stdout, /^near:.*\r\n$/);
  assert.match((await runConsole(first, ['-u', 'far'])).stdout, /^ far +up/);
  assert.match((await runConsole(first, ['lost'])).stderr, `127.0.0.3:${port}: connection refused`);
  await attach(first, ['far']);
});

testWithEachServer('a server on IPv6 is reached', async (start) => {
  const server = await start(
    `access * { trusted ::1; } console six { master ::1; rw *; ${ECHO} }`,
    { host: '::1' },
  );
  assert.match((await runConsole(server, ['-u'])).stdout, /^ six +up/);
  await attach({ ...server, host: '[::1]' }, ['six']);
});
