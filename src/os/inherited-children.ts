// Collects the children that an earlier program of this process started. Node knows only its own.
import { constants } from 'node:os';
import { followFamily, livingFamilies, type Exit, type Family } from './family';
import { native } from './libc';
import { Parcels, type Packed } from './parcels';

const waitpid = native('int waitpid(int pid, void *status, int options)');
const WNOHANG = 1;

const CHILDREN = new Parcels<{ pid: number; sparesJobs: boolean }[]>('children');

const inherited = new Map<number, Family>();
const running = new Map<number, (exit: Exit) => void>();

function isSignal(name: string): name is NodeJS.Signals {
  return name in constants.signals;
}

function exitOf(status: number): Exit {
  const number = status & 0x7f;
  const [name = ''] = Object.entries(constants.signals).find(([, its]) => its === number) ?? [];
  if (isSignal(name)) return { code: null, signal: name };
  return { code: number === 0 ? (status >> 8) & 0xff : 128 + number, signal: null };
}

/** One that the earlier program collected at the last moment counts as having ended well. */
function collect(): void {
  for (const [pid, ended] of running) {
    const status = new Int32Array(1);
    if (waitpid(pid, status, WNOHANG) === 0) continue;
    running.delete(pid);
    ended(exitOf(status[0] ?? 0));
  }
  if (running.size === 0) process.off('SIGCHLD', collect);
}

function follow(pid: number, sparesJobs: boolean): Family {
  const exited = new Promise<Exit>((resolve) => running.set(pid, resolve));
  const family = followFamily(pid, exited, sparesJobs);
  inherited.set(pid, family);
  return family;
}

export function packChildren(): Packed {
  const all = [...livingFamilies].map(({ pid, sparesJobs }) => ({ pid, sparesJobs }));
  return CHILDREN.pack('', all);
}

export function adoptChildren(): void {
  for (const { pid, sparesJobs } of CHILDREN.take('') ?? []) follow(pid, sparesJobs);
  process.on('SIGCHLD', collect);
  collect();
}

/** One that is not among them had ended, with all that it started. */
export function inheritedChild(pid: number): Family {
  const family = inherited.get(pid);
  inherited.delete(pid);
  const exited = Promise.resolve({ code: 0, signal: null });
  return family ?? { pid, exited, sparesJobs: false, stop: async () => {} };
}
