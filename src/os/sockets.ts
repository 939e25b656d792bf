// What the kernel knows about a connection, and how it is tuned.
import type { Server, Socket } from 'node:net';
import { writeSome } from './descriptor';
import { checked, native } from './libc';
import { bytesRead, READ_BUFFER } from './read-buffer';

export const getsockopt = native(
  'int getsockopt(int fd, int level, int name, void *value, void *size)',
);
const setsockopt = native('int setsockopt(int fd, int level, int name, void *value, uint32 size)');
const [SOL_SOCKET, SO_OOBINLINE, SO_PEERCRED] = [1, 10, 17];
const [IPPROTO_TCP, TCP_KEEPINTVL, TCP_KEEPCNT] = [6, 5, 6];

/** -1 once it is closed. Node has no public way to this. */
export function descriptorOf(socket: Socket | Server): number {
  const handle: unknown = Reflect.get(socket, '_handle');
  const fd: unknown = handle instanceof Object ? Reflect.get(handle, 'fd') : undefined;
  return typeof fd === 'number' ? fd : -1;
}

/**
 * For a socket that is connected. The result writes what the kernel takes right now, past Node's
 * stream; nothing if that would overtake or skip TLS. A failure is left for the stream to meet.
 */
export function writerAtOnce(socket: Socket): (bytes: Buffer) => number {
  if ('encrypted' in socket) return () => 0;
  // It is the socket's for as long as that is writable.
  const fd = descriptorOf(socket);
  return (bytes) =>
    socket.writable && socket.writableLength === 0 && socket.writableCorked === 0
      ? Math.max(0, writeSome(fd, bytes))
      : 0;
}

const keyOf = (socket: Socket, name: string): symbol | undefined =>
  Object.getOwnPropertySymbols(socket).find(({ description }) => description === name);

/**
 * Makes a flowing socket's `data` come past Node's readable stream, which costs more than all else
 * in a keystroke's echo. Node offers this as `onread`, but not for a socket that it has accepted.
 * It does nothing for TLS, or in a Node that is built otherwise. No TLS can be started afterwards.
 */
export function readAtOnce(socket: Socket): void {
  const [buffer, callback] = [keyOf(socket, 'kBuffer'), keyOf(socket, 'kBufferCb')];
  const handle: unknown = Reflect.get(socket, '_handle');
  const use: unknown = handle instanceof Object ? Reflect.get(handle, 'useUserBuffer') : undefined;
  if (!buffer || !callback || typeof use !== 'function') return;
  if ('encrypted' in socket || socket.readableLength > 0 || Reflect.get(socket, buffer)) return;
  Reflect.set(socket, buffer, READ_BUFFER);
  Reflect.set(socket, callback, (count: number) => {
    const copy = Buffer.allocUnsafe(count);
    copy.set(bytesRead(count));
    socket.emit('data', copy);
  });
  Reflect.apply(use, handle, [READ_BUFFER]);
}

/** For good, whatever Node's stream asks: what comes next stays in the kernel. */
export function stopReading(socket: Socket): void {
  const handle: unknown = Reflect.get(socket, '_handle');
  const stop: unknown = handle instanceof Object ? Reflect.get(handle, 'readStop') : undefined;
  if (!(handle instanceof Object) || typeof stop !== 'function') return;
  Reflect.apply(stop, handle, []);
  Reflect.set(handle, 'readStart', () => 0);
}

export interface PeerCredentials {
  readonly pid: number;
  readonly uid: number;
  readonly gid: number;
}

/** Who is at the other end of a Unix socket. */
export function peerCredentials(socket: Socket): PeerCredentials {
  const raw = Buffer.alloc(12);
  const size = Uint32Array.of(raw.length);
  checked('SO_PEERCRED', getsockopt(descriptorOf(socket), SOL_SOCKET, SO_PEERCRED, raw, size));
  return { pid: raw.readInt32LE(0), uid: raw.readUInt32LE(4), gid: raw.readUInt32LE(8) };
}

// A silent peer that has vanished is found out after 30 + 6 x 10 seconds.
const KEEPALIVE = { idleSeconds: 30, intervalSeconds: 10, probes: 6 };

/** Sends keystrokes at once, and notices a peer that vanishes without closing. */
export function tuneTcp(socket: Socket): void {
  socket.setNoDelay(true);
  socket.setKeepAlive(true, KEEPALIVE.idleSeconds * 1000);
  const fd = descriptorOf(socket);
  // Telnet's Synch marks a byte as urgent, and the kernel would take that one out of the stream.
  setsockopt(fd, SOL_SOCKET, SO_OOBINLINE, Int32Array.of(1), 4);
  setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, Int32Array.of(KEEPALIVE.intervalSeconds), 4);
  setsockopt(fd, IPPROTO_TCP, TCP_KEEPCNT, Int32Array.of(KEEPALIVE.probes), 4);
}

const [SO_SNDBUF, SO_RCVBUF, TCP_MAXSEG, TCP_NOTSENT_LOWAT] = [7, 8, 2, 25];
const ETHERNET_SEGMENT = 1460;

/**
 * For a listener: a sender then gets only about so far ahead of our reading. The sender's own buffer
 * grows with the size of a segment, which on loopback would make it megabytes.
 */
export function limitUnread(server: Server, bytes: number): void {
  const fd = descriptorOf(server);
  setsockopt(fd, SOL_SOCKET, SO_RCVBUF, Int32Array.of(bytes), 4);
  setsockopt(fd, IPPROTO_TCP, TCP_MAXSEG, Int32Array.of(ETHERNET_SEGMENT), 4);
}

/** The kernel would take megabytes for a peer that reads slowly. What is in flight does not count. */
export function limitUnsent(socket: Socket, bytes: number): void {
  const [level, name] = socket.remoteAddress
    ? [IPPROTO_TCP, TCP_NOTSENT_LOWAT]
    : [SOL_SOCKET, SO_SNDBUF];
  setsockopt(descriptorOf(socket), level, name, Int32Array.of(bytes), 4);
}
