// Sets Node up for a server that holds many quiet connections.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { useOneMallocArena } from '../os/malloc';
import { holdOwnPrograms } from '../os/own-programs';

// Name look-ups may take half of these; logs, accounts and passwords each have a smaller share.
const POOL_THREADS = 32;

const SETTLED_MS = 1000;

/** A server that only passes bytes on makes too little garbage for V8 to clear up after the start. */
function releaseMemory(): void {
  setFlagsFromString('--expose-gc');
  setFlagsFromString('--compact-on-every-full-gc');
  const collect: unknown = runInNewContext('gc');
  if (typeof collect === 'function') collect();
  setFlagsFromString('--no-compact-on-every-full-gc');
}

/** To be called before anything else; its result, once the consoles have been opened. */
export function tuneRuntime(): () => void {
  process.env.UV_THREADPOOL_SIZE ??= String(POOL_THREADS);
  useOneMallocArena();
  holdOwnPrograms();
  // V8 takes the start for a busy time. It would grow its young generation by 30 MiB for good,
  // and spend a fifth of the start on optimising code that never runs again.
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--no-turbofan');
  return () => {
    setFlagsFromString('--turbofan');
    setTimeout(releaseMemory, SETTLED_MS).unref();
  };
}
