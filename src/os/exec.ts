// Replaces this process with another program: one on a terminal, or the next server.
import { closeSync, readdirSync, writeSync } from 'node:fs';
import { setBlocking } from './descriptor';
import { checked, native, systemError } from './libc';
import { ignoreSignal, resetSignals } from './signals';

const execve = native('int execve(const void *path, const void **argv, const void **variables)');
const memfdCreate = native('int memfd_create(const char *name, unsigned int flags)');
const chroot = native('int chroot(const char *path)');
const dup2 = native('int dup2(int from, int to)');
const fcntl = native('int fcntl(int fd, int command, long argument)');
const getLimit = native('int getrlimit(int resource, void *limits)');
const setLimit = native('int setrlimit(int resource, const void *limits)');

const [F_SETFD, F_DUPFD_CLOEXEC, FD_CLOEXEC] = [2, 1030, 1];
const RLIMIT_NOFILE = 7;
// select() cannot watch a higher descriptor, so this is what programs expect to start with.
const USUAL_OPEN_FILES = 1024;

/** A second descriptor, above 2 and closed on exec, for the same open file. */
export function duplicate(fd: number): number {
  return checked('dup', fcntl(fd, F_DUPFD_CLOEXEC, 3));
}

export function changeRoot(path: string): void {
  checked('chroot', chroot(path));
  process.chdir('/');
}

function openDescriptors(): number[] {
  try {
    return readdirSync('/proc/self/fd').map(Number);
  } catch {
    return Array.from({ length: USUAL_OPEN_FILES }, (_, fd) => fd);
  }
}

function lowerOpenFileLimit(): void {
  // The soft limit comes first, and fits the low 32 bits whatever the word size.
  const limits = new Uint32Array(4);
  if (getLimit(RLIMIT_NOFILE, limits) < 0) return;
  limits[0] = Math.min(limits[0] ?? 0, USUAL_OPEN_FILES);
  setLimit(RLIMIT_NOFILE, limits);
}

export function closeOnExec(fd: number): void {
  fcntl(fd, F_SETFD, FD_CLOEXEC);
}

/** A descriptor from which the text can be read. It is on no disk, and has no name. */
export function fileInMemory(text: string): number {
  const fd = checked('memfd_create', memfdCreate('gettyplex', FD_CLOEXEC));
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length;) at += writeSync(fd, bytes, at, bytes.length - at, at);
  return fd;
}

/** The program has the same pid and children, descriptors 0 to 2, and `kept`. Returns only by throwing. */
export function execKeeping(
  argv: readonly string[],
  environment: NodeJS.ProcessEnv,
  kept: readonly number[],
): never {
  const ended = (text: string): Buffer => Buffer.from(`${text}\0`);
  const variables = Object.entries(environment).map(([name, value]) => ended(`${name}=${value}`));
  openDescriptors().forEach(closeOnExec);
  for (const fd of [0, 1, 2, ...kept]) fcntl(fd, F_SETFD, 0);
  execve(ended(argv[0] ?? ''), [...argv.map(ended), null], [...variables, null]);
  throw systemError('exec');
}

/** Undoes all that Node did to the process. `terminal` becomes its only descriptors. Returns only by throwing. */
export function execOn(terminal: number, path: Buffer, argv: Buffer[], variables: Buffer[]): never {
  const ended = (text: Buffer): Buffer => Buffer.concat([text], text.length + 1);
  const errors = duplicate(2);
  setBlocking(terminal, true);
  for (const fd of [0, 1, 2]) checked('dup2', dup2(terminal, fd));
  for (const fd of openDescriptors()) fcntl(fd, F_SETFD, fd > 2 ? FD_CLOEXEC : 0);
  lowerOpenFileLimit();
  resetSignals();
  execve(ended(path), [...argv.map(ended), null], [...variables.map(ended), null]);

  const error = systemError('exec');
  ignoreSignal('SIGPIPE');
  setBlocking(terminal, false);
  dup2(errors, 2);
  closeSync(errors);
  throw error;
}
