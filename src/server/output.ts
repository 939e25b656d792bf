// Where the server's own log goes: its standard output and error, or a file in daemon mode.
import { createWriteStream, fstatSync } from 'node:fs';
import type { Writable } from 'node:stream';
import type { LogFile } from '../records/log/file';

// A reader that has stopped costs this much memory, and then only messages.
const MAX_UNREAD = 4 * 1024 * 1024;
const DESCRIPTORS = { stdout: 1, stderr: 2 };

type StreamName = keyof typeof DESCRIPTORS;

export class Output {
  file: LogFile | undefined;
  /** By device and inode, so that lines keep their order where both lead to one place. */
  readonly #byTarget = new Map<string, Writable>();
  readonly #streams = { stdout: this.#open('stdout'), stderr: this.#open('stderr') };

  write(bytes: Buffer, name: StreamName): void {
    const stream = this.#streams[name];
    if (this.file) this.file.append(bytes);
    else if (stream.writable && stream.writableLength < MAX_UNREAD) stream.write(bytes);
  }

  /** Resolves when the streams have taken everything. */
  async flush(): Promise<void> {
    await Promise.all(
      [...this.#byTarget.values()].map(
        (stream) => new Promise((resolve) => stream.write('', resolve)),
      ),
    );
  }

  /** Node's own streams wait for a terminal, so ^S there would stop every console. */
  #open(name: StreamName): Writable {
    const fd = DESCRIPTORS[name];
    const target = fstatSync(fd);
    const key = `${target.dev} ${target.ino}`;
    const stream: Writable =
      this.#byTarget.get(key) ??
      (target.isCharacterDevice()
        ? createWriteStream('', { fd, autoClose: false })
        : process[name]);
    this.#byTarget.set(key, stream);
    // A terminal that has gone, or a closed pipe, must not take the consoles with it.
    return stream.on('error', () => {});
  }
}
