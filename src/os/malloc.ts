// Settings of the C library's allocator.
import { native } from './libc';

const mallopt = native('int mallopt(int parameter, int value)');
const M_ARENA_MAX = -8;

/** glibc gives each thread a heap of its own, and each keeps its high-water mark. */
export function useOneMallocArena(): void {
  try {
    mallopt(M_ARENA_MAX, 1);
  } catch {
    // Other C libraries have neither the call nor the habit.
  }
}
