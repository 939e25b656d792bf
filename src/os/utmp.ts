// The records of who is on which line: utmp for the present, wtmp for the history. They are written
// here because libc's functions wait up to ten seconds for a lock that any user can hold.
import { closeSync, constants, fstatSync, openSync, readFileSync, writeSync } from 'node:fs';
import { errorCode, native, requireKnownProcessor } from './libc';

const UTMP = '/var/run/utmp';
const WTMP = '/var/log/wtmp';

const TYPE = { init: 5, login: 6, user: 7, dead: 8 };

// Offset and length, the same on every processor.
const TEXT = { line: [8, 32], id: [40, 4], user: [44, 32] } as const;
const PID_AT = 4;
const SESSION_AT = 336;

/** The session and the time are 32 bits wide except on arm64, which has no 32-bit past to match. */
export function utmpLayout(processor: string): { size: number; seconds: number; micros: number } {
  requireKnownProcessor(processor);
  return processor === 'arm64'
    ? { size: 400, seconds: 344, micros: 352 }
    : { size: 384, seconds: 340, micros: 344 };
}

const fcntl = native('int fcntl(int fd, int command, void *lock)');
const F_SETLK = 6;
// A struct flock of any layout: F_WRLCK, then zeros for "the whole file".
const WHOLE_FILE_LOCK = Uint16Array.from({ length: 16 }, (_, index) => (index === 0 ? 1 : 0));
// A real writer is done within this. After that, the holder is one whom we need not wait for.
const LOCK_TRIES = 20;
const LOCK_RETRY_MS = 10;

function textOf(record: Buffer, field: keyof typeof TEXT): string {
  const [at, length] = TEXT[field];
  return record.toString('latin1', at, at + length).replace(/\0.*/s, '');
}

function recordsIn(file: Buffer): Buffer[] {
  const { size } = utmpLayout(process.arch);
  const count = Math.floor(file.length / size);
  return Array.from({ length: count }, (_, slot) => file.subarray(slot * size, (slot + 1) * size));
}

const typeOf = (record: Buffer): number => record.readInt16LE(0);
const pidOf = (record: Buffer): number => record.readInt32LE(PID_AT);

function newRecord(type: number, pid: number, texts: Record<keyof typeof TEXT, string>): Buffer {
  const layout = utmpLayout(process.arch);
  const now = Date.now();
  const record = Buffer.alloc(layout.size);
  record.writeInt16LE(type, 0);
  record.writeInt32LE(pid, PID_AT);
  record.write(texts.line, ...TEXT.line, 'latin1');
  record.write(texts.id, ...TEXT.id, 'latin1');
  record.write(texts.user, ...TEXT.user, 'latin1');
  record.writeInt32LE(pid, SESSION_AT);
  record.writeUInt32LE(Math.floor(now / 1000), layout.seconds);
  record.writeUInt32LE((now % 1000) * 1000, layout.micros);
  return record;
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
    for (let tries = 0; tries < LOCK_TRIES && fcntl(fd, F_SETLK, WHOLE_FILE_LOCK) < 0; tries++) {
      await new Promise((resolve) => setTimeout(resolve, LOCK_RETRY_MS));
    }
    edit(fd);
  } finally {
    closeSync(fd);
  }
}

function addToHistory(record: Buffer): Promise<void> {
  return change(WTMP, (fd) => {
    // Half a record, left by a full disk, would put all later ones out of step.
    const { size } = fstatSync(fd);
    writeSync(fd, record, 0, record.length, size - (size % record.length));
  });
}

function slotOf(records: Buffer[], matches: (record: Buffer) => boolean): number | undefined {
  const slot = records.findIndex(
    (record) => typeOf(record) >= TYPE.init && typeOf(record) <= TYPE.dead && matches(record),
  );
  return slot < 0 ? undefined : slot;
}

/**
 * Records that this process waits for a login on `line` (a name under /dev). login finds the record
 * by our pid. `fromInit` takes over the record that init made for us, which init will later close.
 */
export async function recordWaiting(line: string, fromInit: boolean): Promise<void> {
  const { pid } = process;
  const texts = { line, id: (/^tty(\d+)$/.exec(line)?.[1] ?? line).slice(-4), user: 'LOGIN' };
  await change(UTMP, (fd) => {
    const records = recordsIn(readFileSync(fd));
    const slot =
      slotOf(records, (old) => fromInit && typeOf(old) === TYPE.init && pidOf(old) === pid) ??
      slotOf(records, (old) => textOf(old, 'line') === line) ??
      slotOf(records, (old) => textOf(old, 'id') === texts.id) ??
      records.length;
    const old = records[slot];
    if (old) texts.id = textOf(old, 'id');
    const record = newRecord(TYPE.login, pid, texts);
    writeSync(fd, record, 0, record.length, slot * record.length);
  });
  await addToHistory(newRecord(TYPE.login, pid, texts));
}

/** Closes what `pid`, or a child that login made of it, has on `line`, as init would. */
export async function recordEnded(line: string, pid: number): Promise<void> {
  let id = '';
  await change(UTMP, (fd) => {
    for (const [slot, old] of recordsIn(readFileSync(fd)).entries()) {
      if (typeOf(old) !== TYPE.login && typeOf(old) !== TYPE.user) continue;
      const ours = pidOf(old) === pid || old.readInt32LE(SESSION_AT) === pid;
      if (!ours || textOf(old, 'line') !== line) continue;
      id = textOf(old, 'id');
      const record = newRecord(TYPE.dead, pid, { line, id, user: '' });
      writeSync(fd, record, 0, record.length, slot * record.length);
    }
  });
  await addToHistory(newRecord(TYPE.dead, pid, { line, id, user: '' }));
}

export function countUsers(): number {
  try {
    return recordsIn(readFileSync(UTMP)).filter((record) => typeOf(record) === TYPE.user).length;
  } catch {
    return 0;
  }
}
