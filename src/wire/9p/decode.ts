// Cuts a client's byte stream into 9P requests.
import { ProtocolError, type Dialect, type TaggedRequest, type Request } from './messages';

const SIZE_BYTES = 4;
const HEADER_BYTES = 7;
const MAX_WALK_NAMES = 16;
/** In a number field: not given, or not to be changed. */
const NONE = 0xffffffff;

class FieldReader {
  #at = SIZE_BYTES;

  constructor(private readonly frame: Buffer) {}

  bytes(count: number): Buffer {
    if (count > this.frame.length - this.#at)
      throw new ProtocolError('a message is shorter than its fields');
    return this.frame.subarray(this.#at, (this.#at += count));
  }

  u8(): number {
    return this.bytes(1).readUInt8();
  }

  u16(): number {
    return this.bytes(2).readUInt16LE();
  }

  u32(): number {
    return this.bytes(4).readUInt32LE();
  }

  u64(): number {
    return Number(this.bytes(8).readBigUInt64LE());
  }

  text(): string {
    return this.bytes(this.u16()).toString();
  }

  /** Passes over the fields that are left. */
  ignore(request: Request): Request {
    this.#at = this.frame.length;
    return request;
  }

  end(): void {
    if (this.#at < this.frame.length)
      throw new ProtocolError('a message is longer than its fields');
  }
}

type Parser = (fields: FieldReader) => Request;

function attach(fields: FieldReader, numbered: boolean): Request {
  const [fid, , user, tree] = [fields.u32(), fields.u32(), fields.text(), fields.text()];
  const uid = numbered ? fields.u32() : NONE;
  return { type: 'attach', fid, user, tree, ...(uid !== NONE && { uid }) };
}

function walk(fields: FieldReader): Request {
  const [fid, newFid, length] = [fields.u32(), fields.u32(), fields.u16()];
  if (length > MAX_WALK_NAMES)
    throw new ProtocolError(`a walk has more than ${MAX_WALK_NAMES} names`);
  return { type: 'walk', fid, newFid, names: Array.from({ length }, () => fields.text()) };
}

const [ACCESS_BITS, WRITE_ONLY, READ_WRITE] = [3, 1, 2];
const REMOVE_ON_CLOSE = 0x40;
const NON_BLOCKING = 0o4000;

/** Both dialects number the ways of access alike. Truncation means nothing to a stream. */
function open(fid: number, flags: number, nonBlocking: boolean): Request {
  const access = flags & ACCESS_BITS;
  const write = access === WRITE_ONLY || access === READ_WRITE;
  return { type: 'open', fid, mode: { read: access !== WRITE_ONLY, write, nonBlocking } };
}

function plainOpen(fields: FieldReader): Request {
  const [fid, flags] = [fields.u32(), fields.u8()];
  return flags & REMOVE_ON_CLOSE ? { type: 'alter' } : open(fid, flags, false);
}

function linuxOpen(fields: FieldReader): Request {
  const [fid, flags] = [fields.u32(), fields.u32()];
  return open(fid, flags, (flags & NON_BLOCKING) !== 0);
}

function write(fields: FieldReader): Request {
  const [fid, , count] = [fields.u32(), fields.u64(), fields.u32()];
  // Copied, so that a write that has to wait does not keep the whole chunk alive.
  return { type: 'write', fid, data: Buffer.from(fields.bytes(count)) };
}

// Two sizes, type, device and qid; then, after the mode, two times and the length.
const [BEFORE_MODE, AFTER_MODE] = [23, 16];

function wstat(fields: FieldReader): Request {
  const fid = fields.u32();
  fields.bytes(BEFORE_MODE);
  const mode = fields.u32();
  fields.bytes(AFTER_MODE);
  const nameAndOwners = fields.text() + fields.text() + fields.text();
  return fields.ignore(
    mode === NONE && !nameAndOwners ? { type: 'touch', fid } : { type: 'alter' },
  );
}

const SETS_MODE_OR_OWNERS = 0x7;

function setattr(fields: FieldReader): Request {
  const [fid, valid] = [fields.u32(), fields.u32()];
  return fields.ignore(valid & SETS_MODE_OR_OWNERS ? { type: 'alter' } : { type: 'touch', fid });
}

const ranged =
  (type: 'read' | 'readdir'): Parser =>
  (fields) => ({ type, fid: fields.u32(), offset: fields.u64(), count: fields.u32() });
const alter: Parser = (fields) => fields.ignore({ type: 'alter' });
const unknown: Parser = (fields) => fields.ignore({ type: 'unknown' });

const SHARED: Readonly<Record<number, Parser>> = {
  100: (fields) => ({ type: 'version', maxSize: fields.u32(), version: fields.text() }),
  102: (fields) => fields.ignore({ type: 'auth' }),
  108: (fields) => ({ type: 'flush', oldTag: fields.u16() }),
  110: walk,
  116: ranged('read'),
  118: write,
  120: (fields) => ({ type: 'clunk', fid: fields.u32() }),
  122: (fields) => ({ type: 'remove', fid: fields.u32() }),
};

const PARSERS: Readonly<Record<Dialect, Readonly<Record<number, Parser>>>> = {
  '9P2000': {
    ...SHARED,
    104: (fields) => attach(fields, false),
    112: plainOpen,
    114: alter, // create
    124: (fields) => ({ type: 'stat', fid: fields.u32() }),
    126: wstat,
  },
  '9P2000.L': {
    ...SHARED,
    8: (fields) => ({ type: 'statfs', fid: fields.u32() }),
    12: linuxOpen,
    14: alter, // lcreate
    16: alter, // symlink
    18: alter, // mknod
    20: alter, // rename
    24: (fields) => fields.ignore({ type: 'stat', fid: fields.u32() }), // getattr
    26: setattr,
    40: ranged('readdir'),
    50: (fields) => fields.ignore({ type: 'touch', fid: fields.u32() }), // fsync
    70: alter, // link
    72: alter, // mkdir
    74: alter, // renameat
    76: alter, // unlinkat
    104: (fields) => attach(fields, true),
  },
};

/** What a version exchange settles. */
export interface Terms {
  readonly dialect: Dialect;
  readonly maxSize: number;
}

export class RequestDecoder {
  /** The message being gathered; until its size is known, just the size field. */
  #frame = Buffer.alloc(SIZE_BYTES);
  #filled = 0;

  /** A change of `terms` holds from the next message on, also within one `push`. */
  constructor(public terms: Terms) {}

  /** Throws a `ProtocolError`, after which the stream cannot be read on. */
  *push(chunk: Buffer): Generator<TaggedRequest, void> {
    for (let at = 0; at < chunk.length;) {
      const copied = chunk.copy(this.#frame, this.#filled, at);
      at += copied;
      this.#filled += copied;
      const frame = this.#frame;
      if (this.#filled < frame.length) return;
      if (frame.length === SIZE_BYTES) {
        this.#frame = Buffer.allocUnsafe(this.#checkSize(frame.readUInt32LE()));
      } else {
        this.#frame = Buffer.allocUnsafe(SIZE_BYTES);
        this.#filled = 0;
        yield this.#parse(new FieldReader(frame));
      }
    }
  }

  #checkSize(size: number): number {
    const { maxSize } = this.terms;
    if (size >= HEADER_BYTES && size <= maxSize) return size;
    throw new ProtocolError(`a message has ${size} bytes, not ${HEADER_BYTES} to ${maxSize}`);
  }

  #parse(fields: FieldReader): TaggedRequest {
    const [code, tag] = [fields.u8(), fields.u16()];
    const request = (PARSERS[this.terms.dialect][code] ?? unknown)(fields);
    fields.end();
    return { code, tag, request };
  }
}
