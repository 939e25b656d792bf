// Keeps memory that is no longer used from staying with the process.
import { address } from './koffi';
import { native } from './libc';

const mallopt = native('int mallopt(int parameter, int value)');
const trim = native('int malloc_trim(size_t spare)');
const madvise = native('int madvise(uintptr_t start, size_t length, int advice)');
const MADV_DONTNEED = 4;
const LARGEST_PAGE = 64 * 1024;
const [M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX] = [-1, -3, -8];

/**
 * glibc gives each thread a heap of its own, and lets each keep more once a large block has been
 * freed. V8's four compiler threads have theirs before we run, and would keep 5 MiB between them.
 */
export function keepMallocSmall(): void {
  try {
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_TRIM_THRESHOLD, 128 * 1024);
    mallopt(M_MMAP_THRESHOLD, 1024 * 1024);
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
