// The kernel's notices of changes to files.
import { constants } from 'node:fs';
import { readSome } from './descriptor';
import { native, nativeAsync } from './libc';

export const IN = {
  modify: 0x2,
  attrib: 0x4,
  open: 0x20,
  movedFrom: 0x40,
  movedTo: 0x80,
  create: 0x100,
  delete: 0x200,
  deleteSelf: 0x400,
  moveSelf: 0x800,
  overflow: 0x4000,
  addToMask: 0x20000000,
};
const IN_CLOEXEC = 0x80000;
// struct inotify_event, whose name follows it.
const EVENT = { size: 16, mask: 4, nameLength: 12 };

const ADD_WATCH = 'int inotify_add_watch(int fd, const char *path, uint32 mask)';
const init = native('int inotify_init1(int flags)');

/** These give a negative number when they fail. */
export const openInotify = (): number => init(constants.O_NONBLOCK | IN_CLOEXEC);
export const addWatch = nativeAsync(ADD_WATCH);
/** Only for a path that cannot hang. */
export const addWatchNow = native(ADD_WATCH);
export const removeWatch = native('int inotify_rm_watch(int fd, int watch)');

export interface InotifyEvent {
  /** The watch's number. */
  readonly id: number;
  readonly mask: number;
  /** Empty if it is about what is watched, and not an entry of that. */
  readonly name: string;
}

const received = Buffer.allocUnsafeSlow(4096);

/** What one read gives. None if nothing waits. */
export function readEvents(fd: number): InotifyEvent[] {
  const events: InotifyEvent[] = [];
  for (let at = 0, count = readSome(fd, received); at < count;) {
    const start = at + EVENT.size;
    const end = start + received.readUInt32LE(at + EVENT.nameLength);
    events.push({
      id: received.readInt32LE(at),
      mask: received.readUInt32LE(at + EVENT.mask),
      name: received.toString('utf8', start, end).replace(/\0+$/, ''),
    });
    at = end;
  }
  return events;
}
