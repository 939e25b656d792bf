// The file system for the gettys inside the server: off the main thread, and apart by mount.
import { access, constants, open, readdir, stat } from 'node:fs/promises';
import { type Disk, READ_AT_ONCE } from '../../getty/disk';
import { onMount } from '../../os/mounts';

/** Lines that start together ask the same things, and share one answer. */
function shared<T>(ask: (path: string, limit: number) => Promise<T>) {
  const underWay = new Map<string, Promise<T>>();
  return (path: string, limit = 0): Promise<T> => {
    const key = `${limit} ${path}`;
    const answer =
      underWay.get(key) ??
      onMount(path, () => ask(path, limit)).finally(() => underWay.delete(key));
    underWay.set(key, answer);
    return answer;
  };
}

const file = shared(async (path, limit) => {
  const handle = await open(path, READ_AT_ONCE);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafeSlow(limit));
    return Buffer.from(buffer.subarray(0, bytesRead));
  } finally {
    await handle.close();
  }
});
const folder = shared((path) => readdir(path));

export const SERVER_DISK: Disk = {
  file: (path, limit) => file(path, limit).catch(() => undefined),
  folder: (path) => folder(path).catch(() => undefined),
  requireProgram: shared(async (path) => {
    await access(path, constants.X_OK);
    if (!(await stat(path)).isFile()) throw new Error('not a file');
  }),
};
