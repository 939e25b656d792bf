// logrotate compresses a log moments after renaming it. A write that was already on its way may
// land after gzip has read to the end, in a file that is then removed. This finds out.
import { fstat, readlinkSync } from 'node:fs';
import { access, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

// A gzip that takes longer has not yet reached the end of the file, and will see all of it.
const WAIT = { looks: 50, ms: 20 };
// Far more than is written between two looks at a name: a larger difference is another file's.
const MOST_MISSED = 16 * 1024 * 1024;

/** A gzip file ends with the length of what it holds, in 32 bits. */
async function lengthHeldBy(path: string): Promise<number> {
  const file = await open(path, 'r');
  try {
    const { buffer } = await file.read(Buffer.alloc(4), 0, 4, (await file.stat()).size - 4);
    return buffer.readUInt32LE();
  } finally {
    await file.close();
  }
}

/** How many last bytes of an open, renamed file its compressed copy lacks. 0 if there is no copy. */
export async function missedByGzip(
  fd: number,
  run: <T>(job: () => Promise<T>) => Promise<T>,
): Promise<number> {
  try {
    const copy = `${readlinkSync(`/proc/self/fd/${fd}`).replace(/ \(deleted\)$/, '')}.gz`;
    await run(() => access(copy));
    for (let looks = 0; looks < WAIT.looks; looks++, await sleep(WAIT.ms)) {
      const { nlink, size } = await run(() => promisify(fstat)(fd));
      if (nlink > 0) continue;
      const missed = (size - (await run(() => lengthHeldBy(copy)))) >>> 0;
      return missed <= Math.min(size, MOST_MISSED) ? missed : 0;
    }
  } catch {
    // Nobody is compressing it, or not with gzip.
  }
  return 0;
}
