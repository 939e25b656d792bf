// The line as getty sees it, and the real thing behind that: a terminal's non-blocking descriptor.
import { constants } from 'node:os';
import { readSome, WOULD_BLOCK, writeSome } from '../os/descriptor';
import { errorCode, systemError } from '../os/libc';
import { READABLE, whenReady, WRITABLE } from '../os/poller';
import * as termios from '../os/termios';
import { CC, LFLAG, type Termios } from '../os/termios-flags';
import type { ChatStream } from './chat';

/** The other end has gone: carrier is lost, the adapter is unplugged, or the pty is closed. */
export class HungUp extends Error {
  constructor() {
    super('the line hung up');
  }
}

/** Apart from `read`, which gives undefined, a call on a line that has hung up throws `HungUp`. */
export interface Terminal extends ChatStream {
  modes(): Termios;
  setModes(modes: Termios): void;
  flush(queue: termios.Queue): void;
  /** Waits until the output has left, or has stopped moving. */
  drain(signal: AbortSignal): Promise<void>;
  /** Undefined on a line without modem signals. */
  carrier(): boolean | undefined;
  /** Does nothing on a line without modem signals. */
  setDtr(on: boolean): void;
  setSize(size: termios.WindowSize): void;
  /** Waits until there is input or a hang-up, and reads nothing. */
  awaitInput(signal: AbortSignal): Promise<void>;
}

// A flood on one line must not keep timers, signals and other lines waiting.
const READS_PER_TURN = 256;
// At 50 baud a UART takes its next 16 bytes after about three seconds.
const STALL_MS = 4000;

function hangUpOr(error: unknown): unknown {
  return errorCode(error) === 'EIO' ? new HungUp() : error;
}

function guarded<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw hangUpOr(error);
  }
}

const ONE_BYTE = Buffer.alloc(1);

/** Reads only what it is asked for: whatever follows a name belongs to login. */
export class Tty implements Terminal {
  #reads = 0;
  #modes: Termios | undefined;

  /** The descriptor stays the caller's. */
  constructor(readonly fd: number) {}

  async read(signal: AbortSignal): Promise<number | undefined> {
    if (++this.#reads % READS_PER_TURN === 0) await new Promise(setImmediate);
    for (;;) {
      signal.throwIfAborted();
      const count = readSome(this.fd, ONE_BYTE);
      if (count !== WOULD_BLOCK) return count > 0 ? ONE_BYTE[0] : this.#endOfFileKey(count);
      await whenReady(this.fd, READABLE, signal);
    }
  }

  /** Exact modes may be canonical, where the end-of-file key reads just as a hang-up does. */
  #endOfFileKey(count: number): number | undefined {
    try {
      const { lflag, cc } = termios.getTermios(this.fd);
      return count === 0 && lflag & LFLAG.ICANON ? cc[CC.VEOF] : undefined;
    } catch {
      // A line that has hung up answers no questions.
      return undefined;
    }
  }

  async write(bytes: Buffer, signal: AbortSignal): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      signal.throwIfAborted();
      const count = writeSome(this.fd, bytes.subarray(done));
      if (count > 0) done += count;
      else if (count === 0 || count === WOULD_BLOCK) await whenReady(this.fd, WRITABLE, signal);
      else throw count === -constants.errno.EIO ? new HungUp() : systemError('write', -count);
    }
  }

  /** What the driver made of the last `setModes`. */
  modes(): Termios {
    return (this.#modes ??= guarded(() => termios.getTermios(this.fd)));
  }

  setModes(modes: Termios): void {
    this.#modes = undefined;
    guarded(() => termios.setTermios(this.fd, modes));
  }

  flush(queue: termios.Queue): void {
    guarded(() => termios.flushQueue(this.fd, queue));
  }

  async drain(signal: AbortSignal): Promise<void> {
    try {
      await termios.drainOutput(this.fd, STALL_MS, signal);
    } catch (error) {
      throw signal.aborted ? signal.reason : hangUpOr(error);
    }
  }

  carrier(): boolean | undefined {
    const lines = termios.getModemLines(this.fd);
    // A line that has hung up refuses that question too, and must not pass for one without signals.
    if (!lines) guarded(() => termios.unsentBytes(this.fd));
    return lines?.dcd;
  }

  setDtr(on: boolean): void {
    if (termios.getModemLines(this.fd)) guarded(() => termios.setModemLine(this.fd, 'dtr', on));
  }

  setSize(size: termios.WindowSize): void {
    guarded(() => termios.setWindowSize(this.fd, size));
  }

  async awaitInput(signal: AbortSignal): Promise<void> {
    await whenReady(this.fd, READABLE, signal);
  }
}

/** The next byte. */
export async function readByte(terminal: Terminal, signal: AbortSignal): Promise<number> {
  const byte = await terminal.read(signal);
  if (byte === undefined) throw new HungUp();
  return byte;
}
