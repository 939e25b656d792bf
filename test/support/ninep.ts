// A 9P client for tests, which shares no code with the server, and a server to point it at.
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { defer, PATIENCE_MS } from './harness';
import { freePort, Transcript } from './peers';
import { startServer } from './server';

// prettier-ignore
export const T = {
  statfs: 8, lopen: 12, lcreate: 14, getattr: 24, setattr: 26, xattrwalk: 30, readdir: 40, fsync: 50,
  version: 100, auth: 102, attach: 104, flush: 108, walk: 110, open: 112, create: 114, read: 116,
  write: 118, clunk: 120, remove: 122, stat: 124, wstat: 126,
};
export const [READ, WRITE, BOTH, TRUNCATE] = [0, 1, 2, 0x10];
export const NONE = 0xffffffff;

export const u8 = (value) => Buffer.of(value);
export const u16 = (value) => Buffer.from(Uint16Array.of(value).buffer);
export const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
export const u64 = (value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
export const str = (text) => Buffer.concat([u16(Buffer.byteLength(text)), Buffer.from(text)]);

export function frame(code, tag, ...fields) {
  const rest = Buffer.concat([u8(code), u16(tag), ...fields]);
  return Buffer.concat([u32(rest.length + 4), rest]);
}

/** The stat records of a directory read, or the one after the count in an Rstat. */
export function parseStats(bytes) {
  const stats = [];
  for (let at = 0; at < bytes.length; at += 2 + bytes.readUInt16LE(at)) {
    let next = at + 41;
    const text = () => bytes.toString('utf8', next + 2, (next += 2 + bytes.readUInt16LE(next)));
    stats.push({
      qidType: bytes[at + 8],
      qidVersion: bytes.readUInt32LE(at + 9),
      qidPath: bytes.readBigUInt64LE(at + 13),
      mode: bytes.readUInt32LE(at + 21),
      length: bytes.readBigUInt64LE(at + 33),
      name: text(),
      owner: text(),
    });
  }
  return stats;
}

/** What a request failed with: 9P2000's text, or 9P2000.L's errno as text. */
export const failureOf = (request) =>
  request.then(
    () => 'no failure',
    (error) => error.message,
  );

export class NinepClient {
  linux = false;
  /** Replies to tags that nothing waited for. */
  strays = [];
  #waiting = new Map();
  #received = Buffer.alloc(0);
  #tag = 0;
  #fid = 1;

  constructor(public socket) {
    socket.on('error', () => {});
    socket.on('data', (bytes) => this.#receive(bytes));
    this.closed = new Promise((resolve) => socket.on('close', resolve));
    this.closed.then(() => this.#waiting.forEach(({ reject }) => reject(new Error('hung up'))));
    defer(() => socket.destroy());
  }

  #receive(bytes) {
    let rest = Buffer.concat([this.#received, bytes]);
    for (let size; rest.length >= 4 && rest.length >= (size = rest.readUInt32LE());) {
      const [code, tag, body] = [rest[4], rest.readUInt16LE(5), rest.subarray(7, size)];
      const waiter = this.#waiting.get(tag);
      this.#waiting.delete(tag);
      if (!waiter) this.strays.push(tag);
      else if (code === waiter.code + 1) waiter.resolve(body);
      else if (code === 107 && !this.linux) waiter.reject(new Error(body.toString('utf8', 2)));
      else if (code === 7 && this.linux) waiter.reject(new Error(String(body.readUInt32LE())));
      else waiter.reject(new Error(`reply ${code} to request ${waiter.code}`));
      rest = rest.subarray(size);
    }
    this.#received = rest;
  }

  /** Resolves to the reply's fields. The promise has the request's `tag`. */
  ask(code, ...fields) {
    do this.#tag = (this.#tag + 1) % 0xffff;
    while (this.#waiting.has(this.#tag));
    const tag = code === T.version ? 0xffff : this.#tag;
    const reply = new Promise((resolve, reject) => {
      this.#waiting.set(tag, { code, resolve, reject });
      if (this.socket.destroyed) reject(new Error('hung up'));
      setTimeout(() => reject(new Error(`no reply to request ${code}`)), PATIENCE_MS).unref();
    });
    reply.catch(() => {});
    this.socket.write(frame(code, tag, ...fields));
    return Object.assign(reply, { tag });
  }

  async version(version = '9P2000', size = 8216) {
    const body = await this.ask(T.version, u32(size), str(version));
    const agreed = { size: body.readUInt32LE(), version: body.toString('utf8', 6) };
    this.linux = agreed.version === '9P2000.L';
    return agreed;
  }

  /** `user` is a name or, in 9P2000.L, a number. */
  async attach(user, { fid = 1, tree = '' } = {}) {
    const [name, uid] = typeof user === 'number' ? ['', user] : [user, NONE];
    const number = this.linux ? [u32(uid)] : [];
    await this.ask(T.attach, u32(fid), u32(NONE), str(name), str(tree), ...number);
    this.root = fid;
  }

  askWalk(from, to, names) {
    return this.ask(T.walk, u32(from), u32(to), u16(names.length), ...names.map(str));
  }

  async walk(names, from = this.root) {
    const fid = ++this.#fid;
    await this.askWalk(from, fid, names);
    return fid;
  }

  async openFid(fid, mode = READ) {
    await (this.linux
      ? this.ask(T.lopen, u32(fid), u32(mode))
      : this.ask(T.open, u32(fid), u8(mode)));
    return fid;
  }

  async open(name, mode = READ) {
    return this.openFid(await this.walk([name]), mode);
  }

  askRead(fid, count = 8192, offset = 0) {
    return this.ask(T.read, u32(fid), u64(offset), u32(count));
  }

  async read(fid, count = 8192, offset = 0) {
    return (await this.askRead(fid, count, offset)).toString('latin1', 4);
  }

  /** Reads without pause from now on. A failed read ends the transcript, and is its `failure`. */
  stream(fid, count = 8192) {
    const transcript = Object.assign(new Transcript(), { fid, failure: undefined });
    const pump = async () => {
      for (let text; (text = await this.read(fid, count));)
        transcript.add(Buffer.from(text, 'latin1'));
    };
    transcript.done = pump()
      .catch((error) => (transcript.failure = error.message))
      .then(() => transcript.end());
    return transcript;
  }

  async watch(name, mode = READ) {
    return this.stream(await this.open(name, mode));
  }

  askWrite(fid, data) {
    const bytes = Buffer.from(data, 'latin1');
    return this.ask(T.write, u32(fid), u64(0), u32(bytes.length), bytes);
  }

  async write(fid, data) {
    return (await this.askWrite(fid, data)).readUInt32LE();
  }

  clunk(fid) {
    return this.ask(T.clunk, u32(fid));
  }

  async flush({ tag }) {
    await this.ask(T.flush, u16(tag));
    this.#waiting.delete(tag);
  }

  async #with(name, mode, use) {
    const fid = await this.open(name, mode);
    return use(fid).finally(() => this.clunk(fid));
  }

  readFile(name) {
    return this.#with(name, READ, (fid) => this.read(fid));
  }

  writeFile(name, data) {
    return this.#with(name, WRITE, (fid) => this.write(fid, data));
  }

  /** 9P2000 only. */
  list(count = 8192) {
    return this.#with('.', READ, async (fid) => {
      let all = '';
      for (let text; (text = await this.read(fid, count, all.length));) all += text;
      return parseStats(Buffer.from(all, 'latin1'));
    });
  }

  async names() {
    return (await this.list()).map(({ name }) => name);
  }
}

/** To a loopback port or a socket path, with nothing said yet. */
export async function dialNinep(target) {
  const socket = connect(typeof target === 'number' ? { host: '127.0.0.1', port: target } : target);
  await once(socket, 'connect');
  return new NinepClient(socket.setNoDelay(true));
}

/** As `startServer`, with a consoledb. `server.as(user)` gives a client that is attached. */
export async function startNinep(consoledb, { config = undefined, unix = false, ...options } = {}) {
  const port = unix ? undefined : await freePort();
  const server = await startServer(config, {
    ...options,
    files: { consoledb, ...options.files },
    args: [
      '--consoledb',
      'consoledb',
      '--9p',
      unix ? './9p' : String(port),
      ...(options.args ?? []),
    ],
  });
  const ninep = port ?? join(server.dir, '9p');
  const as = async (user, { version = '9P2000', size = 8216, ...attach } = {}) => {
    const client = await dialNinep(ninep);
    await client.version(version, size);
    await client.attach(user, attach);
    return client;
  };
  return Object.assign(server, { ninep, as });
}
