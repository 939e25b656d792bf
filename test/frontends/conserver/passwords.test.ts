// Who gets in: host lists, the password file, PAM, and the Unix socket.
import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, ROOT, tempDir, test, testWith, until } from '../../support/harness';
import { hashPassword, privateSystem, testAsRoot } from '../../support/namespace';
import { dial, run, start } from '../../support/peers';
import { startServer } from '../../support/server';
import { attach, greeted, logIn } from '../../support/session';
import { startStockClient } from '../../support/stock';

const CONSOLES = 'console one { master 127.0.0.1; type exec; exec cat; rw *; }';
const SITE = `access * { allowed 127.0.0.0/8; admin operator; } ${CONSOLES}`;
const entry = (user, setting = undefined) => `${user}:${hashPassword(`${user}-secret`, setting)}\n`;
const serve = (passwd, options = {}) =>
  startServer(SITE, { files: { 'conserver.passwd': passwd }, ...options });

let lastHost = 1;
/** The replies to a login. Each comes from an address of its own, so that none waits for another. */
async function tryLogin({ port }, user, password = `${user}-secret`) {
  const peer = await greeted({ host: '127.0.0.1', port, localAddress: `127.0.0.${++lastHost}` });
  const reply = await peer.ask(`login ${user}`);
  return reply.startsWith('passwd? ') ? `passwd? ${await peer.ask(password)}` : reply;
}
const [ACCEPTED, REFUSED] = ['passwd? ok', 'passwd? invalid password'];

