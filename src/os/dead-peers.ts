// Finds the vanished TCP peers that keepalive misses: while sent data is unacknowledged, the kernel
// tries for a quarter of an hour. TCP_USER_TIMEOUT would also end a peer that is merely slow.
import type { Socket } from 'node:net';
import { ioctlQuery } from './libc';
import { descriptorOf, getsockopt } from './sockets';

const [IPPROTO_TCP, TCP_INFO] = [6, 11];
const SIOCOUTQ = 0x5411;
// Offsets in struct tcp_info.
const INFO = { size: 64, retransmits: 2, probes: 3, msSinceAck: 56 };

export interface PeerPatience {
  readonly silenceMs: number;
  readonly lookEveryMs: number;
}

// As long as keepalive takes.
const PATIENCE: PeerPatience = { silenceMs: 90_000, lookEveryMs: 15_000 };
// A slow reader is probed only every two minutes, so one or two lost probes prove nothing.
const UNANSWERED = 3;

function hasVanished(socket: Socket, silenceMs: number): boolean {
  const info = Buffer.alloc(INFO.size);
  if (getsockopt(descriptorOf(socket), IPPROTO_TCP, TCP_INFO, info, Uint32Array.of(INFO.size)) < 0)
    return false;
  const unanswered = Math.max(info.readUInt8(INFO.retransmits), info.readUInt8(INFO.probes));
  return unanswered >= UNANSWERED && info.readUInt32LE(INFO.msSinceAck) >= silenceMs;
}

/** A peer that has closed acknowledges nothing more. Infinite once the socket has failed. */
export function unacknowledgedBytes(socket: Socket): number {
  if (socket.destroyed || socket.errored) return Infinity;
  return ioctlQuery('SIOCOUTQ', descriptorOf(socket), SIOCOUTQ);
}

/** Destroys the socket, with an error that says why, once its peer is gone. */
export function dropWhenVanished(socket: Socket, patience = PATIENCE): void {
  const timer = setInterval(() => {
    if (hasVanished(socket, patience.silenceMs))
      socket.destroy(new Error('the other end no longer answers'));
  }, patience.lookEveryMs).unref();
  socket.once('close', () => clearInterval(timer));
}
