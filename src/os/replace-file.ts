// Replaces a file's content in one step and under a lock, keeping all else about the file.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from './descriptor';
import { errorCode, native } from './libc';
import { followLinks } from './links';

// A writer holds the lock for milliseconds, so this long means that it is stuck.
const LOCK_PATIENCE_MS = 30_000;
const LOCK_POLL_MS = 20;
// The kernel's limit, both for the list of names and for one value.
const MAX_ATTRIBUTE_BYTES = 64 * 1024;

const listAttributes = native('long flistxattr(int fd, void *names, size_t size)');
const getAttribute = native('long fgetxattr(int fd, const char *name, void *value, size_t size)');
const setAttribute = native(
  'int fsetxattr(int fd, const char *name, const void *value, size_t size, int flags)',
);

/** ACLs and security labels. One that we may not set is one that the system sets itself. */
function copyAttributes(from: number, to: number): void {
  const buffer = Buffer.alloc(MAX_ATTRIBUTE_BYTES);
  const listed = Math.max(0, listAttributes(from, buffer, buffer.length));
  for (const name of buffer.toString('utf8', 0, listed).split('\0').slice(0, -1)) {
    const size = getAttribute(from, name, buffer, buffer.length);
    if (size >= 0) setAttribute(to, name, buffer, size, 0);
  }
}

function withOpen<T>(fd: number, use: (fd: number) => T): T {
  try {
    return use(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** Writes beside `target`, then gives the new file its name. `old` is the one it replaces. */
function install(target: string, content: Buffer, mode: number, old?: number): void {
  // Under the lock one name will do, so what a killed writer left is cleared by the next.
  const suffix = old === undefined ? `new-${process.pid}` : 'new';
  const draft = join(dirname(target), `.${basename(target)}.${suffix}`);
  fs.rmSync(draft, { force: true });
  try {
    withOpen(fs.openSync(draft, 'wx', mode), (fd) => {
      fs.writeFileSync(fd, content);
      if (old !== undefined) {
        const { uid, gid, mode: oldMode } = fs.fstatSync(old);
        fs.fchownSync(fd, uid, gid);
        copyAttributes(old, fd);
        fs.fchmodSync(fd, oldMode);
      }
      fs.fsyncSync(fd);
    });
    // Unlike a rename, a link fails if someone else has made the file meanwhile.
    (old === undefined ? fs.linkSync : fs.renameSync)(draft, target);
  } catch (error) {
    fs.rmSync(draft, { force: true });
    throw error;
  }
  // After a rename the draft's name is the next writer's.
  if (old === undefined) fs.unlinkSync(draft);
  withOpen(fs.openSync(dirname(target), 'r'), fs.fsyncSync);
}

/** Gives the new content, or nothing to leave the file alone. It may be called again. */
export type Change = () => Buffer | undefined;

/** Throws as `replaceFile` would for lack of permission, before anyone is asked for the content. */
export function checkReplaceable(path: string): void {
  const target = followLinks(path);
  fs.accessSync(dirname(target), fs.constants.W_OK);
  if (fs.existsSync(target)) fs.accessSync(target, fs.constants.W_OK);
}

/** False if another writer was in the way. */
function attempt(target: string, change: Change, newMode: number): boolean {
  const stats = fs.statSync(target, { throwIfNoEntry: false });
  if (!stats) {
    const content = change();
    try {
      if (content) install(target, content, newMode);
      return true;
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
      throw error;
    }
  }
  if (!stats.isFile()) throw new Error('it is not a regular file');
  // The folder's permission would do for a rename, but it is the file's that says who may edit.
  fs.accessSync(target, fs.constants.W_OK);
  return withOpen(fs.openSync(target, 'r'), (fd) => {
    // The lock is on the file, so it is worth nothing once another writer has replaced that.
    if (!tryLock(fd) || fs.fstatSync(fd).ino !== fs.statSync(target).ino) return false;
    const content = change();
    if (content) install(target, content, 0o600, fd);
    return true;
  });
}

/**
 * Runs `change`, which reads the file, while no other writer can, and puts its result in place.
 * The lock is flock(2) on the file. On any failure the old file is still whole.
 */
export async function replaceFile(
  path: string,
  change: Change,
  patienceMs: number = LOCK_PATIENCE_MS,
  newMode = 0o644,
): Promise<void> {
  const deadline = performance.now() + patienceMs;
  while (!attempt(followLinks(path), change, newMode)) {
    if (performance.now() >= deadline) throw new Error('another program keeps it locked');
    await sleep(LOCK_POLL_MS);
  }
}
