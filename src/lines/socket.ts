// What the lines that are a socket have in common.
import { once } from 'node:events';
import { connect, Socket, type OnReadOpts, type TcpNetConnectOpts } from 'node:net';
import type { Duplex, DuplexOptions } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeSystemError } from '../config/diagnostic';
import type { Line, LineEvents } from '../mux/line';
import { unacknowledgedBytes } from '../os/dead-peers';
import { within } from '../os/pacing';
import { descriptorOf, limitUnsent, stopReading } from '../os/sockets';
import { bytesRead, READ_BUFFER } from '../os/read-buffer';

const CONNECT_PATIENCE_MS = 10_000;
const LAST_WORDS_MS = 500;
// More input waits in the console's queue, where it can still be taken back.
const MAX_UNSENT = 2048;

/** The options of a socket whose `onData` gets bytes that are valid only during the call. */
function lineOptions(onData: (bytes: Buffer) => void): { onread: OnReadOpts } & DuplexOptions {
  const callback = (count: number): boolean => {
    onData(bytesRead(count));
    return true;
  };
  return { onread: { buffer: READ_BUFFER, callback }, writableHighWaterMark: MAX_UNSENT };
}

/** Errors begin with `name`. */
export async function dial(
  target: TcpNetConnectOpts,
  name: string,
  onData: (bytes: Buffer) => void,
  signal: AbortSignal,
): Promise<Socket> {
  const socket = connect({ ...target, ...lineOptions(onData) });
  socket.on('error', () => {});
  try {
    if (await within(CONNECT_PATIENCE_MS, once(socket, 'connect', { signal }), false))
      return socket;
    throw new Error(`no answer in ${CONNECT_PATIENCE_MS / 1000} s`);
  } catch (error) {
    socket.destroy();
    throw new Error(`${name}: ${describeSystemError(error)}`, { cause: error });
  }
}

/** The parts of a line that are the same for any stream. Reading is the caller's to arrange. */
export function streamLine(
  stream: Duplex,
  name: string,
  events: LineEvents,
): Omit<Line, 'details'> {
  let reason = 'closed by the other end';
  stream.on('error', (error) => (reason = describeSystemError(error)));
  stream.on('drain', events.drain);
  // Not left to `close`, which would wait for input that the other end may never take.
  stream.once('end', () => events.closed(`${name}: ${reason}`));
  stream.once('close', () => events.closed(`${name}: ${reason}`));
  return {
    write: (bytes) => stream.write(bytes),
    pause: () => void stream.pause(),
    resume: () => void stream.resume(),
    async close() {
      // Two turns of the event loop hold one round of reading, for what has come and is unread.
      stream.resume();
      await nextTurn();
      await nextTurn();
      if (stream.writable)
        await within(LAST_WORDS_MS, new Promise((resolve) => stream.end(resolve)), undefined);
      stream.destroy();
    },
  };
}

export interface SocketState {
  readonly fd: number;
}

export function lineSocket(fd: number, onData: (bytes: Buffer) => void): Socket {
  return new Socket({ fd, ...lineOptions(onData) });
}

/** For one of `dial` or `lineSocket`. `more` is what its protocol has to hand over. */
export function socketLine(
  socket: Socket,
  name: string,
  events: LineEvents,
  more?: () => object,
): Line {
  const fd = descriptorOf(socket);
  limitUnsent(socket, MAX_UNSENT);
  return {
    ...streamLine(socket, name, events),
    details: { fd },
    handOver: {
      stop: () => stopReading(socket),
      pack: () => ({ state: { fd, ...more?.() }, fds: [fd] }),
    },
    unsent: () => socket.writableLength + unacknowledgedBytes(socket),
  };
}
