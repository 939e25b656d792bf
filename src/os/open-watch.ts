// Tells when a file is opened, which for a pty nothing else does. Node's own watcher has no such event.
import { closeSync } from 'node:fs';
import { addWatchNow, IN, openInotify, readEvents, removeWatch } from './inotify';
import { checked, errorCode } from './libc';
import { READABLE, unwatch, watch } from './poller';

const handlers = new Map<number, () => void>();
let instance: number | undefined;

function dispatch(fd: number): void {
  for (const { id, mask } of readEvents(fd)) {
    if (mask & IN.overflow) for (const handler of [...handlers.values()]) handler();
    else handlers.get(id)?.();
  }
}

function begin(path: string): { fd: number; id: number } {
  if (instance === undefined) {
    const fd = checked('inotify', openInotify());
    try {
      watch(fd, READABLE, () => dispatch(fd));
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    instance = fd;
  }
  return { fd: instance, id: checked('inotify', addWatchNow(instance, path, IN.open)) };
}

/** Calls `handler` after each open, or for several at once, until the result is called. */
export function watchOpens(path: string, handler: () => void): () => void {
  try {
    const { fd, id } = begin(path);
    handlers.set(id, handler);
    return () => {
      if (!handlers.delete(id)) return;
      removeWatch(fd, id);
      if (handlers.size > 0) return;
      unwatch(fd);
      closeSync(fd);
      instance = undefined;
    };
  } catch (error) {
    if (errorCode(error) !== 'ENOSPC') throw error;
    throw new Error('no inotify watch is left: raise fs.inotify.max_user_watches', {
      cause: error,
    });
  }
}
