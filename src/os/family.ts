// Follows a child together with all that it starts: the processes of the session that it leads.
import { readdir, readFile } from 'node:fs/promises';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { native } from './libc';
import { within } from './pacing';

export interface Exit {
  /** Exactly one of the two is a number. */
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface Family {
  /** The child's, which is also the number of its session and its process group. */
  readonly pid: number;
  /** The child's own end. What it has started may still run. */
  readonly exited: Promise<Exit>;
  readonly sparesJobs: boolean;
  /** Signals them all, kills those that outlast the grace period, and resolves when none is left. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

// Long enough for a shell's traps and for ipmitool or ssh to sign off.
const GRACE_MS = 3000;
// A process that is stuck in the kernel outlasts even SIGKILL.
const KILL_PATIENCE_MS = 1000;
const STOPPING_POLL_MS = 20;
// Far sooner than the kernel could give an ended session's number to a new one.
const LEFT_BEHIND_POLL_MS = 2000;

const getsid = native('int getsid(int pid)');
const getpgid = native('int getpgid(int pid)');

const living = new Set<Family>();
export const livingFamilies: ReadonlySet<Family> = living;
let nextCensus: Promise<Map<number, number[]>> | undefined;

/** The pids of each session. All who ask in one turn of the event loop share a look at /proc. */
function census(): Promise<Map<number, number[]>> {
  return (nextCensus ??= nextTurn().then(async () => {
    nextCensus = undefined;
    const sessions = new Map<number, number[]>();
    for (const pid of (await readdir('/proc').catch(() => [])).map(Number).filter(Boolean)) {
      const session = getsid(pid);
      if (!sessions.get(session)?.push(pid)) sessions.set(session, [pid]);
    }
    return sessions;
  }));
}

/** In a container nobody may ever collect an orphan that has ended. */
async function isRunning(pid: number): Promise<boolean> {
  return /\) [^ZX] [^)]*$/.test(await readFile(`/proc/${pid}/stat`, 'latin1').catch(() => ''));
}

function signalGroup(group: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-group, signal);
    process.kill(-group, 'SIGCONT');
  } catch {
    // It has just ended, or has made itself another user's.
  }
}

/** `sparesJobs` leaves out the session's other process groups: what a user runs under nohup. */
export function followFamily(pid: number, exited: Promise<Exit>, sparesJobs = false): Family {
  let hasExited = false;

  /** The process groups in which something still runs. */
  const groupsLeft = async (): Promise<Set<number>> => {
    const members = living.has(family) ? ((await census()).get(pid) ?? []) : [];
    const groups = new Set<number>();
    for (const member of members.filter((other) => other !== pid)) {
      const group = getpgid(member);
      const counts = group === pid || (group > 1 && !sparesJobs);
      if (counts && !groups.has(group) && (await isRunning(member))) groups.add(group);
    }
    return groups;
  };

  const endWith = async (signal: NodeJS.Signals, patienceMs: number): Promise<boolean> => {
    const deadline = performance.now() + patienceMs;
    const told = new Set([pid]);
    if (living.has(family)) signalGroup(pid, signal);
    while (performance.now() < deadline) {
      // Asked first: until it has exited, the child may still start others.
      const wasOver = hasExited;
      const groups = await groupsLeft();
      if (wasOver && groups.size === 0) return true;
      for (const group of groups) if (!told.has(group)) signalGroup(group, signal);
      for (const group of groups) told.add(group);
      await (wasOver ? sleep(STOPPING_POLL_MS) : within(10 * STOPPING_POLL_MS, exited, undefined));
    }
    return false;
  };

  const family: Family = {
    pid,
    exited,
    sparesJobs,
    async stop(signal = 'SIGHUP') {
      const end = (how: NodeJS.Signals, ms: number) => within(ms, endWith(how, ms), false);
      if (!(await end(signal, GRACE_MS))) await end('SIGKILL', KILL_PATIENCE_MS);
      living.delete(family);
    },
  };
  living.add(family);
  void exited.then(async () => {
    hasExited = true;
    while ((await groupsLeft()).size > 0)
      await sleep(LEFT_BEHIND_POLL_MS, undefined, { ref: false });
    living.delete(family);
  });
  return family;
}

/** Waits for the child's end. If the signal fires first, it stops them all and waits for that too. */
export async function runToEnd(family: Family, signal: AbortSignal): Promise<Exit> {
  let stopping: Promise<void> | undefined;
  const stop = (): void => void (stopping = family.stop());
  if (signal.aborted) stop();
  signal.addEventListener('abort', stop, { once: true });
  const exit = await family.exited;
  signal.removeEventListener('abort', stop);
  await stopping;
  return exit;
}

/** Ends whatever any command has left running. */
export async function stopAllFamilies(): Promise<void> {
  await Promise.all([...living].map((family) => family.stop()));
}
