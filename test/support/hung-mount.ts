// A mount that never answers: FUSE, with nobody to serve it, in a server's private namespace.
import { testWith } from './harness';
import { start } from './peers';

export const testWithHungMount = testWith('root', 'unshare', 'nsenter', '/dev/fuse');

/** The `wrap` for a server that is to get one. */
export const withOwnMounts = (argv) => ['unshare', '--mount', ...argv];

/** Covers a folder, for that server alone. `child.kill()` on the result makes it fail instead. */
export async function hang({ pid }, folder) {
  const mount = 'mount -i -n -c -t fuse -o fd=9,rootmode=40000,user_id=0,group_id=0 hung "$1"';
  const script = `exec 9<>/dev/fuse && ${mount} && echo hung && exec cat`;
  const holder = start('nsenter', ['-t', String(pid), '-m', 'sh', '-c', script, 'sh', folder]);
  await holder.expect('hung\n');
  return holder;
}
