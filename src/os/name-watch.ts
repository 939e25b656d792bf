// Tells when a file loses its name. It is asked, not waited for: one read answers for every file.
import { constants } from 'node:fs';
import { dirname, join } from 'node:path';
import { readSome } from './descriptor';
import { native, nativeAsync } from './libc';

const init = native('int inotify_init1(int flags)');
const addWatch = nativeAsync('int inotify_add_watch(int fd, const char *path, uint32 mask)');

const IN = { movedFrom: 0x40, movedTo: 0x80, delete: 0x200, deleteSelf: 0x400, moveSelf: 0x800 };
const WANTED = IN.movedFrom | IN.movedTo | IN.delete | IN.deleteSelf | IN.moveSelf;
const IN_CLOEXEC = 0x80000;
// struct inotify_event, whose name follows it.
const EVENT = { size: 16, mask: 4, nameLength: 12 };

export interface Named {
  /** Without links. */
  readonly realPath: string;
  /** Its name may be another file's by now, or nobody's. */
  nameChanged(wasRenamed: boolean): void;
}

const events = Buffer.allocUnsafeSlow(4096);
const files = new Map<string, readonly Named[]>();
const folders = new Map<string, Promise<boolean>>();
const folderOfWatch = new Map<number, string>();
let instance: number | undefined;

async function watchFolder(folder: string): Promise<boolean> {
  instance ??= init(constants.O_NONBLOCK | IN_CLOEXEC);
  const id = await addWatch(instance, folder, WANTED);
  if (id >= 0) folderOfWatch.set(id, folder);
  return id >= 0;
}

/** Until `unwatchName`. False if the system has no watch to spare. It may hang with the mount. */
export function watchName(file: Named): Promise<boolean> {
  checkNames();
  files.set(file.realPath, [...(files.get(file.realPath) ?? []), file]);
  const folder = dirname(file.realPath);
  const watched = folders.get(folder) ?? watchFolder(folder);
  folders.set(folder, watched);
  return watched;
}

export function unwatchName(file: Named): void {
  const others = files.get(file.realPath)?.filter((other) => other !== file) ?? [];
  if (others.length > 0) files.set(file.realPath, others);
  else files.delete(file.realPath);
}

/** Calls `nameChanged` for all that has happened up to now. */
export function checkNames(): void {
  for (let count; instance !== undefined && (count = readSome(instance, events)) > 0;) {
    for (let at = 0; at < count;) {
      const start = at + EVENT.size;
      const end = start + events.readUInt32LE(at + EVENT.nameLength);
      const name = events.toString('utf8', start, end).replace(/\0+$/, '');
      tell(folderOfWatch.get(events.readInt32LE(at)), name, events.readUInt32LE(at + EVENT.mask));
      at = end;
    }
  }
}

/** Without a name, the folder itself has gone; without a folder too, events were lost. */
function tell(folder: string | undefined, name: string, mask: number): void {
  if (folder !== undefined && name !== '') {
    for (const file of files.get(join(folder, name)) ?? [])
      file.nameChanged((mask & IN.movedFrom) !== 0);
    return;
  }
  if (folder !== undefined) folders.delete(folder);
  for (const file of [...files.values()].flat())
    if (folder === undefined || dirname(file.realPath) === folder) file.nameChanged(false);
}
