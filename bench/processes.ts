// Starts the programs under test on one core, and reads what they cost from /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  mkdtempSync,
  openSync,
  closeSync,
  readdirSync,
  readFileSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defer } from '../test/support/harness';

export const SERVER_CORE = process.env.BENCH_SERVER_CORE ?? '0';

let ownNode;

/** A copy of Node. Pages shared with the benchmark's own process would flatter our memory figure. */
export function privateNode() {
  if (ownNode) return ownNode;
  const dir = mkdtempSync(join(tmpdir(), 'gettyplex-bench-'));
  process.once('exit', () => rmSync(dir, { recursive: true }));
  copyFileSync(process.execPath, (ownNode = join(dir, 'node')));
  return ownNode;
}

/** The process and all its descendants. */
function family(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ');
  return [pid, ...children.filter(Boolean).flatMap(family)];
}

const sum = (values) => values.reduce((a, b) => a + b, 0);

/** User and system time of every thread, in seconds. */
export function cpuSeconds(pid) {
  const threads = family(pid).flatMap((member) =>
    readdirSync(`/proc/${member}/task`).map((id) => `/proc/${member}/task/${id}`),
  );
  return sum(threads.map((thread) => parseInt(readFileSync(`${thread}/schedstat`, 'utf8')))) / 1e9;
}

export function pssMiB(pid) {
  const pss = (member) =>
    Number(/^Pss: +(\d+)/m.exec(readFileSync(`/proc/${member}/smaps_rollup`, 'utf8'))[1]);
  return sum(family(pid).map(pss)) / 1024;
}

export function launch(argv, dir) {
  const output = openSync(join(dir, 'server.out'), 'a');
  const started = performance.now();
  const child = spawn('taskset', ['-c', SERVER_CORE, ...argv], {
    cwd: dir,
    detached: true,
    stdio: ['ignore', output, output],
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
  });
  closeSync(output);
  const exited = once(child, 'exit');
  defer(async () => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
    await exited;
  });
  return { pid: child.pid, started, child };
}
