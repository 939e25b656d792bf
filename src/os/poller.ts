// Tells when descriptors are ready. All share one epoll set, which is one handle in Node's loop,
// so a thousand ready lines cost one callback from Node instead of a thousand.
import { throwLater } from './internal-errors';
import { node } from './koffi';
import { checked, native } from './libc';
import { MOST_CALLS } from './many-calls';
import { ReadAhead, type ReadTaker } from './read-ahead';

export const READABLE = 0x1;
export const WRITABLE = 0x4;
/** Reported whatever was asked for, again and again until the watch is stopped. */
export const HUNG_UP = 0x10 | 0x8;
/** Add to an interest to hear of each change once, instead of for as long as it lasts. */
export const EDGE = 1 << 31;

const END_OF_INPUT = 0x2000;
const ON_EDGE = READABLE | END_OF_INPUT | EDGE;

const [ADD, DELETE, MODIFY] = [1, 2, 3];
const EPOLL_CLOEXEC = 0x80000;
const BATCH = MOST_CALLS;
const INTEREST = { readable: true };
// struct epoll_event, in 32-bit words: packed on x86-64, padded elsewhere.
const [EVENT_WORDS, FD_WORD] = process.arch === 'x64' ? [3, 1] : [4, 2];

const epollCreate = native('int epoll_create1(int flags)');
const epollControl = native('int epoll_ctl(int epoll, int operation, int fd, void *event)');
const epollWait = native('int epoll_wait(int epoll, void *events, int count, int timeout)');

const request = new Int32Array(EVENT_WORDS);
const ready = new Int32Array(BATCH * EVENT_WORDS);
/** An object spares each call the two look-ups of a closure, which with many lines miss the cache. */
type Handler = ((events: number) => void) | (ReadTaker & { ready(events: number): void });

/** By descriptor. */
const handlers: (Handler | undefined)[] = [];
const interests: number[] = [];
let watches = 0;
let set: { readonly fd: number; readonly handle: ReturnType<typeof node.poll> } | undefined;

// Waking up costs more than a read. While very many lines are busy, they are looked at in rounds.
const CROWD = { descriptors: 64, withinMs: 100, restMs: 5 };
const crowd = { members: new Set<number>(), since: 0, until: 0 };

// koffi calls back outside Node's own scope, where promises would not go on. This is what Node
// calls at the end of such a scope; an immediate does the same, at the cost of a slower echo.
const tickCallback: unknown = Reflect.get(process, '_tickCallback');
const runTicks = typeof tickCallback === 'function' ? tickCallback : () => setImmediate(() => {});

const READ_AHEAD_FROM = 8;
/** Null where it is not to be had. */
let readAhead: ReadAhead | null | undefined;
/** For each of its reads, the place in `ready`. */
const readFor = new Int32Array(BATCH);

/** Gives it now whatever has been read for it and waits for its turn. */
export function catchUp(taker: ReadTaker): void {
  readAhead?.deliverTo(taker);
}

function control(epoll: number, operation: number, fd: number, interest: number): number {
  request[0] = interests[fd] = interest;
  request[FD_WORD] = fd;
  return epollControl(epoll, operation, fd, request);
}

/**
 * The kernel looks at each ready descriptor a second time, to see if it still is. For one that has
 * been emptied, word of new bytes is enough. That holds until anything else happens to it.
 */
function noteEmptied(epoll: number, fd: number, isEmptied: boolean): void {
  if (interests[fd] === (isEmptied ? READABLE : ON_EDGE))
    control(epoll, MODIFY, fd, isEmptied ? ON_EDGE : READABLE);
}

/** Those that it has read for are no longer ready. */
function readTogether(epoll: number, count: number): void {
  if (readAhead === undefined) readAhead = ReadAhead.create() ?? null;
  if (!readAhead) return;
  let reads = 0;
  for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
    const fd = ready[at + FD_WORD] ?? 0;
    const handler = handlers[fd];
    if (ready[at] !== READABLE || typeof handler !== 'object') continue;
    readAhead.add(fd, handler);
    readFor[reads++] = at;
  }
  readAhead.read();
  for (let index = 0; index < reads; index++) {
    const at = readFor[index] ?? 0;
    noteEmptied(epoll, ready[at + FD_WORD] ?? 0, readAhead.hasEmptied(index));
    if (readAhead.lengthOf(index) > 0) ready[at] = 0;
  }
  readAhead.deliver();
}

/** Returns how many were ready. */
function dispatch(epoll: number): number {
  const count = epollWait(epoll, ready, BATCH, 0);
  if (count >= READ_AHEAD_FROM) readTogether(epoll, count);
  for (let at = 0; at < count * EVENT_WORDS; at += EVENT_WORDS) {
    if (ready[at] === 0) continue;
    const fd = ready[at + FD_WORD] ?? 0;
    noteEmptied(epoll, fd, false);
    try {
      const handler = handlers[fd];
      if (typeof handler === 'function') handler(ready[at] ?? 0);
      else handler?.ready(ready[at] ?? 0);
    } catch (error) {
      throwLater(error);
    }
  }
  return count;
}

/** A flood on one line is no crowd, and is not slowed. */
function isCrowded(count: number): boolean {
  const now = performance.now();
  // It is counted anew before its time is up, so that a lasting crowd has no gap.
  if (now < crowd.until - CROWD.withinMs) return true;
  if (now - crowd.since > CROWD.withinMs) {
    crowd.members.clear();
    crowd.since = now;
  }
  for (let at = 0; at < count; at++) crowd.members.add(ready[at * EVENT_WORDS + FD_WORD] ?? 0);
  if (crowd.members.size < CROWD.descriptors) return now < crowd.until;
  crowd.until = now + 2 * CROWD.withinMs;
  return true;
}

function openSet(): NonNullable<typeof set> {
  const fd = checked('epoll_create1', epollCreate(EPOLL_CLOEXEC));
  let rest: NodeJS.Timeout | undefined;
  const rested = (): void => {
    const count = dispatch(fd);
    // Going back to Node's loop makes the kernel walk the whole set, so it waits for a real lull.
    if (count === BATCH) setImmediate(rested);
    else if (isCrowded(count)) rest?.refresh();
    else handle.start(INTEREST, woken);
  };
  const woken = (): void => {
    const count = dispatch(fd);
    if (watches >= CROWD.descriptors && isCrowded(count)) {
      handle.stop();
      rest = rest?.refresh() ?? setTimeout(rested, CROWD.restMs);
    }
    try {
      runTicks();
    } catch (error) {
      setImmediate(throwLater, error);
    }
  };
  // koffi does not promise to keep this interface, so package.json pins its version.
  const handle = node.poll(fd, INTEREST, woken);
  handle.unref();
  return { fd, handle };
}

/**
 * Calls `handler` while `fd` is ready for something in `interest`; the call can be spurious.
 * An interest of 0 stops the watch, and must come before the descriptor is closed.
 * A watch keeps the process alive.
 */
export function watch(fd: number, interest: number, handler: Handler): void {
  const known = handlers[fd] !== undefined;
  if (interest === 0 && !known) return;
  set ??= openSet();
  for (; handlers.length <= fd; handlers.push(undefined)) interests.push(0);
  if (interest === 0) {
    control(set.fd, DELETE, fd, 0);
    handlers[fd] = undefined;
    watches--;
  } else {
    checked('epoll_ctl', control(set.fd, known ? MODIFY : ADD, fd, interest));
    handlers[fd] = handler;
    if (!known) watches++;
  }
  if (watches > 0) set.handle.ref();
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
