// Turns 9P replies and directory entries into bytes.
import {
  FAILURES,
  type Dialect,
  type Envelope,
  type FileStatus,
  type Qid,
  type Reply,
} from './messages';

const ERROR_CODES: Readonly<Record<Dialect, number>> = { '9P2000': 107, '9P2000.L': 7 };
// What Plan 9's consolefs shows as owner and group. In 9P2000.L they are root.
const OWNER = 'network';
const BLOCK_SIZE = 4096;
const MAX_NAME_BYTES = 255;
const V9FS_MAGIC = 0x01021997;
const BASIC_ATTRIBUTES = 0x7ff;
const [QID_DIRECTORY, MODE_DIRECTORY] = [0x80, 0x80000000];
const [S_IFDIR, S_IFREG, DT_DIR, DT_REG] = [0o40000, 0o100000, 4, 8];

function number(size: number, value: number): Buffer {
  const bytes = Buffer.allocUnsafe(size).fill(0);
  bytes.writeUIntLE(value, 0, Math.min(size, 6));
  return bytes;
}

const u8 = (value: number): Buffer => number(1, value);
const u16 = (value: number): Buffer => number(2, value);
const u32 = (value: number): Buffer => number(4, value);
const u64 = (value: number): Buffer => number(8, value);
const lengthOf = (pieces: readonly Buffer[]): number =>
  pieces.reduce((sum, { length }) => sum + length, 0);
const counted = (bytes: Buffer): Buffer => Buffer.concat([u16(bytes.length), bytes]);
const text = (value: string): Buffer => counted(Buffer.from(value));

// Version 0 with no further type bit is what keeps Linux from caching a file.
const qid = ({ isDirectory, path }: Qid): Buffer =>
  Buffer.concat([u8(isDirectory ? QID_DIRECTORY : 0), u32(0), u64(path)]);

/** As 9P2000 gives it for a stat, and for each file when a directory is read. Lengths are 0. */
export function encodeStatus(status: FileStatus): Buffer {
  const mode = status.permissions + (status.qid.isDirectory ? MODE_DIRECTORY : 0);
  const [kernelUse, time, length] = [number(6, 0), u32(status.time), u64(0)];
  const names = [status.name, OWNER, OWNER, OWNER].map(text);
  return counted(
    Buffer.concat([kernelUse, qid(status.qid), u32(mode), time, time, length, ...names]),
  );
}

/** For 9P2000.L's readdir. `next` is the offset at which the following entry is asked for. */
export function encodeDirectoryEntry(status: FileStatus, next: number): Buffer {
  const kind = status.qid.isDirectory ? DT_DIR : DT_REG;
  return Buffer.concat([qid(status.qid), u64(next), u8(kind), text(status.name)]);
}

function attributes(status: FileStatus): Buffer[] {
  const { isDirectory } = status.qid;
  const time = [u64(status.time), u64(0)];
  // prettier-ignore
  return [
    u64(BASIC_ATTRIBUTES), qid(status.qid), u32(status.permissions | (isDirectory ? S_IFDIR : S_IFREG)),
    u32(0), u32(0), u64(isDirectory ? 2 : 1), // owner, group, links
    u64(0), u64(0), u64(BLOCK_SIZE), u64(0), // device, size, block size, blocks
    ...time, ...time, ...time, number(32, 0), // birth, generation and data version are not given
  ];
}

function body(reply: Reply, dialect: Dialect): readonly Buffer[] {
  const plain = dialect === '9P2000';
  switch (reply.type) {
    case 'version':
      return [u32(reply.maxSize), text(reply.version)];
    case 'attach':
      return [qid(reply.qid)];
    case 'open':
      // An iounit of 0 leaves the size of reads and writes to that of a message.
      return [qid(reply.qid), u32(0)];
    case 'walk':
      return [u16(reply.qids.length), ...reply.qids.map(qid)];
    case 'data':
      return [u32(lengthOf(reply.pieces)), ...reply.pieces];
    case 'written':
      return [u32(reply.count)];
    case 'stat':
      return plain ? [counted(encodeStatus(reply.status))] : attributes(reply.status);
    case 'statfs':
      // No blocks, no file counts, no id.
      return [u32(V9FS_MAGIC), u32(BLOCK_SIZE), number(48, 0), u32(MAX_NAME_BYTES)];
    case 'done':
      return [];
    case 'error': {
      const [errno, words] = FAILURES[reply.failure];
      return [plain ? text(words) : u32(errno)];
    }
  }
}

export function encodeReply({ code, tag }: Envelope, reply: Reply, dialect: Dialect): Buffer {
  const replyCode = reply.type === 'error' ? ERROR_CODES[dialect] : code + 1;
  const rest = [u8(replyCode), u16(tag), ...body(reply, dialect)];
  return Buffer.concat([u32(4 + lengthOf(rest)), ...rest]);
}
