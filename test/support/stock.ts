// Debian's conserver and console, as peers on loopback.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer, tempDir, testWith, until, which } from './harness';
import { dial, freePort, run, start, startOnPty } from './peers';

export const testWithStockServer = testWith('conserver');
export const testWithStockClient = testWith('console');

/** The start of a conserver.cf in which loopback is trusted and `operator` is the admin. */
export const OPEN_SITE = `
access * { trusted 127.0.0.1; admin operator; }
default * { master 127.0.0.1; rw *; }
`;

const PID_FOLDER = '/run/conserver';
const HIDE_PID_FOLDER = [
  'unshare',
  '--mount',
  'sh',
  '-ec',
  `mount -n -t tmpfs tmpfs ${PID_FOLDER}; exec "$@"`,
  'sh',
];
let canHide;

/** No flag moves its pid file, and as root it would write over that of the machine's own server. */
function withOwnPidFile(argv) {
  canHide ??= spawnSync(HIDE_PID_FOLDER[0], [...HIDE_PID_FOLDER.slice(1), 'true']).status === 0;
  return canHide ? [...HIDE_PID_FOLDER, ...argv] : argv;
}

/**
 * Starts the stock server and waits until it answers. `config` is conserver.cf, or a function of
 * the server's folder. `files` are put there too; one named conserver.passwd is the password file.
 * Start-up takes 0.75 s for each 16 consoles.
 */
export async function startStock(
  config,
  { args = [], files = {}, host = '127.0.0.1', port = 0 } = {},
) {
  const dir = tempDir({ 'conserver.passwd': '', ...files });
  const path = join(dir, 'conserver.cf');
  writeFileSync(path, typeof config === 'function' ? config(dir) : config);
  port ||= await freePort();
  const flags = ['-C', path, '-P', join(dir, 'conserver.passwd'), '-M', host, '-p', String(port)];
  const [program, ...rest] = withOwnPidFile([which('conserver'), ...flags, ...args]);
  const server = start(program, rest, { cwd: dir, detached: true });
  // It ends its group processes itself, but takes a second or more over it.
  defer(() => {
    try {
      process.kill(-server.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  });
  const probe = await until(
    () => server.ended || dial({ host, port }).catch(() => undefined),
    () => `the stock server, which said: ${server.text}`,
  );
  if (server.ended) throw new Error(`the stock server ended: ${server.text}`);
  await probe.expect('\n');
  probe.socket.destroy();
  return Object.assign(server, { dir, path, host, port });
}

function clientArguments(port, args) {
  return [
    '-n',
    '-C',
    '/dev/null',
    '-M',
    '127.0.0.1',
    '-p',
    String(port),
    '-l',
    'operator',
    ...args,
  ];
}

/** Runs the stock client to its end, as `operator` unless `args` has its own -l. */
export const runStockClient = (port, args, options) =>
  run(which('console'), clientArguments(port, args), options);

/** The stock client on a terminal. */
export const startStockClient = (port, args, options) =>
  startOnPty(which('console'), clientArguments(port, args), options);
