// What the kernel says about a process, for checking what login was handed.
import { constants, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { assert } from '../support/harness';

export function processFacts(pid) {
  const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'latin1');
  const list = (name) => read(name).split('\0').slice(0, -1);
  const stat = read('stat').split(') ')[1].split(' ').map(Number);
  const mask = (name) => BigInt(`0x${new RegExp(`${name}:\\s+(\\w+)`).exec(read('status'))[1]}`);
  return {
    pid,
    argv: list('cmdline'),
    environment: Object.fromEntries(list('environ').map((item) => item.split(/=(.*)/s, 2))),
    parent: stat[1],
    session: stat[3],
    terminal: stat[4],
    foreground: stat[5],
    cpuTicks: stat[11] + stat[12],
    descriptors: readdirSync(`/proc/${pid}/fd`).map(Number),
    ignored: mask('SigIgn'),
    blocked: mask('SigBlk'),
    openFiles: Number(/Max open files +(\d+)/.exec(read('limits'))[1]),
  };
}

export function assertCleanHandOver({ pid, ...facts }, device) {
  assert.equal([facts.session, facts.foreground], [pid, pid]);
  assert.is(facts.terminal, statSync(device).rdev);
  assert.ok(facts.openFiles <= 1024);
  for (const fd of [0, 1, 2]) {
    assert.is(readlinkSync(`/proc/${pid}/fd/${fd}`), device);
    const flags = /flags:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'utf8'))[1];
    assert.not(parseInt(flags, 8) & constants.O_NONBLOCK);
  }
  // The real login opens a socket to the log for itself.
  for (const fd of facts.descriptors.filter((one) => one > 2)) {
    assert.match(readlinkSync(`/proc/${pid}/fd/${fd}`), /^socket:/);
  }
}

/** How often the process's main thread has been woken. */
export function wakeUps(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return Number(/^voluntary_ctxt_switches:\s+(\d+)/m.exec(status)[1]);
}
