// A two-way byte stream over a non-blocking descriptor: a tty or a pty's master. Node's own tty
// streams will not do: they block on a full pty, and report the end before the last bytes.
import { ByteQueue } from './byte-queue';
import { readSome, WOULD_BLOCK, writeSome } from './descriptor';
import { systemError } from './libc';
import { catchUp, HUNG_UP, READABLE, watch, WRITABLE } from './poller';
import { ONE_READ } from './read-ahead';
import { bytesRead, READ_BUFFER } from './read-buffer';

export interface ChannelEvents {
  /** The bytes are valid only during the call: copy what you keep. */
  readonly data: (bytes: Buffer) => void;
  /** Everything written has gone to the kernel, after a `write` that returned false. */
  drain(): void;
  /** After the last byte; the channel has stopped. A pty's master ends with EIO. */
  end(error?: NodeJS.ErrnoException): void;
}

// A tty gives at most 4095 bytes a read. After a read of about that size, more is likely waiting.
const LARGE_READ = 1024;

// A flood is gathered for a moment, which makes one write to each viewer out of many reads. One
// channel at a time has the buffer: with several floods, each finds much waiting at its turn anyway.
const FLOOD = { from: 4095, ms: 5, buffer: Buffer.allocUnsafeSlow(128 * 1024), taken: false };

export class Channel {
  readonly #unsent = new ByteQueue();
  readonly #data: ChannelEvents['data'];
  #interest = 0;
  #paused = false;
  /** Nobody takes what is written any more; the last bytes may still be there to read. */
  #broken = false;
  #stopped = false;
  #flood: { length: number; readonly timer: NodeJS.Timeout } | undefined;

  /** The descriptor stays the caller's: `stop` first, then close it. */
  constructor(
    readonly fd: number,
    private readonly events: ChannelEvents,
  ) {
    this.#data = events.data;
    this.#update();
  }

  /** Bytes written that the kernel has not taken yet. */
  get unsent(): number {
    return this.#unsent.length;
  }

  /** Takes all the bytes. False: send no more until `drain`, which after a hang-up never comes. */
  write(bytes: Uint8Array): boolean {
    if (this.#stopped || this.#broken) return false;
    let rest = bytes;
    if (this.#unsent.length === 0) {
      const count = writeSome(this.fd, bytes);
      if (count === bytes.length) return true;
      if (count < 0 && count !== WOULD_BLOCK) return this.#break();
      rest = bytes.subarray(Math.max(count, 0));
    }
    this.#unsent.push(rest);
    this.#update();
    return false;
  }

  discardUnsent(): void {
    if (this.#unsent.length === 0) return;
    this.#unsent.clear();
    this.#update();
    this.events.drain();
  }

  pause(): void {
    this.#paused = true;
    this.#update();
  }

  resume(): void {
    this.#paused = false;
    this.#update();
  }

  /** Delivers what can be read right now, paused or not, up to about what a tty can hold. */
  readRemaining(): void {
    catchUp(this);
    for (let reads = 0; reads < 64 && !this.#stopped && this.#read() > 0; reads++);
    this.#deliverFlood();
  }

  /** What has been read is delivered first. */
  stop(): void {
    catchUp(this);
    this.#deliverFlood();
    this.#stopped = true;
    this.#unsent.clear();
    this.#update();
  }

  /** As `stop`, for a descriptor that someone else goes on with. Gives what is still to be written. */
  abandon(): Buffer {
    const unsent = Buffer.concat(this.#unsent.pieces());
    this.stop();
    return unsent;
  }

  #update(): void {
    const interest = this.#stopped
      ? 0
      : (this.#paused ? 0 : READABLE) | (this.#unsent.length > 0 ? WRITABLE : 0);
    if (interest === this.#interest) return;
    watch(this.fd, interest, this);
    this.#interest = interest;
  }

  /** For the poller. */
  take(bytes: Buffer): void {
    if (this.#flood) this.#deliverFlood();
    this.#data(bytes);
    if (bytes.length === ONE_READ && this.#interest & READABLE) this.#read();
  }

  /** For the poller. */
  ready(events: number): void {
    if (events & HUNG_UP) this.#break();
    else if (events & WRITABLE) this.#flush();
    if (events & (READABLE | HUNG_UP) && this.#interest & READABLE) this.#read();
  }

  /** Waiting for room would spin. The owner hears of it through `end`, after the last byte. */
  #break(): false {
    this.#broken = true;
    this.#unsent.clear();
    this.#update();
    return false;
  }

  #flush(): void {
    while (this.#unsent.length > 0) {
      const count = writeSome(this.fd, this.#unsent.peek());
      if (count === WOULD_BLOCK || count === 0) return;
      if (count < 0) return void this.#break();
      this.#unsent.drop(count);
    }
    this.#update();
    this.events.drain();
  }

  /** Returns how much it has read. */
  #read(): number {
    const flood = this.#flood;
    const room = flood ? FLOOD.buffer.subarray(flood.length) : READ_BUFFER;
    let total = readSome(this.fd, room);
    if (total === WOULD_BLOCK) return 0;
    if (total <= 0) {
      this.stop();
      this.events.end(total < 0 ? systemError('read', -total) : undefined);
      return 0;
    }
    for (let count = total; count >= LARGE_READ && total < room.length;) {
      count = readSome(this.fd, room.subarray(total));
      if (count > 0) total += count;
    }
    if (flood) {
      flood.length += total;
      if (flood.length === FLOOD.buffer.length) this.#deliverFlood();
    } else if (total >= FLOOD.from && !FLOOD.taken) {
      FLOOD.taken = true;
      const timer = setTimeout(() => this.#deliverFlood(), FLOOD.ms);
      this.#flood = { length: room.copy(FLOOD.buffer, 0, 0, total), timer };
    } else {
      this.#data(bytesRead(total));
    }
    return total;
  }

  #deliverFlood(): void {
    if (!this.#flood) return;
    const { length, timer } = this.#flood;
    clearTimeout(timer);
    this.#flood = undefined;
    try {
      this.#data(FLOOD.buffer.subarray(0, length));
    } finally {
      FLOOD.taken = false;
    }
  }
}
