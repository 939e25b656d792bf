// Signal settings that Node has no words for: really ignoring one, and putting all back.
import { constants } from 'node:os';
import { native, requireKnownProcessor } from './libc';

const setHandler = native('long signal(int number, long handler)');
const syscall = native(
  'long syscall(long number, long first, void *second, void *third, long size)',
);
const setMask = native('int sigprocmask(int how, const void *mask, void *old)');

const SIG_IGN = 1;
const SIG_SETMASK = 2;
const SIGNAL_COUNT = 64;
const SYS_RT_SIGACTION: Readonly<Record<string, number>> = { x64: 13, arm64: 134, arm: 174 };

/** Holds until Node is given a listener for it. */
export function ignoreSignal(name: NodeJS.Signals): void {
  setHandler(constants.signals[name], SIG_IGN);
}

/** Leaves no signal ignored or blocked, both of which a program inherits through exec. */
export function resetSignals(): void {
  requireKnownProcessor();
  // Zeros are the default action and the empty set in every layout.
  const zeros = Buffer.alloc(128);
  for (let number = 1; number <= SIGNAL_COUNT; number++) {
    // libc refuses to touch 32 and 33, though its posix_spawn leaves them ignored.
    syscall(SYS_RT_SIGACTION[process.arch] ?? -1, number, zeros, null, SIGNAL_COUNT / 8);
  }
  setMask(SIG_SETMASK, zeros, null);
}
