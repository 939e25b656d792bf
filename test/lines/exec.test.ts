import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { assert, tempDir, test, testWith, until } from '../support/harness';
import { OPEN_SITE, startServer } from '../support/server';
import { attach, query } from '../support/session';
import { becomes, statusOf, timesSaid } from '../support/sites';

const site = (text) => `${OPEN_SITE} default exec { type exec; logfile &.log; } ${text}`;

test('a command has a pty and a session of its own, and nothing else of the server [keywords: type, exec, logfile, include]', async () => {
  const others = Array.from(
    { length: 40 },
    (_, index) => `console other${index} { type exec; exec "exec cat"; }`,
  );
  const report =
    'grep -E "^Sig(Ign|Blk)" /proc/self/status; ulimit -Sn; : >/dev/tty && tty; exec cat';
  const server = await startServer(
    site(`${others.join('\n')} console last { include exec; exec "sh report"; }`),
    {
      files: { report },
    },
  );
  const log = await server.fileShows('last.log', /pts\/\d+\r\n/);
  assert.match(log, /SigBlk:\s0+\r\nSigIgn:\s0+\r\n1024\r\n/);

  const pid = /:exec cat,(\d+),/.exec(await query(server, 'info other39'))[1];
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ');
  assert.is(fields[5], pid);
  await until(() => readFileSync(`/proc/${pid}/comm`, 'utf8') === 'cat\n');
  await until(() => readdirSync(`/proc/${pid}/fd`).join() === '0,1,2');
  assert.ok(statusOf(server.pid, 'Threads') < 41 + 7);
});

test('with no command the console is a shell, and ^C reaches its job', async () => {
  const viewer = await attach(await startServer(site('console sh { include exec; }')), 'sh');
  viewer.type('echo "ready"-$((6*7)); sleep 100\r');
  await viewer.expect('ready-42');
  const interrupt = setInterval(() => viewer.type('\x03echo "back"-$((6*8))\r'), 200);
  await viewer.expect('back-48').finally(() => clearInterval(interrupt));
});

test("a command's last byte is delivered, however much it says just before it ends", async () => {
  const names = Array.from({ length: 10 }, (_, index) => `c${index}`);
  const blocks = names.map(
    (name) => `console ${name} { include exec; options !autoreinit; exec "seq 30000; exit 1"; }`,
  );
  const server = await startServer(site(blocks.join('\n')));
  const numbers = Array.from({ length: 30000 }, (_, index) => `${index + 1}\r\n`).join('');
  for (const name of names)
    assert.ok(
      (await server.fileShows(`${name}.log`, 'Console down')).includes(
        `${numbers}[-- Console down`,
      ),
    );
});

test('on down a command gets SIGHUP and time to finish, and the console stays down', async () => {
  const script = `trap 'sleep 0.3; echo tidied up; exit' HUP; echo started; while :; do sleep 1; done`;
  const server = await startServer(site('console c { include exec; exec "exec sh script"; }'), {
    files: { script },
  });
  await server.fileShows('c.log', 'started');
  const viewer = await attach(server, 'c');
  viewer.escape('d');
  await server.fileShows('c.log', 'tidied up');
  await becomes(server, 'c', 'down');
  viewer.escape('o');
  await viewer.expect('started');
});

test('a command that keeps ending is put down as spinning, and that is logged once [keywords: initspinmax, initspintimer]', async () => {
  const server = await startServer(
    site(
      'console c { include exec; exec "echo >>runs"; options !autoreinit; initspinmax 2; initspintimer 200; }',
    ),
  );
  await server.said('spinning');
  assert.is(server.read('runs'), '\n\n\n');
  assert.is(timesSaid(server, 'down: the command exited'), 1);
});

test('substitutions reach the command, the init command and a task [keywords: execsubst, initsubst, initcmd, replstring, task.subst, task.cmd]', async () => {
  const server = await startServer(
    site(`task x { cmd "echo task-N"; subst N=cs; }
      console c { include exec; host h; port 10; portbase 100; replstring rack;
        exec "printf 'exec-R-P name? '; exec cat"; execsubst R=rs,P=P04x;
        initcmd "head -c 15 >asked; echo init-H"; initsubst H=hs; }`),
  );
  await server.fileShows('c.log', /exec-rack-006e name\? init-h/);
  assert.is(server.read('asked'), 'exec-rack-006e ');
  await becomes(server, 'c', 'up');
  const viewer = await attach(server, 'c');
  viewer.escape('!x');
  await viewer.expect('task-c');
  await viewer.expect('[task terminated: exit(0)]');
  assert.not.match(server.read('c.log'), 'task-c');
});

testWith('root', 'setpriv')(
  "commands run as their user without root's groups, or not at all [keywords: execrunas, initrunas, task.runas]",
  async () => {
    const dir = tempDir();
    chmodSync(dir, 0o755);
    const id = 'echo $(id -u):$(id -G)';
    const server = await startServer(
      site(`task x { cmd "${id}"; runas 4003:4004; }
      console c { include exec; exec "${id}; : >/dev/tty; exec cat"; execrunas 4001:4002; initcmd "${id}"; initrunas daemon; }
      console typo { include exec; exec "touch ran"; execrunas no-such-user; }`),
      { dir, wrap: (argv) => ['setpriv', '--groups', '0,6', ...argv] },
    );
    await server.fileShows('c.log', '4001:4002\r\n');
    await server.fileShows('c.log', /\b1:1\r\n/);
    await becomes(server, 'c', 'up');
    const viewer = await attach(server, 'c');
    viewer.escape('!x');
    await viewer.expect(/4003:4004\r?\n/);
    await server.said('[typo] console down: there is no user "no-such-user"');
  },
);
