// Reading, writing and flagging raw descriptors, without the cost of an exception for "not now".
import { constants } from 'node:fs';
import { constants as os } from 'node:os';
import { bind, checked, errno, native } from './libc';

/** The negative result of `readSome` and `writeSome` that only means "try later". */
export const WOULD_BLOCK = -os.errno.EAGAIN;

// Bound on first use like the others, but then called with nothing in between.
let read: ReturnType<typeof bind> | undefined;
let write: ReturnType<typeof bind> | undefined;
const fcntl = native('int fcntl(int fd, int command, long argument)');
const flock = native('int flock(int fd, int operation)');

function failure(): number {
  const number = errno();
  return number === os.errno.EINTR ? WOULD_BLOCK : -number;
}

/** The count read, 0 at the end, or minus errno. */
export function readSome(fd: number, into: Uint8Array): number {
  read ??= bind('int read(int fd, void *into, size_t count)');
  const count: number = read(fd, into, into.length);
  return count >= 0 ? count : failure();
}

/** The count written, or minus errno. */
export function writeSome(fd: number, bytes: Uint8Array): number {
  write ??= bind('int write(int fd, const void *from, size_t count)');
  const count: number = write(fd, bytes, bytes.length);
  return count >= 0 ? count : failure();
}

const [F_GETFL, F_SETFL] = [3, 4];

/** The setting is shared with every process that has the same open file. Returns the old one. */
export function setBlocking(fd: number, blocking: boolean): boolean {
  const flags = checked('fcntl', fcntl(fd, F_GETFL, 0));
  const wanted = blocking ? flags & ~constants.O_NONBLOCK : flags | constants.O_NONBLOCK;
  checked('fcntl', fcntl(fd, F_SETFL, wanted));
  return (flags & constants.O_NONBLOCK) === 0;
}

export const LOCK_EXCLUSIVE_NOW = 2 | 4;

/** False if someone else holds the lock. It ends with the descriptor, so it is never stale. */
export function tryLock(fd: number): boolean {
  return flock(fd, LOCK_EXCLUSIVE_NOW) === 0 || errno() !== os.errno.EAGAIN;
}

// By number, because glibc has the function only from 2.28, and musl from 1.2.5.
const SYS_STATX = process.arch === 'x64' ? 332 : process.arch === 'arm64' ? 291 : 397;
const syscall = native('long syscall(long, long fd, const char *, long flags, long mask, void *)');
const EMPTY_PATH_DONT_SYNC = 0x1000 | 0x4000;
const STATX = {
  wanted: 0x1 | 0x4 | 0x100 | 0x200,
  links: 16,
  mode: 28,
  inode: 32,
  size: 40,
  device: 136,
};
const statxResult = Buffer.alloc(256);

export interface FileFacts {
  readonly regular: boolean;
  readonly size: number;
  /** For a file with several names: the same under each. */
  readonly identity?: string | undefined;
}

/** What the kernel has in memory about an open file. Unlike fstat it never asks a file server. */
export function knownFacts(fd: number): FileFacts | undefined {
  if (syscall(SYS_STATX, fd, '', EMPTY_PATH_DONT_SYNC, STATX.wanted, statxResult) < 0)
    return undefined;
  return {
    regular: (statxResult.readUInt16LE(STATX.mode) & constants.S_IFMT) === constants.S_IFREG,
    size: statxResult.readUIntLE(STATX.size, 6),
    identity:
      statxResult.readUInt32LE(STATX.links) > 1
        ? [STATX.device, STATX.inode].map((at) => statxResult.readBigUInt64LE(at)).join()
        : undefined,
  };
}
