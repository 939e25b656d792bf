// Notes in a file's extended attributes which process is writing it. A note that has outlived its
// process shows that the process never closed the file. These calls may hang with the mount.
import { nativeAsync } from './libc';
import { processMark } from './process-mark';

const get = nativeAsync('long fgetxattr(int fd, const char *name, void *value, size_t size)');
const set = nativeAsync(
  'int fsetxattr(int fd, const char *name, const char *value, size_t size, int flags)',
);
const remove = nativeAsync('int fremovexattr(int fd, const char *name)');

const ATTRIBUTE = 'user.gettyplex.writer';
const BOOT_ID_LENGTH = 8;

let own: string | undefined;

/** Who had it last. While that is `another` process that still runs, its note stays. */
export async function markAsWriter(
  fd: number,
  isEmpty: boolean,
): Promise<'nobody' | 'another' | 'dead'> {
  own ??= processMark(process.pid, BOOT_ID_LENGTH) ?? String(process.pid);
  let last = '';
  if (!isEmpty) {
    const value = Buffer.alloc(64);
    last = value.toString('latin1', 0, Math.max(0, await get(fd, ATTRIBUTE, value, value.length)));
  }
  if (last === own) return 'nobody';
  if (last !== '' && last === processMark(parseInt(last), BOOT_ID_LENGTH)) return 'another';
  await set(fd, ATTRIBUTE, own, own.length, 0);
  return last === '' ? 'nobody' : 'dead';
}

export async function unmarkAsWriter(fd: number): Promise<void> {
  await remove(fd, ATTRIBUTE);
}
