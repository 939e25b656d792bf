// Tells when descriptors are ready. All share one epoll set, which is one handle in Node's loop,
// so a thousand ready lines cost one callback from Node instead of a thousand.
import { node } from './koffi';
import { checked, native } from './libc';

export const READABLE = 0x1;
export const WRITABLE = 0x4;
/** Reported whatever was asked for, again and again until the watch is stopped. */
export const HUNG_UP = 0x10 | 0x8;
/** Add to an interest to hear of each change once, instead of for as long as it lasts. */
export const EDGE = 1 << 31;

const [ADD, DELETE, MODIFY] = [1, 2, 3];
const EPOLL_CLOEXEC = 0x80000;
const BATCH = 256;
// struct epoll_event, in 32-bit words: packed on x86-64, padded elsewhere.
const [EVENT_WORDS, FD_WORD] = process.arch === 'x64' ? [3, 1] : [4, 2];

const epollCreate = native('int epoll_create1(int flags)');
const epollControl = native('int epoll_ctl(int epoll, int operation, int fd, void *event)');
const epollWait = native('int epoll_wait(int epoll, void *events, int count, int timeout)');

const request = new Int32Array(EVENT_WORDS);
const ready = new Int32Array(BATCH * EVENT_WORDS);
const handlers = new Map<number, (events: number) => void>();
let set: { readonly fd: number; readonly handle: ReturnType<typeof node.poll> } | undefined;

function dispatch(epoll: number): void {
  const count = epollWait(epoll, ready, BATCH, 0);
  for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
    handlers.get(ready[at + FD_WORD] ?? -1)?.(ready[at] ?? 0);
  }
}

function openSet(): NonNullable<typeof set> {
  const fd = checked('epoll_create1', epollCreate(EPOLL_CLOEXEC));
  // koffi calls back outside Node's own scope, where promises would not go on and exceptions would
  // be lost. An immediate runs later in the same turn of the loop, inside that scope.
  // koffi does not promise to keep this interface, so package.json pins its version.
  const handle = node.poll(fd, { readable: true }, () => setImmediate(dispatch, fd));
  handle.unref();
  return { fd, handle };
}

/**
 * Calls `handler` while `fd` is ready for something in `interest`; the call can be spurious.
 * An interest of 0 stops the watch, and must come before the descriptor is closed.
 * A watch keeps the process alive.
 */
export function watch(fd: number, interest: number, handler: (events: number) => void): void {
  const known = handlers.has(fd);
  if (interest === 0 && !known) return;
  set ??= openSet();
  request[0] = interest;
  request[FD_WORD] = fd;
  if (interest === 0) {
    epollControl(set.fd, DELETE, fd, request);
    handlers.delete(fd);
  } else {
    checked('epoll_ctl', epollControl(set.fd, known ? MODIFY : ADD, fd, request));
    handlers.set(fd, handler);
  }
  if (handlers.size > 0) set.handle.ref();
  else set.handle.unref();
}

export function unwatch(fd: number): void {
  watch(fd, 0, () => {});
}

/** Waits once, and resolves to the events. Only one wait or watch at a time per descriptor. */
export function whenReady(fd: number, interest: number, signal?: AbortSignal): Promise<number> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      unwatch(fd);
      reject(signal?.reason);
    };
    watch(fd, interest, (events) => {
      unwatch(fd);
      signal?.removeEventListener('abort', abort);
      resolve(events);
    });
    signal?.addEventListener('abort', abort, { once: true });
  });
}
