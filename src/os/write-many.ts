// Writes to many files in one trip off the main thread. Handing a write to a thread costs several
// times as much as the write; the kernel's io_submit takes a whole list in one call.
import { address } from './koffi';
import { native, nativeAsync } from './libc';
import { releasePages } from './malloc';

const MAX_WRITES = 256;
// After a stall, a batch must take as much as a turn of the event loop reads, or it never catches up.
// Only what is used takes memory. A batch counts as full while a large write would still fit.
const SLAB = { size: 16 * 1024 * 1024, usual: 2 * 1024 * 1024, spare: 1024 * 1024 };

const SYSCALLS: Partial<Record<string, { setup: number; submit: number; collect: number }>> = {
  x64: { setup: 206, submit: 209, collect: 208 },
  arm64: { setup: 0, submit: 2, collect: 4 },
  arm: { setup: 243, submit: 246, collect: 245 },
};
const IOCB = { size: 64, opcode: 16, fd: 20, buffer: 24, length: 32 };
const EVENT = { size: 32, result: 16 };
const WRITE = 1;
const NO_WAIT = Buffer.alloc(16);
const POINTER_BYTES = process.arch === 'arm' ? 4 : 8;

const setup = native('long syscall(long number, long count, void *context)');
const submit = nativeAsync('long syscall(long number, uintptr_t context, long count, void *list)');
const COLLECT =
  'long syscall(long number, uintptr_t context, long least, long most, void *events, void *timeout)';
const [collectNow, collect] = [native(COLLECT), nativeAsync(COLLECT)];

export class WriteBatch {
  /** The bytes of all writes, one after the other. */
  #slab: Buffer = Buffer.alloc(0);
  #isSwollen = false;
  #used = 0;
  #count = 0;
  readonly #fds = new Int32Array(MAX_WRITES);
  readonly #starts = new Int32Array(MAX_WRITES + 1);
  readonly #written = new Int32Array(MAX_WRITES);
  readonly #requests = Buffer.alloc(MAX_WRITES * IOCB.size);
  readonly #list = Buffer.alloc(MAX_WRITES * POINTER_BYTES);
  readonly #events = Buffer.alloc(MAX_WRITES * EVENT.size);

  private constructor(
    private readonly syscalls: { submit: number; collect: number },
    private readonly context: bigint,
  ) {
    const first = address(this.#requests);
    for (let index = 0; index < MAX_WRITES; index++) {
      const request = first + BigInt(index * IOCB.size);
      if (POINTER_BYTES === 8) this.#list.writeBigUInt64LE(request, index * 8);
      else this.#list.writeUInt32LE(Number(request), index * 4);
      this.#requests.writeUInt32LE(index, index * IOCB.size);
      this.#requests.writeUInt16LE(WRITE, index * IOCB.size + IOCB.opcode);
    }
  }

  /** Undefined where the kernel or a sandbox does not offer it. It lasts as long as the process. */
  static create(): WriteBatch | undefined {
    const syscalls = SYSCALLS[process.arch];
    const context = Buffer.alloc(8);
    if (!syscalls || setup(syscalls.setup, MAX_WRITES, context) < 0) return undefined;
    return new WriteBatch(syscalls, context.readBigUInt64LE());
  }

  get room(): number {
    return SLAB.size - this.#used;
  }

  get isFull(): boolean {
    return this.#count === MAX_WRITES || this.room < SLAB.spare;
  }

  /** Starts the next write, to a file that is open for appending. */
  begin(fd: number): void {
    if (this.#slab.length === 0) this.#slab = Buffer.allocUnsafeSlow(SLAB.size);
    this.#fds[this.#count] = fd;
    this.#starts[this.#count++] = this.#used;
  }

  /** Copies bytes to the end of that write. False if they do not fit. */
  add(bytes: Uint8Array): boolean {
    if (bytes.length > this.room) return false;
    this.#slab.set(bytes, this.#used);
    this.#used += bytes.length;
    return true;
  }

  /** Tells `wrote` of each write in turn, with any bytes left over, and leaves the batch empty. */
  async write(wrote: (index: number, count: number, rest?: Buffer) => void): Promise<void> {
    const count = this.#count;
    this.#starts[count] = this.#used;
    this.#written.fill(0);
    // What was not submitted is left over, like what failed.
    if (count > 0) await this.#submit().catch(() => {});
    if (this.#isSwollen && this.#used < SLAB.usual) releasePages(this.#slab.subarray(SLAB.usual));
    this.#isSwollen = this.#used >= SLAB.usual;
    this.#count = this.#used = 0;
    for (let index = 0; index < count; index++) {
      const written = this.#written[index] ?? 0;
      const [from, to] = [(this.#starts[index] ?? 0) + written, this.#starts[index + 1] ?? 0];
      wrote(index, written, from < to ? this.#slab.subarray(from, to) : undefined);
    }
  }

  async #submit(): Promise<void> {
    const { syscalls, context } = this;
    const requests = new DataView(this.#requests.buffer, this.#requests.byteOffset);
    const events = new DataView(this.#events.buffer, this.#events.byteOffset);
    const slab = address(this.#slab);
    for (let index = 0, at = 0; index < this.#count; index++, at += IOCB.size) {
      const start = this.#starts[index] ?? 0;
      requests.setUint32(at + IOCB.fd, this.#fds[index] ?? -1, true);
      requests.setBigUint64(at + IOCB.buffer, slab + BigInt(start), true);
      requests.setUint32(at + IOCB.length, (this.#starts[index + 1] ?? 0) - start, true);
    }
    let running = await submit(syscalls.submit, context, this.#count, this.#list);
    // Writes to the page cache have ended by now. Waiting fails only when a signal interrupts it.
    let ended =
      running > 0 ? collectNow(syscalls.collect, context, 0, running, this.#events, NO_WAIT) : 0;
    while (running > 0) {
      for (let at = 0; at < ended * EVENT.size; at += EVENT.size, running--)
        this.#written[events.getUint32(at, true)] = Math.max(
          0,
          events.getInt32(at + EVENT.result, true),
        );
      if (running > 0)
        ended = await collect(syscalls.collect, context, running, running, this.#events, null);
    }
  }
}