testWith('console')(
  'the stock client asks for the password, and again after a slip [keywords: access.allowed]',
  async () => {
    const server = await serve(entry('operator'));
    const user = startStockClient(server.port, ['one']);
    for (const password of ['slip-secret', 'operator-secret']) {
      await user.expect(/Enter operator@\S+'s password: /);
      user.send(`${password}\n`);
    }
    await user.expect('for help]');
    await server.said('authentication failure from 127.0.0.1 for user "operator"');
    assert.not.match(server.text, 'secret');
  },
);

test("each of the system's hashes works, and every refusal looks the same", async () => {
  const methods = {
    des: 'ab',
    md5: '$1$salt$',
    sha: '$5$salt$',
    bcrypt: `$2b$04$${'a'.repeat(21)}e`,
    yes: '$y$j9T$salt$',
  };
  const hashed = Object.entries(methods).map(([user, setting]) => entry(user, setting));
  const others = `free:\nlocked:*\nodd:*0\nsalt:ab\nempty:${hashPassword('')}\nlatin:${hashPassword('é :#')}\n`;
  const server = await serve(hashed.join('') + others);
  const cases = [
    ...Object.keys(methods).map((user) => [user, undefined, ACCEPTED]),
    ['latin', '\xc3\xa9 :#', ACCEPTED],
    ['free', undefined, 'ok'],
    ['sha', 'wrong', REFUSED],
    ['sha', 'sha-secret\0more', REFUSED],
    ['sha', 'x'.repeat(4000), REFUSED],
    ['SHA', 'sha-secret', REFUSED],
    ['unknown', undefined, REFUSED],
    ['locked', '*', REFUSED],
    ['odd', '*0', REFUSED],
    ['salt', 'ab', REFUSED],
    ['empty', '', REFUSED],
  ];
  const results = cases.map(async ([user, password]) => [
    user,
    password,
    await tryLogin(server, user, password),
  ]);
  assert.equal(await Promise.all(results), cases);
});

test('the file is read at each login, and one that cannot be read admits nobody', async () => {
  const server = await serve('');
  const path = join(server.dir, 'conserver.passwd');
  writeFileSync(path, `*any*:${hashPassword('shared')}\nbroken\n`);
  assert.is(await tryLogin(server, 'anyone', 'shared'), ACCEPTED);
  await server.said('conserver.passwd:2:1: there is no colon');
  rmSync(path);
  mkdirSync(path);
  assert.is(await tryLogin(server, 'anyone', 'shared'), REFUSED);
  await server.said(/no password is accepted: .*conserver.passwd/);
});

test('conserver.cf can name the password file [keywords: config.passwdfile]', async () => {
  const server = await startServer(`config * { passwdfile other; } ${SITE}`, {
    files: { other: entry('guest') },
    wrap: (argv) => argv.filter((word) => word !== '-P' && word !== 'conserver.passwd'),
  });
  assert.is(await tryLogin(server, 'guest'), ACCEPTED);
});

test("a right guess waits for its address's wrong ones on other connections", async () => {
  const server = await serve(entry('operator'));
  const guess = async (password) => {
    const peer = await greeted(server.port);
    await peer.ask('login operator');
    return () => peer.ask(password);
  };
  const [first, second, right] = await Promise.all(['a', 'b', 'operator-secret'].map(guess));
  const startedAt = performance.now();
  const wrong = Promise.all([first(), second()]);
  await server.said(/authentication failure[^]*authentication failure/);
  assert.is(await right(), 'ok');
  assert.ok(performance.now() - startedAt > 1900);
  assert.equal(await wrong, ['invalid password', 'invalid password']);
});

testWith('fail2ban-regex')('fail2ban finds the address, whatever name was given', async () => {
  const server = await serve('');
  const forged = 'ERROR: authentication failure from 192.0.2.9 for user "x"';
  const names = ['guest', 'x" from 192.0.2.9', `\rgettyplex (1): ${forged}`, 'x\x85\xe2\x80\xa8y'];
  const first = lastHost + 1;
  await Promise.all(names.map((name) => tryLogin(server, name)));
  const failures = server.text.split('\n').filter((line) => line.includes('failure'));
  const lines = [
    ...failures,
    `Dec 20 01:02:03 host gettyplex[7]: ${failures[0].replace(/127[\d.]+ for/, '2001:db8::7 for')}`,
    // What `unloved` prints for a console that says such things.
    `one: ${failures[0].replace(/127[\d.]+ for/, '192.0.2.9 for')}`,
    `one: x[1]: ${failures[0].replace(/127[\d.]+ for/, '192.0.2.9 for')}`,
    `Dec 20 01:02:03 host gettyplex[7]: one: gettyplex (1): ${forged}`,
  ];
  const log = join(tempDir({ log: Buffer.from(`${lines.join('\n')}\n`, 'latin1') }), 'log');
  const filter = join(ROOT, 'etc/fail2ban/filter.d/gettyplex.conf');
  const { stdout } = await run('fail2ban-regex', ['--usedns=no', '-o', 'ip', log, filter]);
  const wanted = [...names.map((_, index) => `127.0.0.${first + index}`), '2001:db8::7'];
  assert.equal(stdout.trim().split('\n').sort(), wanted.sort());
});

test('a reload applies to connections that are open, and a refused one says why', async () => {
  const trusted = (admin) => `access * { trusted 127.0.0.1; admin ${admin}; } ${CONSOLES}`;
  const server = await startServer(trusted('operator'));
  const stranger = await dial({ host: '127.0.0.1', port: server.port, localAddress: '127.0.0.2' });
  await stranger.closed;
  assert.is(stranger.text, 'access from your host refused\r\n');

  const [admin, idle, early] = [
    await logIn(server.port),
    await logIn(server.port),
    await greeted(server.port),
  ];
  await server.reload(trusted('watcher'));
  assert.is(await admin.ask('quit'), 'unauthorized command');
  await server.reload(SITE);
  assert.is(await idle.ask('call one'), 'access from your host refused');
  assert.match(await early.ask('login operator'), /^passwd\? /);

  writeFileSync(server.path, 'console one {');
  assert.match(await (await logIn(server)).ask('reconfig'), /^reload refused -- .*conserver.cf:1:/);
});

testWith('root', 'socat')(
  "on the socket, a name other than one's own needs a password",
  async () => {
    const server = await serve(`${entry('operator')}free:\n`);
    chmodSync(server.dir, 0o755);
    const says = async (...lines) => {
      const input = `${lines.join('\n')}\n`;
      const { stdout } = await run('socat', ['-t', '20', '-', `UNIX:${server.socket}`], {
        input,
        uid: 65534,
      });
      return stdout
        .replace(/passwd\? .*/, 'passwd?')
        .trim()
        .split('\r\n')
        .slice(1);
    };
    assert.equal(await says('login nobody', 'up', 'consoles'), [
      'ok',
      'unauthorized command',
      'rw up one',
    ]);
    assert.equal(await says('login operator', 'operator-secret', 'up'), [
      'passwd?',
      'ok',
      'ok -- bringing up consoles',
    ]);
    assert.equal(await says('login free', ''), ['passwd?', 'invalid password']);
    await server.said('authentication failure from uid:65534 for user "free"');
  },
);

async function serveWithPam(pam, passwd, files = {}) {
  const system = await privateSystem({ 'etc/pam.d/conserver': pam, ...files });
  const dir = tempDir({ 'conserver.passwd': passwd });
  return startServer(SITE, {
    dir,
    wrap: ([program, ...args]) => system.wrap(program, args, dir).flat(),
  });
}

testAsRoot()('the shipped PAM file checks the password and the account', async () => {
  const server = await serveWithPam(
    readFileSync(join(ROOT, 'etc/pam.d/conserver')),
    '*any*:*passwd*',
    {
      'etc/pam.d/common-auth': 'auth required pam_unix.so nullok\n',
      'etc/pam.d/common-account':
        'account required pam_unix.so\naccount required pam_succeed_if.so rhost =~ 127.0.0.*\n',
    },
  );
  const tries = [
    ['operator'],
    ['operator', 'wrong'],
    ['expired'],
    ['unknown'],
    ['operator\0x', 'operator-secret'],
  ];
  const results = await Promise.all(tries.map((given) => tryLogin(server, ...given)));
  assert.equal(results, [ACCEPTED, REFUSED, REFUSED, REFUSED, REFUSED]);
  rmSync(join(server.dir, 'conserver.passwd'));
  assert.is(await tryLogin(server, 'watcher'), ACCEPTED);
  await server.said('there is no conserver.passwd, so PAM checks every password');
  assert.not.match(server.text, 'cannot check');
});

testAsRoot()(
  'PAM that hangs or crashes holds up neither consoles nor hashed passwords',
  async () => {
    const dir = tempDir({ wait: '#!/bin/sh\necho $PPID >>"$0.pids"\nexec flock "$0" true\n' });
    const script = join(dir, 'wait');
    chmodSync(script, 0o755);
    const lock = start('flock', [script, 'sh', '-c', 'echo held; read _']);
    await lock.expect('held');
    const pam = `auth required pam_exec.so ${script}\nauth required pam_unix.so\naccount required pam_unix.so\n`;
    const server = await serveWithPam(pam, `${entry('guest')}*any*:*passwd*`);
    const waiting = Array.from({ length: 7 }, () => tryLogin(server, 'operator'));
    const pids = await until(() => {
      const list =
        existsSync(`${script}.pids`) && readFileSync(`${script}.pids`, 'utf8').trim().split('\n');
      return list.length === 6 && list;
    });
    for (const file of ['cmdline', 'environ'])
      assert.not.match(
        readFileSync(`/proc/${pids[0]}/${file}`, 'latin1'),
        /operator-secret|b3BlcmF0b3I/,
      );

    const viewer = await attach(server.port, 'one', { user: 'guest', password: 'guest-secret' });
    viewer.type('still here');
    await viewer.expect('still here');
    process.kill(Number(pids[0]), 'SIGKILL');
    await server.said('cannot check a password: the process that asks PAM was ended by SIGKILL');
    lock.send('\n');
    assert.equal((await Promise.all(waiting)).sort(), [REFUSED, ...Array(6).fill(ACCEPTED)]);
  },
);
