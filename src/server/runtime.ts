// Sets Node up for a server that holds many quiet connections.
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { keepMallocSmall, trimMalloc } from '../os/malloc';
import { holdOwnPrograms } from '../os/own-programs';
import { inlineLess, keepYoungGenerationSmall } from '../os/v8-tuning';

// Name look-ups may take half of these; logs, accounts and passwords each have a smaller share.
const POOL_THREADS = 32;

const LARGE_SITE = 100;
// A full collection stops every console, for about 60 ms a thousand.
const MOST_FOR_A_COLLECTION = 1500;
// Consoles and logs go on opening after the start. That is over when little time is being used.
const SETTLED = { lookMs: 100, busyMs: 10 };
// Busy lines never let it settle, and must not go without the optimiser for long.
const PATIENCE_MS = { optimiser: 500, collection: 5000 };

async function settled(patienceMs: number): Promise<void> {
  for (const end = performance.now() + patienceMs; performance.now() < end;) {
    const before = process.cpuUsage();
    await sleep(SETTLED.lookMs, undefined, { ref: false });
    const { user, system } = process.cpuUsage(before);
    if (user + system < SETTLED.busyMs * 1000) break;
  }
}

/** A server that only passes bytes on makes too little garbage for V8 to clear up after the start. */
function releaseMemory(): void {
  setFlagsFromString('--expose-gc');
  setFlagsFromString('--compact-on-every-full-gc');
  const collect: unknown = runInNewContext('gc');
  if (typeof collect === 'function') collect();
  setFlagsFromString('--no-compact-on-every-full-gc');
  trimMalloc();
}

/** To be called before anything else; its result, once the consoles have been opened. */
export function tuneRuntime(): (consoles: number, hasGettys: boolean) => Promise<void> {
  process.env.UV_THREADPOOL_SIZE ??= String(POOL_THREADS);
  keepMallocSmall();
  holdOwnPrograms();
  keepYoungGenerationSmall();
  inlineLess();
  // V8 would spend a fifth of the start on optimising code that never runs again.
  setFlagsFromString('--no-turbofan');
  return async (consoles, hasGettys) => {
    if (consoles >= LARGE_SITE) await settled(PATIENCE_MS.optimiser);
    setFlagsFromString('--turbofan');
    if ((consoles < LARGE_SITE && !hasGettys) || consoles > MOST_FOR_A_COLLECTION) return;
    await settled(PATIENCE_MS.collection);
    releaseMemory();
  };
}
