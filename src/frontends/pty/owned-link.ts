// A symbolic link to a pty that is known to be ours. Pty numbers are reused, so the link alone
// cannot show that. A locked note beside it says where it points, and whether its maker still runs.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { tryLock } from '../../os/descriptor';

const NOTE = /^\.(.+)\.gettyplex$/;
const PTY = /^\/dev\/pts\/\d+$/;
const { O_CREAT, O_NOCTTY, O_NOFOLLOW, O_NONBLOCK, O_RDWR } = fs.constants;

const swept = new Set<string>();

function targetOf(path: string): string | undefined {
  const stat = fs.lstatSync(path, { throwIfNoEntry: false });
  return stat && (stat.isSymbolicLink() ? fs.readlinkSync(path) : '');
}

/** The folder may be one that everyone can write to, such as /tmp. */
function lockNote(path: string): number {
  const fd = fs.openSync(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, 0o600);
  try {
    const stat = fs.fstatSync(fd);
    if (!stat.isFile() || stat.nlink > 1 || stat.uid !== process.geteuid?.())
      throw new Error(`${path} is in the way, and is not ours`);
    // A holder that has just left took the note with it.
    if (!tryLock(fd) || fs.fstatSync(fd).nlink === 0)
      throw new Error('another console or server has this link');
    return fd;
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}

export class OwnedLink {
  readonly #notePath: string;
  readonly #note: number;
  /** Where the link may point and still be ours. */
  #targets: string[];

  private constructor(private readonly path: string) {
    this.#notePath = join(dirname(path), `.${basename(path)}.gettyplex`);
    this.#note = lockNote(this.#notePath);
    const text = Buffer.alloc(64);
    const lines = text.toString('latin1', 0, fs.readSync(this.#note, text)).split('\n');
    this.#targets = lines.filter((line) => PTY.test(line));
  }

  /** Makes the folder if it is missing, and clears it of links that a killed server left. */
  static claim(path: string): OwnedLink {
    const folder = dirname(path);
    fs.mkdirSync(folder, { recursive: true, mode: 0o755 });
    if (!swept.has(folder)) OwnedLink.#sweep(folder);
    swept.add(folder);
    return new OwnedLink(path);
  }

  static #sweep(folder: string): void {
    for (const file of fs.readdirSync(folder)) {
      const name = NOTE.exec(file)?.[1];
      try {
        if (name !== undefined) new OwnedLink(join(folder, name)).remove();
      } catch {
        // It is in use, or someone else's.
      }
    }
  }

  /** Throws if something else is in the way. A link to a pty that no longer exists is nobody's. */
  pointAt(target: string): void {
    const old = targetOf(this.path);
    const isDead = (to: string): boolean => PTY.test(to) && (to === target || !fs.existsSync(to));
    if (old !== undefined && !this.#targets.includes(old) && !isDead(old)) {
      const what = old ? `a link to ${old}` : 'a file';
      throw new Error(`${what} that is not ours is in the way: remove it, or choose another name`);
    }
    this.#targets = old === undefined ? [target] : [target, old];
    fs.ftruncateSync(this.#note);
    fs.writeSync(this.#note, `${this.#targets.join('\n')}\n`, 0);
    if (old === undefined) return fs.symlinkSync(target, this.path);
    // By renaming, so that the path is never missing.
    const next = `${this.#notePath}.new`;
    fs.rmSync(next, { force: true });
    fs.symlinkSync(target, next);
    fs.renameSync(next, this.path);
  }

  /** Leaves alone whatever someone has put in the link's place. */
  remove(): void {
    try {
      if (this.#targets.includes(targetOf(this.path) ?? '')) fs.unlinkSync(this.path);
      fs.unlinkSync(this.#notePath);
    } catch {
      // The folder has gone, or has become read-only.
    }
    fs.closeSync(this.#note);
  }
}
