// The records of who is on which line: utmp for the present, wtmp for the history. They are written
// here because libc's functions wait up to ten seconds for a lock that any user can hold.
import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { errorCode, native, requireKnownProcessor } from './libc';

export const UTMP = '/var/run/utmp';
export const WTMP = '/var/log/wtmp';

const TYPE = { init: 5, login: 6, user: 7, dead: 8 };

// Offset and length, the same on every processor.
const TEXT = { line: [8, 32], id: [40, 4], user: [44, 32], host: [76, 256] } as const;
const PID_AT = 4;
const SESSION_AT = 336;

type Texts = Record<keyof typeof TEXT, string>;

/** The session and the time are 32 bits wide except on arm64, which has no 32-bit past to match. */
export function utmpLayout(processor: string): { size: number; seconds: number; micros: number } {
  requireKnownProcessor(processor);
  return processor === 'arm64'
    ? { size: 400, seconds: 344, micros: 352 }
    : { size: 384, seconds: 340, micros: 344 };
}

const fcntl = native('int fcntl(int fd, int command, void *lock)');
const [F_SETLK, F_WRLCK] = [6, 1];
// A real writer is done within this. After that, the holder is one whom we need not wait for.
const LOCK_TRIES = 20;
const LOCK_RETRY_MS = 10;

// Used again for each reading: a server with many lines reads the file once for each of them.
let content = Buffer.alloc(0);

/** The file as it is now, valid until the next one is made. Records are known by their offset. */
class Records {
  readonly #size = utmpLayout(process.arch).size;
  /** Where a new record goes. */
  readonly end: number;

  constructor(fd: number) {
    const { size } = fstatSync(fd);
    if (content.length < size) content = Buffer.allocUnsafeSlow(size * 2);
    const count = readSync(fd, content, 0, size, 0);
    this.end = count - (count % this.#size);
  }

  /** Those that stand for a process, and match. */
  where(matches: (at: number) => boolean): number[] {
    const found: number[] = [];
    for (let at = 0; at < this.end; at += this.#size) {
      if (typeAt(at) >= TYPE.init && typeAt(at) <= TYPE.dead && matches(at)) found.push(at);
    }
    return found;
  }
}

const typeAt = (at: number): number => content.readInt16LE(at);
const pidAt = (at: number): number => content.readInt32LE(at + PID_AT);

function idAt(at: number): string {
  const [offset, length] = TEXT.id;
  return content.toString('latin1', at + offset, at + offset + length);
}

function hasText(at: number, field: keyof Texts, text: string): boolean {
  for (let index = 0; index < TEXT[field][1]; index++) {
    const byte = content[at + TEXT[field][0] + index];
    if (index === text.length) return byte === 0;
    if (byte !== text.charCodeAt(index)) return false;
  }
  return true;
}

function newRecord(type: number, pid: number, texts: Texts): Buffer {
  const layout = utmpLayout(process.arch);
  const now = Date.now();
  const record = Buffer.alloc(layout.size);
  record.writeInt16LE(type, 0);
  record.writeInt32LE(pid, PID_AT);
  record.write(texts.line, ...TEXT.line, 'latin1');
  record.write(texts.id, ...TEXT.id, 'latin1');
  record.write(texts.user, ...TEXT.user, 'latin1');
  record.write(texts.host, ...TEXT.host, 'latin1');
  record.writeInt32LE(pid, SESSION_AT);
  record.writeUInt32LE(Math.floor(now / 1000), layout.seconds);
  record.writeUInt32LE((now % 1000) * 1000, layout.micros);
  return record;
}

function put(fd: number, at: number, record: Buffer): void {
  writeSync(fd, record, 0, record.length, at);
}

/** A file that is missing is one that this system does not keep. */
async function change(path: string, edit: (fd: number) => void): Promise<void> {
  let fd: number;
  try {
    fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return;
    throw error;
  }
  try {
    // A struct flock of any layout: the type, then zeros for "the whole file".
    const lock = new Uint16Array(16).fill(F_WRLCK, 0, 1);
    for (let tries = 0; tries < LOCK_TRIES && fcntl(fd, F_SETLK, lock) < 0; tries++) {
      await new Promise((resolve) => setTimeout(resolve, LOCK_RETRY_MS));
    }
    edit(fd);
  } finally {
    closeSync(fd);
  }
}

function addToWtmp(record: Buffer): Promise<void> {
  return change(WTMP, (fd) => {
    // Half a record, left by a full disk, would put all later ones out of step.
    const { size } = fstatSync(fd);
    put(fd, size - (size % record.length), record);
  });
}

/**
 * Records that this process waits for a login on `line` (a name under /dev). login finds the record
 * by our pid. `fromInit` takes over the record that init made for us, which init will later close.
 */
export async function recordWaiting(
  line: string,
  fromInit: boolean,
  host = '',
  keep = addToWtmp,
): Promise<void> {
  const { pid } = process;
  const texts = { line, id: (/^tty(\d+)$/.exec(line)?.[1] ?? line).slice(-4), user: 'LOGIN', host };
  await change(UTMP, (fd) => {
    const records = new Records(fd);
    const old =
      records.where((at) => fromInit && typeAt(at) === TYPE.init && pidAt(at) === pid)[0] ??
      records.where((at) => hasText(at, 'line', line))[0] ??
      records.where((at) => hasText(at, 'id', texts.id))[0];
    if (old !== undefined) texts.id = idAt(old);
    put(fd, old ?? records.end, newRecord(TYPE.login, pid, texts));
  });
  await keep(newRecord(TYPE.login, pid, texts));
}

/** Closes what `pid`, or a child that login made of it, has on `line`, as init would. */
export async function recordEnded(line: string, pid: number, keep = addToWtmp): Promise<void> {
  const texts = { line, id: '', user: '', host: '' };
  await change(UTMP, (fd) => {
    const ours = (at: number): boolean =>
      (pidAt(at) === pid || content.readInt32LE(at + SESSION_AT) === pid) &&
      (typeAt(at) === TYPE.login || typeAt(at) === TYPE.user) &&
      hasText(at, 'line', line);
    for (const at of new Records(fd).where(ours)) {
      texts.id = idAt(at);
      put(fd, at, newRecord(TYPE.dead, pid, texts));
    }
  });
  await keep(newRecord(TYPE.dead, pid, texts));
}

/** Given the bytes of the file. */
export function countUsers(utmp: Buffer): number {
  const { size } = utmpLayout(process.arch);
  let count = 0;
  for (let at = 0; at + size <= utmp.length; at += size) {
    if (utmp.readInt16LE(at) === TYPE.user && utmp[at + TEXT.user[0]] !== 0) count++;
  }
  return count;
}
