// A symbolic link to a pty that is known to be ours. Pty numbers are reused, so the link alone
// cannot show that. A locked note beside it says where it points, and whether its maker still runs.
import * as fs from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { errorCode } from '../../os/libc';
import { laneOf, tryLockFile, type MountLane } from '../../os/mounts';
import { Parcels } from '../../os/parcels';

const NOTE = /^\.(.+)\.gettyplex$/;
const PTY = /^\/dev\/pts\/\d+$/;
const SET_GROUP_ID = 0o2000;
// The server's stop waits no longer for a folder that hangs. The next start sweeps it.
const REMOVAL_PATIENCE_MS = 1000;
const { O_CREAT, O_NOCTTY, O_NOFOLLOW, O_NONBLOCK, O_RDWR } = fs.constants;

/** A link's pty as it passes to the next program, by the link's whole path. */
export const CARRIED_PTYS = new Parcels<{
  readonly master: number;
  readonly path: string;
  readonly isOpen: boolean;
  /** Output that the pty had no room for, in base 64. */
  readonly unsent: string;
}>('link');

const sweeps = new Map<string, Promise<void>>();
/** By path, so that a link can pass from one console to another. */
const removals = new Map<string, Promise<void>>();

export const noteOf = (path: string): string => join(dirname(path), `.${basename(path)}.gettyplex`);

/** Empty for something that is no link. */
function targetOf(path: string): Promise<string | undefined> {
  return fs.readlink(path).catch((error: unknown) => {
    if (errorCode(error) === 'ENOENT') return undefined;
    return errorCode(error) === 'EINVAL' ? '' : Promise.reject(error);
  });
}

interface Note {
  readonly file: fs.FileHandle;
  /** Where the link may point and still be ours. */
  targets: string[];
}

/** The folder may be one that everyone can write to, such as /tmp. */
async function lockNote(link: string): Promise<Note> {
  const path = noteOf(link);
  const file = await fs.open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, 0o600);
  try {
    const stat = await file.stat();
    if (!stat.isFile() || stat.nlink > 1 || stat.uid !== process.geteuid?.())
      throw new Error(`${path} is in the way, and is not ours`);
    // A holder that has just left took the note with it.
    if (!(await tryLockFile(file.fd)) || (await file.stat()).nlink === 0)
      throw new Error('another console or server has this link');
    const { buffer, bytesRead } = await file.read(Buffer.alloc(64));
    const lines = buffer.toString('latin1', 0, bytesRead).split('\n');
    return { file, targets: lines.filter((line) => PTY.test(line)) };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** Leaves alone whatever someone has put in the link's place. */
async function removeLink(path: string, { file, targets }: Note): Promise<void> {
  try {
    if (targets.includes((await targetOf(path)) ?? '')) await fs.unlink(path);
    await fs.unlink(noteOf(path));
  } finally {
    await file.close();
  }
}

/** Clears a folder of the links that a killed server left. */
async function sweep(folder: string, lane: MountLane): Promise<void> {
  for (const file of await lane.run(() => fs.readdir(folder))) {
    const name = NOTE.exec(file)?.[1];
    if (name === undefined) continue;
    const path = join(folder, name);
    if (CARRIED_PTYS.peek(path)) continue;
    // It may be in use, or someone else's.
    await lane.run(async () => removeLink(path, await lockNote(path))).catch(() => {});
  }
}

export class OwnedLink {
  readonly #uncount: () => void;
  #lastStep: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly path: string,
    /** The group that the folder hands down. */
    readonly group: number | undefined,
    private readonly note: Note,
    private readonly lane: MountLane,
  ) {
    this.#uncount = lane.countOpenFile();
  }

  /** Makes the folder if it is missing. */
  static async claim(path: string): Promise<OwnedLink> {
    const folder = dirname(resolve(path));
    const lane = await laneOf(folder);
    const { mode, gid } = await lane.run(() =>
      fs.mkdir(folder, { recursive: true, mode: 0o755 }).then(() => fs.stat(folder)),
    );
    const swept = sweeps.get(folder) ?? sweep(folder, lane).catch(() => {});
    sweeps.set(folder, swept);
    await Promise.all([swept, removals.get(resolve(path))]);
    const note = await lane.run(() => lockNote(path), { discard: ({ file }) => file.close() });
    return new OwnedLink(path, mode & SET_GROUP_ID ? gid : undefined, note, lane);
  }

  /** Rejects if something else is in the way. A link to a pty that no longer exists is nobody's. */
  pointAt(target: string): Promise<void> {
    const { path, note } = this;
    const isDead = async (to: string): Promise<boolean> =>
      PTY.test(to) && (to === target || !(await fs.stat(to).catch(() => undefined)));
    return this.#inTurn(async () => {
      const old = await targetOf(path);
      if (old !== undefined && !note.targets.includes(old) && !(await isDead(old))) {
        const what = old ? `a link to ${old}` : 'a file';
        throw new Error(
          `${what} that is not ours is in the way: remove it, or choose another name`,
        );
      }
      note.targets = old === undefined ? [target] : [target, old];
      await note.file.truncate();
      await note.file.write(`${note.targets.join('\n')}\n`, 0);
      if (old === undefined) return fs.symlink(target, path);
      // By renaming, so that the path is never missing.
      const next = `${noteOf(path)}.new`;
      await fs.rm(next, { force: true });
      await fs.symlink(target, next);
      await fs.rename(next, path);
    });
  }

  remove(): Promise<void> {
    const key = resolve(this.path);
    const removal = this.#inTurn(() => removeLink(this.path, this.note), REMOVAL_PATIENCE_MS)
      // The folder has gone, hangs, or has become read-only.
      .catch(() => void this.note.file.close().catch(() => {}))
      .then(() => void (this.#uncount(), removals.delete(key)));
    removals.set(key, removal);
    return removal;
  }

  #inTurn(step: () => Promise<void>, patienceMs?: number): Promise<void> {
    const done = this.#lastStep.then(() => this.lane.run(step, { patienceMs }));
    this.#lastStep = done.catch(() => {});
    return done;
  }
}
