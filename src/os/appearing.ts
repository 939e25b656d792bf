// Waits for a path to come into being, as a device's does when it is plugged in.
import { existsSync, type FSWatcher, readlinkSync, watch } from 'node:fs';
import { dirname, resolve } from 'node:path';

// Only where the kernel will not watch for us, as when its limit of watches is used up.
const POLL_MS = 1000;
const MAX_LINKS = 8;

/** The folders in which the next step towards `path` will be taken, through dangling links too. */
function foldersToWatch(path: string, links = MAX_LINKS): string[] {
  let missing = resolve(path);
  while (missing !== '/' && !existsSync(dirname(missing))) missing = dirname(missing);
  const folder = dirname(missing);
  try {
    const target = resolve(folder, readlinkSync(missing));
    return links > 0 ? [folder, ...foldersToWatch(target, links - 1)] : [folder];
  } catch {
    return [folder];
  }
}

/** Costs no processor time while nothing happens. Rejects with the signal's reason. */
export async function whenExists(path: string, signal: AbortSignal): Promise<void> {
  while (!existsSync(path)) {
    signal.throwIfAborted();
    const watchers: FSWatcher[] = [];
    let timer: NodeJS.Timeout | undefined;
    let wake = (): void => {};
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const folders = foldersToWatch(path);
    try {
      for (const folder of folders) {
        // "change" is every write to every terminal in /dev.
        watchers.push(watch(folder, (event) => event === 'rename' && wake()).on('error', wake));
      }
    } catch {
      timer = setTimeout(wake, POLL_MS);
    }
    signal.addEventListener('abort', wake);
    // It may have come, or come closer, while the watches were being set.
    if (!existsSync(path) && foldersToWatch(path).join() === folders.join()) await woken;
    signal.removeEventListener('abort', wake);
    clearTimeout(timer);
    for (const watcher of watchers) watcher.close();
  }
}
