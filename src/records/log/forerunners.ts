// The files that a log has been rotated into, by us or by logrotate.
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { onMount } from '../../os/mounts';

// NAME.1 and NAME.2.gz; NAME-20260301 with dateext; NAME-20260301-120000 with logfilemax.
const SUFFIX =
  /^(?:\.(\d{1,6})|[-._](\d{4}-?\d\d-?\d\d[-\d._]*|\d{10}))(?:\.(gz|xz|bz2|zst|lz4|Z))?$/;

export interface Forerunner {
  readonly path: string;
  /** Its ending, if it is compressed. */
  readonly packing?: string;
  /** What its name says of its age, for when times of change are the same: higher is newer. */
  readonly rank: number;
}

/** Those among the names in the log's folder, in no order. `web.1` may be another console's log. */
export function forerunnersAmong(
  log: string,
  names: readonly string[],
  isOtherLog: (path: string) => boolean,
): Forerunner[] {
  const own = basename(log);
  const all = new Set(names);
  return names.flatMap((name) => {
    const match = name.startsWith(own) ? SUFFIX.exec(name.slice(own.length)) : null;
    if (!match) return [];
    const [, count, date = '', packing] = match;
    // While both are there, the compressed one is still being written.
    if (packing && all.has(name.slice(0, -packing.length - 1))) return [];
    const plain = join(dirname(log), packing ? name.slice(0, -packing.length - 1) : name);
    if (isOtherLog(plain)) return [];
    const rank = count ? -Number(count) : Number(date.replace(/\D/g, '').padEnd(16, '0'));
    return [{ path: join(dirname(log), name), packing, rank }];
  });
}

export function oldestFirst<T extends { readonly changed: number; readonly rank: number }>(
  files: readonly T[],
): T[] {
  const isCounted = files.map(({ rank }) => rank <= 0);
  // Names say most, unless two ways of naming are mixed.
  const byName = isCounted.every((counted) => counted === isCounted[0]);
  return files.toSorted((a, b) => (byName ? 0 : a.changed - b.changed) || a.rank - b.rank);
}

// A replay must not wait for more than this to be unpacked, or for more files than this.
const REPLAY_MOST = { packedBytes: 16 * 1024 * 1024, files: 64 };

async function tailOf(
  file: Forerunner & { readonly size: number },
  count: number,
): Promise<Buffer> {
  let tail = Buffer.alloc(0);
  const keep = async (pieces: AsyncIterable<Buffer>): Promise<void> => {
    for await (const piece of pieces) tail = Buffer.concat([tail, piece]).subarray(-count);
  };
  if (!file.packing)
    await keep(createReadStream(file.path, { start: Math.max(0, file.size - count) }));
  else
    await pipeline(
      createReadStream(file.path),
      (await import('node:zlib')).createGunzip({ chunkSize: Math.max(count, 65_536) }),
      keep,
    );
  return tail;
}

/** Up to `count` bytes from before the log's own first. Never rejects: it gives what it can. */
export async function tailOfForerunners(
  log: string,
  count: number,
  isOtherLog: (path: string) => boolean,
): Promise<Buffer> {
  const tails: Buffer[] = [];
  const read = async (): Promise<void> => {
    const { ino } = await stat(log);
    const named = forerunnersAmong(log, await readdir(dirname(log)), isOtherLog);
    const files = [];
    for (const file of named.sort((a, b) => b.rank - a.rank).slice(0, REPLAY_MOST.files)) {
      const found = await stat(file.path);
      // It has been rotated just now, and the caller has its bytes already.
      if (found.isFile() && found.ino !== ino)
        files.push({ ...file, size: found.size, changed: found.mtimeMs });
    }
    for (const file of oldestFirst(files).reverse()) {
      if (
        count === 0 ||
        (file.packing && (file.packing !== 'gz' || file.size > REPLAY_MOST.packedBytes))
      )
        return;
      tails.unshift(await tailOf(file, count));
      count -= tails[0]?.length ?? 0;
    }
  };
  await onMount(log, read).catch(() => {});
  return Buffer.concat(tails);
}
