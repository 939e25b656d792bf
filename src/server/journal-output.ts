// Where the server's own log goes: its standard output and error, or a file in daemon mode.
import { fstatSync, write } from 'node:fs';
import { Writable } from 'node:stream';
import { marker } from '../os/time-stamps';
import type { LogFile } from '../records/log/file';
import type { StreamName } from './journal';

// A reader that has stopped costs this much memory, and then only messages.
const MAX_UNREAD = 4 * 1024 * 1024;
const RETRY_MS = 500;
const DESCRIPTORS = { stdout: 1, stderr: 2 };

/** Writes off the main thread, and tries again for as long as the disk is full. */
function patientStream(fd: number): Writable {
  const writeAll = (bytes: Buffer, done: () => void): void =>
    write(fd, bytes, (error, count) => {
      if (error) setTimeout(writeAll, RETRY_MS, bytes, done).unref();
      else if (count < bytes.length) writeAll(bytes.subarray(count), done);
      else done();
    });
  return new Writable({
    writev: (chunks, done) => writeAll(Buffer.concat(chunks.map(({ chunk }) => chunk)), done),
  });
}

export class JournalOutput {
  file: LogFile | undefined;
  /** By device and inode, so that lines keep their order where both lead to one place. */
  readonly #byTarget = new Map<string, Writable>();
  readonly #lost = new Map<Writable, number>();
  readonly #streams = { stdout: this.#open('stdout'), stderr: this.#open('stderr') };

  write(bytes: Buffer, name: StreamName): void {
    const stream = this.#streams[name];
    if (this.file) return this.file.append(bytes);
    if (!stream.writable) return;
    const lost = this.#lost.get(stream);
    if (lost === undefined && stream.writableLength < MAX_UNREAD) return void stream.write(bytes);
    this.#lost.set(stream, (lost ?? 0) + bytes.length);
    if (lost !== undefined) return;
    stream.once('drain', () => {
      stream.write(marker(`Logging resumed: ${this.#lost.get(stream)} bytes lost`));
      this.#lost.delete(stream);
    });
  }

  /** Resolves when the streams have taken everything. */
  async flush(): Promise<void> {
    await Promise.all(
      [...this.#byTarget.values()].map(
        (stream) => new Promise((resolve) => stream.write('', resolve)),
      ),
    );
  }

  /** Node's own streams wait for a terminal or a disk, and give up for good at the first error. */
  #open(name: StreamName): Writable {
    const fd = DESCRIPTORS[name];
    const target = fstatSync(fd);
    const key = `${target.dev} ${target.ino}`;
    const stream: Writable =
      this.#byTarget.get(key) ??
      (target.isFIFO() || target.isSocket() ? process[name] : patientStream(fd));
    this.#byTarget.set(key, stream);
    // A closed pipe must not take the consoles with it.
    return stream.on('error', () => {});
  }
}
