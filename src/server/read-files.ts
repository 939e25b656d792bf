// Gives the parsers, which cannot wait, their files without touching a path on the main thread.
import { describeSystemError, InputError } from '../config/diagnostic';
import { EXIT_NO_INPUT } from '../config/exit-status';
import { siteFileSteps, unreadSettings, type SiteFiles } from '../config/server-files';
import type { Settings } from '../config/settings';
import { decodeSource, loadSource, type Source } from '../config/source';
import { errorCode } from '../os/libc';
import { onMount } from '../os/mounts';
import { inSlices } from '../os/slices';

export interface FileReadOptions {
  /** Files that exist only in memory, by the path under which they are named. */
  readonly texts?: ReadonlyMap<string, string>;
  readonly patienceMs?: number;
}

async function fetchFile(path: string, options: FileReadOptions): Promise<Source | InputError> {
  const text = options.texts?.get(path);
  if (text !== undefined) return decodeSource(path, text);
  return onMount(path, () => loadSource(path), options).catch((error: unknown) => {
    const known = error instanceof InputError;
    return new InputError(known ? error.message : `${path}: ${describeSystemError(error)}`, {
      exitCode: EXIT_NO_INPUT,
      cause: known ? error.cause : error,
    });
  });
}

/**
 * To `parse`, a file that has not been fetched is one that cannot be read. It is run again with
 * those that it missed, until it misses none: once more for each level of includes.
 */
export async function withFiles<T>(
  parse: (read: (path: string) => Source) => T | Promise<T>,
  options: FileReadOptions = {},
): Promise<T> {
  const fetched = new Map<string, Source | InputError>();
  const missed = new Set<string>();
  const read = (path: string): Source => {
    const file = fetched.get(path) ?? new InputError(`${path}: not fetched yet`);
    if (!fetched.has(path)) missed.add(path);
    if (file instanceof InputError) throw file;
    return { ...file, readOther: read };
  };
  for (;;) {
    try {
      const result = await parse(read);
      if (missed.size === 0) return result;
    } catch (error) {
      if (missed.size === 0) throw error;
    }
    await Promise.all(
      [...missed].map(async (path) => fetched.set(path, await fetchFile(path, options))),
    );
    missed.clear();
  }
}

const existsFor =
  (read: (path: string) => Source) =>
  (path: string): boolean => {
    try {
      return Boolean(read(path));
    } catch (error) {
      // One that merely cannot be read must not pass for one that has been removed.
      const code = error instanceof Error && errorCode(error.cause);
      return code !== 'ENOENT' && code !== 'ENOTDIR';
    }
  };

export async function loadSiteFiles(
  flags: Partial<Settings>,
  options: FileReadOptions,
): Promise<SiteFiles> {
  const files = await withFiles(
    (read) => inSlices(siteFileSteps(flags, read, existsFor(read))),
    options,
  );
  // Apart, since the file that this misses would have all the others parsed again.
  const unread = await withFiles((read) => unreadSettings(files.given, existsFor(read)), options);
  return { ...files, remarks: [...(files.remarks ?? []), ...unread] };
}
