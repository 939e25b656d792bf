import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assert, tempDir, test, until } from '../support/harness';
import { OPEN_SITE, startServer } from '../support/server';
import { attach } from '../support/session';
import { timesSaid } from '../support/sites';

const PROGRAMS = {
  tidy: `trap 'trap "" HUP; sleep 0.3; echo "last words"; echo end >>order; exit' HUP
    echo start >>order; echo started; while :; do sleep 1; done`,
  stubborn: `trap '' HUP TERM; echo $$ >$1.pid; exec sleep 1000`,
};

function serve(config) {
  const scripts = Object.entries(PROGRAMS).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`]);
  const dir = tempDir({ 'conserver.passwd': '', ...Object.fromEntries(scripts) });
  for (const [name] of scripts) chmodSync(join(dir, name), 0o755);
  return startServer(config, { dir });
}

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('a program behind its shell has ended, last words logged, before its next copy starts', async () => {
  const site = (name) => `${OPEN_SITE} console ${name} { type exec; exec ./tidy; logfile log; }`;
  const server = await serve(site('old'));
  await server.fileShows('log', 'started');
  (await attach(server, 'old')).escape('o');
  await server.fileShows('log', /last words[^]*started/);
  await server.reload(site('renamed'));
  await until(() => server.read('order').split('\n').length > 5);
  assert.is(server.read('order'), 'start\nend\nstart\nend\nstart\n');
  assert.is(timesSaid(server, 'console down'), 0);
});

test('whatever ignores SIGHUP is killed with the server, from any kind of command', async () => {
  const server = await serve(`${OPEN_SITE}
    task t { cmd "./stubborn task"; } task l { cmd "./stubborn left >/dev/null &"; }
    console plain { type exec; exec "./stubborn plain"; }
    console job { type exec; exec "timeout 1000 ./stubborn job"; }
    console init { type exec; exec cat; initcmd "./stubborn init"; }`);
  (await attach(server, 'plain')).escape('!t');
  (await attach(server, 'job')).escape('!l');
  const pids = await Promise.all(
    ['plain', 'job', 'init', 'task', 'left'].map(async (name) =>
      Number(await server.fileShows(`${name}.pid`, '\n')),
    ),
  );
  assert.equal(pids.filter(isRunning), pids);
  await server.stop();
  const survivors = pids.filter(isRunning);
  for (const pid of survivors) process.kill(pid, 'SIGKILL');
  assert.equal(survivors, []);
});
