// The open directory: lists the files in as many replies as it takes.
import { encodeDirectoryEntry, encodeStatus } from '../../wire/9p/encode';
import type { Range } from '../../wire/9p/messages';
import { NinepError, type PendingRequest, type OpenFile } from './pending-request';
import { isPresent, type ConsoleFile, type Tree } from './tree';

// Linux fails a whole listing for one longer name.
const MAX_NAME_BYTES = 255;

export class DirectoryFile implements OpenFile {
  /** As they were when the listing began, so that an edit neither skips nor repeats a name. */
  #files: readonly ConsoleFile[];
  /** Where the last `read` ended. */
  #position = { index: 0, offset: 0 };

  constructor(private readonly tree: Tree) {
    this.#files = tree.files;
  }

  /** 9P2000's way, in which an offset counts bytes and may only go on or start again. */
  read({ offset, count }: Range, pending: PendingRequest): void {
    if (offset !== 0 && offset !== this.#position.offset) throw new NinepError('invalid');
    const { pieces, index, bytes } = this.#list(offset && this.#position.index, count, (name) =>
      encodeStatus(this.tree.status(name)),
    );
    this.#position = { index, offset: offset + bytes };
    pending.answer({ type: 'data', pieces });
  }

  /** 9P2000.L's way, in which an offset is ours to choose: it counts files. */
  readEntries({ offset, count }: Range, pending: PendingRequest): void {
    const { pieces } = this.#list(offset, count, (name, index) =>
      encodeDirectoryEntry(this.tree.status(name), index + 1),
    );
    pending.answer({ type: 'data', pieces });
  }

  #list(
    start: number,
    count: number,
    encode: (name: string, index: number) => Buffer,
  ): { pieces: Buffer[]; index: number; bytes: number } {
    if (start === 0) this.#files = this.tree.files;
    const pieces: Buffer[] = [];
    let [index, bytes] = [start, 0];
    for (let file; (file = this.#files[index]); index++) {
      if (!isPresent(file) || Buffer.byteLength(file.name) > MAX_NAME_BYTES) continue;
      const entry = encode(file.name, index);
      if (bytes + entry.length > count) break;
      bytes += entry.length;
      pieces.push(entry);
    }
    return { pieces, index, bytes };
  }
}
