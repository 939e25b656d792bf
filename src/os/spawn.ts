// Starts child processes clean: a session of their own, default signals, descriptors 0 to 2 only.
import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { findGroup, findUser } from './accounts';
import { followFamily, type Exit, type Family } from './family';
import { native } from './libc';
import { requireClosableFiles } from './mounts';

export interface Identity {
  readonly uid?: number;
  readonly gid?: number;
}

export type { Exit };

export interface Child extends Family {
  readonly process: ChildProcess;
}

export interface ChildOptions extends Identity {
  readonly stdio: StdioOptions;
  /** This terminal becomes its controlling one. */
  readonly terminal?: string;
  /** For a login: what its user has started in the background is not stopped with it. */
  readonly sparesJobs?: boolean;
  /** Added to the server's own. */
  readonly env?: Readonly<Record<string, string>>;
}

const NOBODY = 65534;

// Node raises its soft open-file limit to the hard one, which breaks programs that use select().
// A session leader gains a controlling terminal by opening it. Node can do neither between fork
// and exec, so a shell does both and then makes way.
const PROLOGUE = 'ulimit -Sn 1024 2>/dev/null; [ -z "$1" ] || : <"$1"; shift; exec "$@"';

const syscall = native('long syscall(long number, long first, long second, long third)');
const [SYS_CLOSE_RANGE, CLOSE_RANGE_CLOEXEC] = [436, 4];

// What systemd tells the server is not meant for its children.
const PRIVATE_VARIABLES = ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID', 'UV_THREADPOOL_SIZE'];

export function childEnvironment(): Record<string, string> {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !PRIVATE_VARIABLES.includes(name),
  );
  return Object.fromEntries(inherited.map(([name, value]) => [name, value ?? '']));
}

/** Whom to run as. Names that do not exist are an error: falling back would mean root. */
export async function resolveIdentity(names: { user?: string; group?: string }): Promise<Identity> {
  if (process.geteuid?.() !== 0) return {};
  const key = (name: string): string | number => (/^\d{1,9}$/.test(name) ? Number(name) : name);
  let identity: Identity = {};
  if (names.user) {
    const user = key(names.user);
    const account = await findUser(user);
    if (account) identity = { uid: account.uid, gid: account.gid };
    else if (typeof user === 'number') identity = { uid: user, gid: NOBODY };
    else throw new Error(`there is no user "${user}" to run as`);
  }
  if (!names.group) return identity;
  const group = key(names.group);
  const gid = typeof group === 'number' ? group : (await findGroup(group))?.gid;
  if (gid === undefined) throw new Error(`there is no group "${group}" to run as`);
  return { ...identity, gid };
}

/** With a uid or gid, the child is in no other group. */
export async function startChild(argv: readonly string[], options: ChildOptions): Promise<Child> {
  await requireClosableFiles();
  // Libraries and our own parent may have left descriptors without close-on-exec.
  syscall(SYS_CLOSE_RANGE, 3, 0x7fffffff, CLOSE_RANGE_CLOEXEC);
  const child = spawn('/bin/sh', ['-c', PROLOGUE, 'sh', options.terminal ?? '', ...argv], {
    stdio: options.stdio,
    detached: true,
    uid: options.uid,
    gid: options.gid,
    env: { ...childEnvironment(), ...options.env },
  });
  const { pid } = child;
  if (pid === undefined) throw (await once(child, 'error'))[0];
  // A child that ends while input is on its way to it is no error of ours.
  child.stdin?.on('error', () => {});
  const exited = new Promise<Exit>((resolve) =>
    child.once('exit', (code, signal) => resolve({ code, signal })),
  );
  return { ...followFamily(pid, exited, options.sparesJobs), process: child };
}

/** The arguments that run a command line as conserver does: the first failing command ends it. */
export function shellCommand(text: string): string[] {
  return ['/bin/sh', '-ce', text];
}

export function describeExit({ code, signal }: Exit): string {
  return signal ? `was ended by ${signal}` : `exited with status ${code}`;
}
