// Has the kernel say when a path, the host's name or a network address changes. Each watch lasts
// until its signal aborts, may call in vain, and keeps the process alive.
import { closeSync, constants, openSync } from 'node:fs';
import { readlink } from 'node:fs/promises';
import { constants as os } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { readSome } from './descriptor';
import { addWatch, IN, openInotify, readEvents, removeWatch } from './inotify';
import { checked, native } from './libc';
import { onMount } from './mounts';
import { EDGE, READABLE, unwatch, watch } from './poller';

type Listener = () => void;

const CLOEXEC = 0x80000;
const received = Buffer.allocUnsafeSlow(4096);

// Node's own watcher would wake the process for every write to any terminal in /dev.
const ARRIVALS = IN.movedTo | IN.create | IN.deleteSelf | IN.moveSelf;
const ANY_CHANGE = ARRIVALS | IN.modify | IN.attrib | IN.movedFrom | IN.delete;
const MAX_LINKS = 8;

/** One of the kernel's watches. With a name, it is on the folder in which that is yet to come. */
interface Spot {
  readonly id: number;
  readonly name?: string;
}

// One descriptor serves the whole process, since a user may have only 128.
let inotify: number | undefined;
const listening = new Map<number, Set<Spot & { readonly changed: Listener }>>();
const placing = new Map<string, Promise<Spot[]>>();

function dispatch(fd: number): void {
  const due = new Set<Listener>();
  for (const { id, mask, name } of readEvents(fd)) {
    const sets = mask & IN.overflow ? [...listening.values()] : [listening.get(id) ?? []];
    for (const spot of sets.flatMap((set) => [...set])) {
      if (!name || !spot.name || spot.name === name) due.add(spot.changed);
    }
  }
  for (const changed of due) changed();
}

/** The path itself, or else each folder in which the next step towards it will be taken. */
async function place(fd: number, path: string, links: number, name?: string): Promise<Spot[]> {
  const mask = (name ? ARRIVALS : ANY_CHANGE) | IN.addToMask;
  const id = await onMount(path, () => addWatch(fd, path, mask));
  if (id >= 0) return [{ id, name }];
  if (dirname(path) === path) return [];
  const above = await place(fd, dirname(path), links, basename(path));
  // It may have come before the watch above was there to see it.
  const late = await onMount(path, () => addWatch(fd, path, mask));
  if (late >= 0) return [...above, { id: late, name }];
  const target = await onMount(dirname(path), () => readlink(path)).catch(() => undefined);
  if (target === undefined || links === 0) return above;
  return [...above, ...(await place(fd, resolve(dirname(path), target), links - 1, name))];
}

let underWay = 0;

function dropUnused(fd: number): void {
  // The kernel may just have given one of these numbers to someone whom we have not listed yet.
  if (underWay > 0) return;
  for (const [id, spots] of listening) {
    if (spots.size === 0 && listening.delete(id)) removeWatch(fd, id);
  }
  if (listening.size === 0) unwatch(fd);
}

/**
 * Calls when the path or an entry of it is changed, or comes nearer to existing. After a call the
 * path may be another file, so watch it anew. Resolves once it is watched, and rejects if it cannot be.
 */
export async function whenPathChanges(
  path: string,
  changed: Listener,
  signal: AbortSignal,
): Promise<void> {
  const fd = (inotify ??= checked('inotify', openInotify()));
  const placed =
    placing.get(path) ?? place(fd, resolve(path), MAX_LINKS).finally(() => placing.delete(path));
  placing.set(path, placed);
  underWay++;
  try {
    const spots = (await placed).map((spot) => ({ ...spot, changed }));
    if (spots.length === 0) throw new Error(`the kernel will not watch ${path}`);
    const forget = (): void => {
      for (const spot of spots) listening.get(spot.id)?.delete(spot);
      dropUnused(fd);
    };
    for (const spot of spots)
      listening.set(spot.id, (listening.get(spot.id) ?? new Set()).add(spot));
    watch(fd, READABLE, () => dispatch(fd));
    if (signal.aborted) forget();
    else signal.addEventListener('abort', forget, { once: true });
  } finally {
    underWay--;
    dropUnused(fd);
  }
}

const shared = new Map<
  string,
  { readonly fd: number; readonly listeners: Set<{ changed: Listener }> }
>();

/** For a descriptor that wakes its readers at each change. All who listen to `key` share one. */
function whenWoken(key: string, open: () => number, changed: Listener, signal: AbortSignal): void {
  if (signal.aborted) return;
  const { fd, listeners } = shared.get(key) ?? { fd: open(), listeners: new Set() };
  if (!shared.has(key)) {
    watch(fd, READABLE | EDGE, () => {
      // A socket that has overflowed says so once, and then gives what it still holds.
      for (let count = 1; count > 0 || count === -os.errno.ENOBUFS;) count = readSome(fd, received);
      for (const listener of [...listeners]) listener.changed();
    });
    shared.set(key, { fd, listeners });
  }
  const listener = { changed };
  listeners.add(listener);
  signal.addEventListener('abort', () => {
    listeners.delete(listener);
    // Not at once: most listen again straight away, and a new watch starts with a call in vain.
    setImmediate(() => {
      if (listeners.size > 0 || shared.get(key)?.listeners !== listeners) return;
      shared.delete(key);
      unwatch(fd);
      closeSync(fd);
    });
  });
}

/** `path` is /proc/sys/kernel/hostname or domainname. */
export function whenKernelNameChanges(path: string, changed: Listener, signal: AbortSignal): void {
  whenWoken(path, () => openSync(path, 'r'), changed, signal);
}

const socket = native('int socket(int domain, int type, int protocol)');
const bind = native('int bind(int fd, const void *address, uint32 size)');
const [AF_NETLINK, SOCK_RAW, NETLINK_ROUTE] = [16, 3, 0];
// Links too, since an address counts only while its interface runs.
const LINKS_AND_ADDRESSES = 0x1 | 0x10 | 0x100;

function openNetlink(): number {
  const fd = checked(
    'netlink',
    socket(AF_NETLINK, SOCK_RAW | constants.O_NONBLOCK | CLOEXEC, NETLINK_ROUTE),
  );
  const address = Uint32Array.of(AF_NETLINK, 0, LINKS_AND_ADDRESSES);
  if (bind(fd, address, address.byteLength) === 0) return fd;
  closeSync(fd);
  throw new Error('the kernel will not report addresses');
}

export function whenAddressesChange(changed: Listener, signal: AbortSignal): void {
  whenWoken('netlink', openNetlink, changed, signal);
}
