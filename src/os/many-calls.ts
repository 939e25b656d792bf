// Reads or writes on many descriptors in one system call, through the kernel's io_submit.
import { address } from './koffi';
import { bind, native, nativeAsync } from './libc';

export const MOST_CALLS = 256;

const SYSCALLS: Partial<Record<string, { setup: number; submit: number; collect: number }>> = {
  x64: { setup: 206, submit: 209, collect: 208 },
  arm64: { setup: 0, submit: 2, collect: 4 },
  arm: { setup: 243, submit: 246, collect: 245 },
};
// struct iocb and struct io_event, in 32-bit words. Each begins with the call's index.
const REQUEST = { words: 16, opcode: 4, fd: 5, buffer: 6, length: 8 };
const EVENT = { words: 8, result: 4 };
const OPCODES = { read: 0, write: 1 };
const NO_WAIT = Buffer.alloc(16);
const POINTER_WORDS = process.arch === 'arm' ? 1 : 2;

const SUBMIT = 'long syscall(long number, uintptr_t context, long count, void *list)';
const COLLECT =
  'long syscall(long number, uintptr_t context, long least, long most, void *events, void *timeout)';
const setup = native('long syscall(long number, long count, void *context)');
const [submit, collect] = [nativeAsync(SUBMIT), nativeAsync(COLLECT)];

export const addressOf = (memory: ArrayBufferLike): number => Number(address(Buffer.from(memory)));

export class ManyCalls {
  /** The bytes that each call has moved: 0 also if it failed, or came after one that was refused. */
  readonly moved = new Int32Array(MOST_CALLS);
  readonly #requests = new Uint32Array(MOST_CALLS * REQUEST.words);
  readonly #list = new Uint32Array(MOST_CALLS * POINTER_WORDS);
  readonly #events = new Int32Array(MOST_CALLS * EVENT.words);
  readonly #submitNow = bind(SUBMIT);
  readonly #collectNow = bind(COLLECT);

  private constructor(
    private readonly syscalls: { submit: number; collect: number },
    private readonly context: bigint,
    opcode: number,
  ) {
    const first = addressOf(this.#requests.buffer);
    for (let index = 0; index < MOST_CALLS; index++) {
      const at = index * REQUEST.words;
      const pointer = first + at * Uint32Array.BYTES_PER_ELEMENT;
      this.#list.set([pointer, pointer / 2 ** 32].slice(0, POINTER_WORDS), index * POINTER_WORDS);
      this.#requests[at] = index;
      this.#requests[at + REQUEST.opcode] = opcode;
    }
  }

  /** Undefined where the kernel or a sandbox does not offer it. It lasts as long as the process. */
  static create(kind: keyof typeof OPCODES): ManyCalls | undefined {
    const syscalls = SYSCALLS[process.arch];
    const context = Buffer.alloc(8);
    if (!syscalls || setup(syscalls.setup, MOST_CALLS, context) < 0) return undefined;
    return new ManyCalls(syscalls, context.readBigUInt64LE(), OPCODES[kind]);
  }

  /** `bytes` is an address in memory. */
  prepare(index: number, fd: number, bytes: number, length: number): void {
    const requests = this.#requests;
    const at = index * REQUEST.words;
    this.moved[index] = 0;
    requests[at + REQUEST.fd] = fd;
    requests[at + REQUEST.buffer] = bytes;
    requests[at + REQUEST.buffer + 1] = bytes / 2 ** 32;
    requests[at + REQUEST.length] = length;
  }

  /** For descriptors that never block, whose calls have all ended when the kernel has taken them. */
  makeNow(count: number): void {
    this.#takeEnded(this.#submitNow(this.syscalls.submit, this.context, count, this.#list));
  }

  /** Off the main thread. */
  async make(count: number): Promise<void> {
    const { syscalls, context } = this;
    let running = await submit(syscalls.submit, context, count, this.#list);
    // Writes to the page cache have ended by now. Waiting fails only when a signal interrupts it.
    for (running -= this.#takeEnded(running); running > 0;)
      running -= this.#note(
        await collect(syscalls.collect, context, running, running, this.#events, null),
      );
  }

  #takeEnded(most: number): number {
    if (most <= 0) return 0;
    const { syscalls, context } = this;
    return this.#note(this.#collectNow(syscalls.collect, context, 0, most, this.#events, NO_WAIT));
  }

  /** Takes in so many events, and returns their count. */
  #note(ended: number): number {
    const events = this.#events;
    for (let at = 0; at < ended * EVENT.words; at += EVENT.words)
      this.moved[events[at] ?? 0] = Math.max(0, events[at + EVENT.result] ?? 0);
    return Math.max(0, ended);
  }
}
