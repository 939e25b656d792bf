// Notes in a file's extended attributes which process is writing it. A note that has outlived its
// process shows that the process never closed the file. These calls may hang with the mount.
import { readFileSync } from 'node:fs';
import { nativeAsync } from './libc';

const get = nativeAsync('long fgetxattr(int fd, const char *name, void *value, size_t size)');
const set = nativeAsync(
  'int fsetxattr(int fd, const char *name, const char *value, size_t size, int flags)',
);
const remove = nativeAsync('int fremovexattr(int fd, const char *name)');

const ATTRIBUTE = 'user.gettyplex.writer';
// In /proc/PID/stat, counted from the field after the command's name.
const START_TIME_FIELD = 19;

/** It differs for another process with the same number, and stays the same across an exec. */
function identityOf(pid: number): string | undefined {
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8);
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return fields[0] === 'Z' ? undefined : `${pid} ${fields[START_TIME_FIELD]} ${boot}`;
  } catch {
    return undefined;
  }
}

let own: string | undefined;

/** Who had it last. While that is `another` process that still runs, its note stays. */
export async function markAsWriter(
  fd: number,
  isEmpty: boolean,
): Promise<'nobody' | 'another' | 'dead'> {
  own ??= identityOf(process.pid) ?? String(process.pid);
  let last = '';
  if (!isEmpty) {
    const value = Buffer.alloc(64);
    last = value.toString('latin1', 0, Math.max(0, await get(fd, ATTRIBUTE, value, value.length)));
  }
  if (last === own) return 'nobody';
  if (last !== '' && last === identityOf(parseInt(last))) return 'another';
  await set(fd, ATTRIBUTE, own, own.length, 0);
  return last === '' ? 'nobody' : 'dead';
}

export async function unmarkAsWriter(fd: number): Promise<void> {
  await remove(fd, ATTRIBUTE);
}
