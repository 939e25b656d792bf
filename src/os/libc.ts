// The way into the C library: functions bound on first use, and errno turned into errors.
import type { LibraryHandle } from 'koffi';
import { getSystemErrorMap } from 'node:util';
import { errno, load } from './koffi';

export { errno };

/** What koffi can hand to C. A `Buffer` goes as a pointer to its bytes. */
export type NativeArgument = number | bigint | string | null | object;

let library: LibraryHandle | undefined;

/** Binds now. Most callers want `native`, which costs nothing at start-up. */
export function bind(prototype: string): ReturnType<LibraryHandle['func']> {
  library ??= load(null);
  return library.func(prototype);
}

export function native<Result = number>(prototype: string): (...args: NativeArgument[]) => Result {
  let call: ((...args: NativeArgument[]) => Result) | undefined;
  return (...args) => (call ??= bind(prototype))(...args);
}

/**
 * For calls that may block. Each holds one of Node's pool threads while it runs.
 * `conclude` sees the result while `errno` is still that of the call.
 */
export function nativeAsync<Result = number>(
  prototype: string,
  conclude = (result: Result): Result => result,
): (...args: NativeArgument[]) => Promise<Result> {
  let call: ReturnType<typeof bind> | undefined;
  return (...args) =>
    new Promise((resolve, reject) => {
      (call ??= bind(prototype)).async(...args, (error: unknown, result: Result) =>
        error ? reject(error) : resolve(conclude(result)),
      );
    });
}

// Node builds this anew for each call.
let systemErrors: ReturnType<typeof getSystemErrorMap> | undefined;

/** An error shaped like Node's own, from the errno that the last native call left. */
export function systemError(syscall: string, number = errno()): NodeJS.ErrnoException {
  systemErrors ??= getSystemErrorMap();
  const [code, text] = systemErrors.get(-number) ?? [`E${number}`, `error ${number}`];
  return Object.assign(new Error(`${syscall}: ${text}`), { errno: -number, code, syscall });
}

/** Passes a call's result on, or throws if it is negative. */
export function checked(syscall: string, result: number): number {
  if (result < 0) throw systemError(syscall);
  return result;
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

// Structure layouts and ioctl numbers in src/os are those that these three share.
const KNOWN_PROCESSORS: readonly string[] = ['x64', 'arm64', 'arm'];

export function requireKnownProcessor(processor: string = process.arch): void {
  if (KNOWN_PROCESSORS.includes(processor)) return;
  const message = `terminal lines are supported on x86-64, arm64 and 32-bit arm, not on ${processor}`;
  throw Object.assign(new Error(message), { exitCode: 1 });
}

const ioctlPointer = native('int ioctl(int fd, unsigned long request, void *argument)');
const ioctlNumber = native('int ioctl(int fd, unsigned long request, long argument)');

/** Throws on failure; `name` goes into the error. */
export function ioctl(
  name: string,
  fd: number,
  request: number,
  argument: Buffer | number = 0,
): number {
  requireKnownProcessor();
  return checked(
    name,
    (typeof argument === 'number' ? ioctlNumber : ioctlPointer)(fd, request, argument),
  );
}

/** For the ioctls that answer with one integer. */
export function ioctlQuery(name: string, fd: number, request: number): number {
  const answer = Buffer.alloc(4);
  ioctl(name, fd, request, answer);
  return answer.readInt32LE();
}

/** As `ioctlQuery`, where a refusal is an answer too. An exception would cost a getty a millisecond. */
export function ioctlIfKnown(fd: number, request: number): number | undefined {
  requireKnownProcessor();
  const answer = Buffer.alloc(4);
  return ioctlPointer(fd, request, answer) < 0 ? undefined : answer.readInt32LE();
}
