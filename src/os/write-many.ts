// Writes to many files in one trip off the main thread. Handing a write to a thread costs several
// times as much as the write; the kernel's io_submit takes a whole list in one call.
import { constants } from 'node:os';
import { address } from './koffi';
import { native, nativeAsync } from './libc';

export interface Write {
  /** Opened for appending. */
  readonly fd: number;
  readonly bytes: Buffer;
  readonly length: number;
}

export const MAX_WRITES = 1024;

const SYSCALLS: Partial<Record<string, { setup: number; submit: number; collect: number }>> = {
  x64: { setup: 206, submit: 209, collect: 208 },
  arm64: { setup: 0, submit: 2, collect: 4 },
  arm: { setup: 243, submit: 246, collect: 245 },
};
const IOCB = { size: 64, opcode: 16, fd: 20, buffer: 24, length: 32 };
const EVENT = { size: 32, result: 16 };
const WRITE = 1;
const POINTER_BYTES = process.arch === 'arm' ? 4 : 8;

const setup = native('long syscall(long number, long count, void *context)');
const submit = nativeAsync('long syscall(long number, uintptr_t context, long count, void *list)');
const collect = nativeAsync(
  'long syscall(long number, uintptr_t context, long least, long most, void *events, void *timeout)',
);

export class BatchWriter {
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
  static create(): BatchWriter | undefined {
    const syscalls = SYSCALLS[process.arch];
    const context = Buffer.alloc(8);
    if (!syscalls || setup(syscalls.setup, MAX_WRITES, context) < 0) return undefined;
    return new BatchWriter(syscalls, context.readBigUInt64LE());
  }

  /** One call at a time. For each write: the count written, or minus errno. */
  async write(writes: readonly Write[]): Promise<number[]> {
    const { syscalls, context } = this;
    const requests = new DataView(this.#requests.buffer, this.#requests.byteOffset);
    writes.forEach(({ fd, bytes, length }, index) => {
      requests.setUint32(index * IOCB.size + IOCB.fd, fd, true);
      requests.setBigUint64(index * IOCB.size + IOCB.buffer, address(bytes), true);
      requests.setUint32(index * IOCB.size + IOCB.length, length, true);
    });
    let running = await submit(syscalls.submit, context, writes.length, this.#list);
    const results = writes.map(() => -constants.errno.ECANCELED);
    while (running > 0) {
      // It fails only when a signal interrupts it.
      const count = await collect(syscalls.collect, context, running, running, this.#events, null);
      for (let at = 0; at < count * EVENT.size; at += EVENT.size, running--) {
        results[this.#events.readUInt32LE(at)] = this.#events.readInt32LE(at + EVENT.result);
      }
    }
    return results;
  }
}
