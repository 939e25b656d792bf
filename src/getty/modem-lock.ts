// `ul`: getty holds a modem's UUCP lock only while it talks to it, so that others can dial out.
import { whenPathChanges } from '../os/changes';
import { exists } from '../os/mounts';
import { lockFileOf, lockHolder, takeLockFile } from '../os/port-lock';
import { type Clock, sleep, unless } from './clock';
import type { Log } from './line';

// A dialler that is killed leaves its lock behind, and nothing announces that.
const POLL_MS = 500;
// A user's lock counts only once its process has the port open, which cu does just after locking.
const GRACE = { looks: 20, ms: 50 };

export class ModemLock {
  #release: (() => Promise<void>) | undefined;
  /** Opens the port to diallers, or closes it to them again. Set once the port is open. */
  lend: (on: boolean) => void = () => {};

  /** `device` is the port's real path. */
  constructor(
    private readonly device: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Whether a lock file, there now or seen before, stands for a dialler: one that holds it or has let go. */
  async #hadDialler(wasSeen: boolean, signal: AbortSignal): Promise<boolean> {
    for (let look = 0; look <= GRACE.looks; look++) {
      if (look > 0) await sleep(this.clock, GRACE.ms, signal);
      if (!(await exists(lockFileOf(this.device)))) return wasSeen || look > 0;
      const holder = await lockHolder(this.device);
      if (holder) return holder !== process.pid;
    }
    return false;
  }

  /** Waits while another has the modem, and says whether one had. */
  async take(signal: AbortSignal, wasLockSeen = false): Promise<boolean> {
    let wasUsed = await this.#hadDialler(wasLockSeen, signal);
    for (let isSaid = false; !this.#release; isSaid = true) {
      const taken = await takeLockFile(this.device);
      if (typeof taken === 'function') {
        this.#release = taken;
      } else {
        if (!isSaid) this.log('info', `the modem is in use (process ${taken}); waiting for it`);
        wasUsed = true;
        await sleep(this.clock, POLL_MS, signal);
      }
    }
    this.lend(false);
    return wasUsed;
  }

  async release(): Promise<void> {
    const release = this.#release;
    this.#release = undefined;
    await release?.();
  }

  /**
   * Leaves the modem to others until `wait` is over, which must read nothing, or one of them takes it.
   * Has the lock again afterwards, and says whether the modem was used meanwhile.
   */
  async lendDuring(
    wait: (signal: AbortSignal) => Promise<unknown>,
    signal: AbortSignal,
  ): Promise<boolean> {
    const [locked, done] = [new AbortController(), new AbortController()];
    const file = lockFileOf(this.device);
    this.lend(true);
    await this.release();
    try {
      // Before we wake, a dialler may have read the modem's replies, and even have unlocked again.
      await whenPathChanges(file, () => locked.abort(), done.signal).catch(() => {});
      if (await exists(file)) locked.abort();
      await unless(locked.signal, signal, wait);
    } finally {
      done.abort();
    }
    return this.take(signal, locked.signal.aborted);
  }
}
