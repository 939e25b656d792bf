// Work on paths, kept off the main thread and apart by mount: one that hangs holds up only its own.
import { openSync } from 'node:fs';
import { access, readdir, readFile, readlink } from 'node:fs/promises';
import { constants } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { LOCK_EXCLUSIVE_NOW } from './descriptor';
import { errno, nativeAsync } from './libc';
import { native } from './libc';
import { MountLane, NoAnswer, type MountOptions } from './mount-lane';

// A thousand consoles that open together share one look at the mounts and folders.
const SURVEY_MS = 1000;
// From then on one listing of a folder is cheaper than a question for each name in it.
const VISITS_BEFORE_LISTING = 32;
// The kinds of file system on which closing a file waits for a server.
const REMOTE = /^(nfs|fuse|cifs|smb|ceph|afs|lustre|virtiofs|gpfs|beegfs|orangefs)/;
// As the kernel's limit.
const MAX_LINKS = 40;

export { NoAnswer, type MountLane };

const mounts = new Map<string, MountLane>();

function mountAt(point: string): MountLane {
  const mount = mounts.get(point) ?? new MountLane(point);
  mounts.set(point, mount);
  return mount;
}

async function readMountPoints(): Promise<ReadonlySet<string>> {
  const table = await readFile('/proc/self/mountinfo', 'utf8').catch(() => '');
  const unescape = (field = ''): string =>
    field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
  const points = new Set<string>();
  for (const row of table.split('\n')) {
    const point = unescape(row.split(' ')[4]);
    // If the root hangs, nothing works anyway.
    const isRemote = point !== '/' && REMOTE.test(row.split(' - ')[1] ?? '');
    if (isRemote || mounts.has(point)) mountAt(point).isRemote = isRemote;
    points.add(point);
  }
  return points;
}

interface Location {
  /** Without links. */
  readonly path: string;
  readonly mount: string;
}

interface Folder extends Location {
  visits: number;
  /** The names of its symbolic links, if it can be listed. */
  links?: Promise<ReadonlySet<string> | undefined>;
}

function linksIn(folder: string): Promise<ReadonlySet<string> | undefined> {
  return readdir(folder, { withFileTypes: true }).then(
    (entries) => new Set(entries.filter((one) => one.isSymbolicLink()).map(({ name }) => name)),
    () => undefined,
  );
}

/** Something has been mounted or unmounted since the path was followed. */
class Outdated extends Error {}

/** Follows a path a step at a time, asking each mount only in its own lane. */
class Survey {
  readonly madeAt = performance.now();
  readonly #changes = mountChanges();
  readonly #points = readMountPoints();
  readonly #folders = new Map<string, Promise<Folder>>();

  get isCurrent(): boolean {
    return this.#changes === mountChanges();
  }

  /** A job that has waited for its turn might run into a new mount, and hang this lane for good. */
  run<T>(mount: string, job: () => Promise<T>, options?: MountOptions<T>): Promise<T> {
    const ifCurrent = (): Promise<T> => (this.isCurrent ? job() : Promise.reject(new Outdated()));
    return mountAt(mount).run(ifCurrent, options);
  }

  async locate(path: string, links = 0): Promise<Location> {
    if (dirname(path) === path) return { path: '/', mount: '/' };
    const folder = await this.#folder(dirname(path), links);
    const here = join(folder.path, basename(path));
    if (basename(path) === '..') return this.locate(here, links);
    if ((await this.#points).has(here)) return { path: here, mount: here };
    const target = await this.#targetOf(here, folder);
    if (target === undefined || links === MAX_LINKS) return { path: here, mount: folder.mount };
    return this.locate(isAbsolute(target) ? target : `${folder.path}/${target}`, links + 1);
  }

  async #targetOf(path: string, folder: Folder): Promise<string | undefined> {
    if (++folder.visits > VISITS_BEFORE_LISTING) {
      folder.links ??= this.run(folder.mount, () => linksIn(folder.path));
      if ((await folder.links)?.has(basename(path)) === false) return undefined;
    }
    return this.run(folder.mount, () => readlink(path).catch(() => undefined));
  }

  #folder(path: string, links: number): Promise<Folder> {
    // With the count in the key, a circle of links does not wait for itself.
    const key = `${links} ${path}`;
    const location =
      this.#folders.get(key) ?? this.locate(path, links).then((found) => ({ ...found, visits: 0 }));
    this.#folders.set(key, location);
    return location;
  }
}

let survey: Survey | undefined;

const poll = native('int poll(void *descriptors, unsigned long count, int timeout)');
const POLLPRI = 0x2;
/** struct pollfd: the descriptor, then the events asked for and found. */
let tableWatch: Int32Array | undefined;
let changesSeen = 0;

/** Goes up when the table of mounts has changed. */
function mountChanges(): number {
  try {
    tableWatch ??= Int32Array.of(openSync('/proc/self/mountinfo', 'r'), POLLPRI);
    if (poll(tableWatch, 1, 0) > 0) changesSeen++;
  } catch {
    // Without /proc there is no table either.
  }
  return changesSeen;
}

/** `use` gets the mount point under which a path ends up. Rejects with `NoAnswer` if one on the way hangs. */
async function withMountOf<T>(
  path: string,
  use: (mount: string, by: Survey) => T | Promise<T>,
): Promise<T> {
  for (;;) {
    if (!survey?.isCurrent || performance.now() - survey.madeAt > SURVEY_MS) survey = new Survey();
    const by = survey;
    try {
      const { mount } = await by.locate(isAbsolute(path) ? path : `${process.cwd()}/${path}`);
      return await use(mount, by);
    } catch (error) {
      if (!(error instanceof Outdated)) throw error;
    }
  }
}

/** For a run of jobs on one path. */
export function laneOf(path: string): Promise<MountLane> {
  return withMountOf(path, mountAt);
}

/** Runs asynchronous calls on a path. Rejects with `NoAnswer` if they, or those before them, hang. */
export function onMount<T>(
  path: string,
  job: () => Promise<T>,
  options: MountOptions<T> = {},
): Promise<T> {
  return withMountOf(path, (mount, by) => by.run(mount, job, options));
}

/**
 * To be awaited before starting a program. The child closes its copy of each of our descriptors
 * while the main thread waits, which on a remote mount that hangs would be for ever.
 */
export async function requireClosableFiles(): Promise<void> {
  await Promise.all([...mounts.values()].map((mount) => mount.requireClosableFiles()));
}

/** False too while its mount does not answer. */
export function exists(path: string): Promise<boolean> {
  return onMount(path, () => access(path)).then(
    () => true,
    () => false,
  );
}

const flock = nativeAsync('int flock(int fd, int operation)', (result) => (result ? errno() : 0));

/** As `tryLock`, for a file whose server may have to be asked. */
export async function tryLockFile(fd: number): Promise<boolean> {
  return (await flock(fd, LOCK_EXCLUSIVE_NOW)) !== constants.errno.EAGAIN;
}
