// Follows symbolic links to where they lead, whether or not anything is there yet.
import { lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';

/** Like realpath(3), but the end of the way may be missing. Throws on a loop. */
export function followLinks(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    const missing = error instanceof Error && 'code' in error && error.code === 'ENOENT';
    if (!missing || dirname(path) === path) throw error;
  }
  const folder = followLinks(dirname(path));
  const file = join(folder, basename(path));
  if (!lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) return file;
  const link = readlinkSync(file);
  return followLinks(isAbsolute(link) ? link : `${folder}/${link}`);
}
