// Tells when a file loses its name. It is asked, not waited for: one read answers for every file.
import { dirname, join } from 'node:path';
import { addWatch, IN, openInotify, readEvents } from './inotify';

const WANTED = IN.movedFrom | IN.movedTo | IN.delete | IN.deleteSelf | IN.moveSelf;

export interface Named {
  /** Without links. */
  readonly realPath: string;
  /** Its name may be another file's by now, or nobody's. */
  nameChanged(wasRenamed: boolean): void;
}

const files = new Map<string, readonly Named[]>();
const folders = new Map<string, Promise<boolean>>();
const folderOfWatch = new Map<number, string>();
let instance: number | undefined;

async function watchFolder(folder: string): Promise<boolean> {
  instance ??= openInotify();
  const id = await addWatch(instance, folder, WANTED);
  if (id >= 0) folderOfWatch.set(id, folder);
  return id >= 0;
}

/** Until `unwatchName`. False if the system has no watch to spare. It may hang with the mount. */
export function watchName(file: Named): Promise<boolean> {
  checkNames();
  files.set(file.realPath, files.get(file.realPath)?.concat(file) ?? [file]);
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
  for (let events; instance !== undefined && (events = readEvents(instance)).length > 0;)
    for (const { id, name, mask } of events) tell(folderOfWatch.get(id), name, mask);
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
