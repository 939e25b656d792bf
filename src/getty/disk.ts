// The few things that a getty asks of the file system while it greets someone.
import {
  accessSync,
  closeSync,
  constants,
  openSync,
  readdirSync,
  readSync,
  statSync,
} from 'node:fs';

/** A getty of its own asks directly. One in the server must not hold the other lines up. */
export interface Disk {
  /** Its start. Undefined if it cannot be read at once. */
  file(path: string, limit: number): Buffer | undefined | Promise<Buffer | undefined>;
  folder(path: string): string[] | undefined | Promise<string[] | undefined>;
  /** Rejects unless this is a program that may be run. */
  requireProgram(path: string): Promise<void>;
}

export const READ_AT_ONCE = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

export const DIRECT_DISK = {
  file(path, limit) {
    let fd: number | undefined;
    try {
      fd = openSync(path, READ_AT_ONCE);
      const bytes = Buffer.allocUnsafeSlow(limit);
      return Buffer.from(bytes.subarray(0, readSync(fd, bytes)));
    } catch {
      return undefined;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  },
  folder(path) {
    try {
      // An exception costs more than a look, and these folders are mostly missing.
      return statSync(path, { throwIfNoEntry: false })?.isDirectory()
        ? readdirSync(path)
        : undefined;
    } catch {
      return undefined;
    }
  },
  async requireProgram(path) {
    accessSync(path, constants.X_OK);
    if (!statSync(path).isFile()) throw new Error('not a file');
  },
} satisfies Disk;
