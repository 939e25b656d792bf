// Tells when a file is opened, which for a pty nothing else does. Node's own watcher has no such event.
import { closeSync, constants } from 'node:fs';
import { readSome } from './descriptor';
import { checked, errorCode, native } from './libc';
import { READABLE, unwatch, watch } from './poller';

const init = native('int inotify_init1(int flags)');
const addWatch = native('int inotify_add_watch(int fd, const char *path, uint32 mask)');
const removeWatch = native('int inotify_rm_watch(int fd, int watch)');

const [IN_OPEN, IN_CLOEXEC] = [0x20, 0x80000];
const OVERFLOW = -1;
// struct inotify_event, which has no name for a watch on a file.
const EVENT_SIZE = 16;

const handlers = new Map<number, () => void>();
let instance: number | undefined;

function dispatch(fd: number): void {
  const events = Buffer.allocUnsafe(64 * EVENT_SIZE);
  const count = readSome(fd, events);
  for (let at = 0; at < count; at += EVENT_SIZE) {
    const id = events.readInt32LE(at);
    if (id === OVERFLOW) for (const handler of [...handlers.values()]) handler();
    else handlers.get(id)?.();
  }
}

function begin(path: string): { fd: number; id: number } {
  if (instance === undefined) {
    const fd = checked('inotify', init(constants.O_NONBLOCK | IN_CLOEXEC));
    try {
      watch(fd, READABLE, () => dispatch(fd));
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    instance = fd;
  }
  return { fd: instance, id: checked('inotify', addWatch(instance, path, IN_OPEN)) };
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
