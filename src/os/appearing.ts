// Waits for a path to come into being, as a device's does when it is plugged in.
import { closeSync, constants, existsSync, readlinkSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { readSome } from './descriptor';
import { checked, native } from './libc';
import { READABLE, unwatch, watch } from './poller';

// Node's own watcher would wake the process for every write to any terminal in /dev.
const init = native('int inotify_init1(int flags)');
const addWatch = native('int inotify_add_watch(int fd, const char *path, uint32 mask)');

const IN_CLOEXEC = 0x80000;
// IN_MOVED_TO, IN_CREATE, IN_DELETE_SELF and IN_MOVE_SELF.
const ARRIVALS = 0x80 | 0x100 | 0x400 | 0x800;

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

// All who wait share one inotify descriptor, since a user may have only 128, and wake together.
const waiting = new Set<() => void>();
let instance: number | undefined;

function watchFolder(folder: string): void {
  if (instance === undefined) {
    const fd = checked('inotify', init(constants.O_NONBLOCK | IN_CLOEXEC));
    const events = Buffer.allocUnsafe(4096);
    instance = fd;
    watch(fd, READABLE, () => {
      readSome(fd, events);
      for (const wake of waiting) wake();
    });
  }
  checked('inotify', addWatch(instance, folder, ARRIVALS));
}

function stopWaiting(wake: () => void): void {
  waiting.delete(wake);
  if (waiting.size > 0 || instance === undefined) return;
  unwatch(instance);
  closeSync(instance);
  instance = undefined;
}

/** Costs no processor time while nothing happens. Rejects with the signal's reason. */
export async function whenExists(path: string, signal: AbortSignal): Promise<void> {
  let resume = (): void => {};
  const wake = (): void => resume();
  waiting.add(wake);
  signal.addEventListener('abort', wake);
  try {
    while (!existsSync(path)) {
      signal.throwIfAborted();
      let timer: NodeJS.Timeout | undefined;
      const folders = foldersToWatch(path);
      try {
        folders.forEach(watchFolder);
      } catch {
        timer = setTimeout(wake, POLL_MS);
      }
      // It may have come, or come closer, while the watches were being set.
      if (!existsSync(path) && foldersToWatch(path).join() === folders.join()) {
        await new Promise<void>((resolve) => (resume = resolve));
      }
      clearTimeout(timer);
    }
  } finally {
    signal.removeEventListener('abort', wake);
    stopWaiting(wake);
  }
}
