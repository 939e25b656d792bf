// All open log files: one per path however many consoles name it, each on its mount's volume.
import { resolve } from 'node:path';
import { laneOf, type MountLane } from '../../os/mounts';
import { mapInSlices } from '../../os/slices';
import { LogFile } from './file';
import type { LogFileHost, LogFileOptions } from './file-host';
import { Volume } from './volume';

export class LogFiles implements LogFileHost {
  waiting = 0;
  sparesDescriptors = false;
  readonly unplaced = new Volume();
  readonly #open = new Map<string, LogFile>();
  readonly #realPaths = new Map<string, string>();
  /** Of hard links. Kept past a rotation, since the other name still leads to the text. */
  readonly #identities = new Map<string, string>();
  #links: ReadonlyMap<string, string> | undefined;
  readonly #closing = new Map<string, Promise<void>>();
  readonly #volumes = new Map<MountLane, Volume>();

  constructor(readonly report: LogFileHost['report']) {}

  get count(): number {
    return this.#open.size;
  }

  /** The file behind each log's path that is a link. It is a new map after each change. */
  get links(): ReadonlyMap<string, string> {
    return (this.#links ??= new Map(this.#realPaths));
  }

  opened(path: string, name: string, identity?: string): void {
    if (identity !== undefined) this.#identities.set(name, identity);
    const realPath = this.#identities.get(name) ?? name;
    if ((this.#realPaths.get(path) ?? path) === realPath) return;
    this.#realPaths.set(path, realPath);
    this.#links = undefined;
  }

  /** `path` is absolute. */
  isInUse(path: string): boolean {
    return this.#open.has(path);
  }

  acquire(given: LogFileOptions): LogFile {
    const path = resolve(given.path);
    const options = { ...given, path };
    const file = this.#open.get(path) ?? new LogFile(options, this, this.#closing.get(path));
    file.users++;
    file.options = options;
    this.#open.set(path, file);
    return file;
  }

  release(file: LogFile): void {
    const { path } = file.options;
    if (--file.users > 0) return;
    this.#open.delete(path);
    const closing = file.close().then(() => {
      if (this.#closing.get(path) === closing) this.#closing.delete(path);
    });
    this.#closing.set(path, closing);
  }

  /** The path of one whose bytes wait for a disk that refuses them. */
  get stuck(): string | undefined {
    return [...this.#open.values()].find(({ isStuck }) => isStuck)?.options.path;
  }

  async reopen(): Promise<void> {
    await Promise.all(await mapInSlices([...this.#open.values()], (file) => file.reopen()));
  }

  /** Resolves when every byte is written. On a hung mount that is never. */
  async flush(): Promise<void> {
    // A batch costs far less than a write for each file.
    await Promise.all([...this.#volumes.values()].map((volume) => volume.hurry()));
    const open = [...this.#open.values()];
    await Promise.all([...this.#closing.values(), ...open.map((file) => file.flush())]);
  }

  async volumeOf(path: string): Promise<Volume> {
    const mount = await laneOf(path);
    const volume = this.#volumes.get(mount) ?? new Volume(mount);
    this.#volumes.set(mount, volume);
    return volume;
  }
}
