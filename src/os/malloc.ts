// Keeps memory that is no longer used from staying with the process.
import { address } from './koffi';
import { native } from './libc';

const mallopt = native('int mallopt(int parameter, int value)');
const trim = native('int malloc_trim(size_t spare)');
const madvise = native('int madvise(uintptr_t start, size_t length, int advice)');
const MADV_DONTNEED = 4;
const LARGEST_PAGE = 64 * 1024;
const M_ARENA_MAX = -8;

/** glibc gives each thread a heap of its own, and each keeps its high-water mark. */
export function useOneMallocArena(): void {
  try {
    mallopt(M_ARENA_MAX, 1);
  } catch {
    // Other C libraries have neither the call nor the habit.
  }
}

/** Gives freed memory back to the system. */
export function trimMalloc(): void {
  try {
    trim(0);
  } catch {
    // As above.
  }
}

/** The buffer takes no memory until it is written again, and loses what it holds. */
export function releasePages(buffer: Buffer): void {
  const start = address(buffer);
  const skip = LARGEST_PAGE - Number(start % BigInt(LARGEST_PAGE));
  const length = Math.floor((buffer.length - skip) / LARGEST_PAGE) * LARGEST_PAGE;
  if (length > 0) madvise(start + BigInt(skip), length, MADV_DONTNEED);
}
