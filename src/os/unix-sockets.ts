// Connects and listens on Unix sockets. Node would look the path up on the main thread.
import { closeSync } from 'node:fs';
import { chmod, lstat, unlink } from 'node:fs/promises';
import { checked, errno, errorCode, native, nativeAsync, systemError } from './libc';
import { onMount } from './mounts';

const socket = native('int socket(int domain, int type, int protocol)');
const outcome = (result: number): number => (result < 0 ? errno() : 0);
const CALLS = {
  connect: nativeAsync('int connect(int fd, const void *address, uint32 size)', outcome),
  bind: nativeAsync('int bind(int fd, const void *address, uint32 size)', outcome),
};
const AF_UNIX = 1;
const STREAM_NONBLOCK_CLOEXEC = 1 | 0x800 | 0x80000;
// The kernel's limit. Node would cut a longer path short and use that instead.
const MAX_SOCKET_PATH = 107;

function checkSocketPath(path: string): void {
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return;
  throw new Error(`a socket's path can have at most ${MAX_SOCKET_PATH} bytes`);
}

async function socketAt(path: string, call: keyof typeof CALLS): Promise<number> {
  checkSocketPath(path);
  const address = Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(path)]);
  const fd = checked('socket', socket(AF_UNIX, STREAM_NONBLOCK_CLOEXEC, 0));
  const failure = await CALLS[call](fd, address, address.length);
  if (!failure) return fd;
  closeSync(fd);
  throw systemError(call, failure);
}

/** Gives the descriptor of the connection. */
export function connectToPath(path: string): Promise<number> {
  return onMount(path, () => socketAt(path, 'connect'), { discard: closeSync });
}

/** Removes a socket that a killed server left. Anything alive, or not a socket, stays. */
async function removeStaleSocket(path: string): Promise<void> {
  const stat = await lstat(path).catch(() => undefined);
  if (!stat) return;
  if (!stat.isSocket()) throw new Error('something that is not a socket is in the way');
  await socketAt(path, 'connect').then(closeSync, (error: unknown) =>
    errorCode(error) === 'ECONNREFUSED' ? unlink(path) : undefined,
  );
}

/**
 * Gives a descriptor to listen on. Every user who can reach the folder may connect; the server then
 * asks the kernel who it is.
 */
export function bindToPath(path: string): Promise<number> {
  const bind = async (): Promise<number> => {
    await removeStaleSocket(path);
    const fd = await socketAt(path, 'bind');
    await chmod(path, 0o666).catch((error: unknown) => (closeSync(fd), Promise.reject(error)));
    return fd;
  };
  return onMount(path, bind, { discard: closeSync });
}
