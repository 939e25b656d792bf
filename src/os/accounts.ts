// The system's users and groups. Look-ups run off the main thread, since they may ask the network.
import { decode, struct, sizeof, type TypeObject } from './koffi';
import { constants } from 'node:os';
import { nativeAsync, systemError } from './libc';
import { Lane } from './pacing';

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
  readonly shell: string;
}

export interface Group {
  readonly name: string;
  readonly gid: number;
}

// prettier-ignore
const PASSWD = struct({
  name: 'char *', password: 'void *', uid: 'uint32', gid: 'uint32', gecos: 'void *', home: 'char *', shell: 'char *',
});
const GROUP = struct({ name: 'char *', password: 'void *', gid: 'uint32', members: 'void *' });

const REST = 'void *record, void *strings, size_t size, void *found';
const userByName = nativeAsync(`int getpwnam_r(const char *name, ${REST})`);
const userById = nativeAsync(`int getpwuid_r(uint32 uid, ${REST})`);
const groupByName = nativeAsync(`int getgrnam_r(const char *name, ${REST})`);
const groupById = nativeAsync(`int getgrgid_r(uint32 gid, ${REST})`);
const groupList = nativeAsync(
  'int getgrouplist(const char *user, uint32 gid, void *gids, void *count)',
);

const MAX_RECORD_BYTES = 16 * 1024 * 1024;
const MAX_ID = 0xfffffffe;
const lane = new Lane(4);

async function lookUp<Record>(
  find: typeof userByName,
  key: string | number,
  type: TypeObject,
): Promise<Record | undefined> {
  // C would read a name only up to its NUL, and a number only modulo 2^32: as someone else's.
  if (typeof key === 'string' ? key.includes('\0') : key > MAX_ID) return undefined;
  for (let size = 4096; ; size *= 8) {
    // One buffer holds the record and the strings that it points to, so both live as long.
    const memory = Buffer.alloc(sizeof(type) + size);
    const found = Buffer.alloc(8);
    const strings = memory.subarray(sizeof(type));
    const status = await lane.run(() => find(key, memory, strings, size, found));
    if (status === constants.errno.ERANGE && size < MAX_RECORD_BYTES) continue;
    if (status !== 0 && status !== constants.errno.ENOENT)
      throw systemError('account look-up', status);
    return found.readBigUInt64LE() === 0n ? undefined : decode(memory, type);
  }
}

/** Undefined if there is none; throws if the system cannot tell. */
export async function findUser(key: string | number): Promise<Account | undefined> {
  const user = await lookUp<Account>(typeof key === 'string' ? userByName : userById, key, PASSWD);
  return (
    user && { name: user.name, uid: user.uid, gid: user.gid, home: user.home, shell: user.shell }
  );
}

export async function findGroup(key: string | number): Promise<Group | undefined> {
  const group = await lookUp<Group>(typeof key === 'string' ? groupByName : groupById, key, GROUP);
  return group && { name: group.name, gid: group.gid };
}

/** Every group that the user is in, the primary one included. */
export async function groupIdsOf(user: Account): Promise<number[]> {
  const count = Int32Array.of(64);
  for (;;) {
    const gids = new Uint32Array(count[0] ?? 0);
    const result = await lane.run(() => groupList(user.name, user.gid, gids, count));
    if (result >= 0) return [...gids.subarray(0, count[0])];
    if ((count[0] ?? 0) <= gids.length) throw new Error(`cannot list the groups of ${user.name}`);
  }
}
