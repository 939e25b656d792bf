// `ul`: getty holds a modem's UUCP lock only while it talks to it, so that others can dial out.
import { existsSync } from 'node:fs';
import { lockFileOf, lockHolder, takeLockFile } from '../os/port-lock';
import { type Clock, sleep, unless } from './clock';
import type { Log } from './line';

// A dialler that is killed leaves its lock behind, and nothing announces that.
const POLL_MS = 500;
// A user's lock counts only once its process has the port open, which cu does just after locking.
const GRACE = { looks: 20, ms: 50 };

export class ModemLock {
  #release: (() => void) | undefined;
  /** Opens the port to diallers, or closes it to them again. Set once the port is open. */
  lend: (on: boolean) => void = () => {};

  /** `device` is the port's real path. */
  constructor(
    private readonly device: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Waits while another has the modem, and says whether one had. */
  async take(signal: AbortSignal): Promise<boolean> {
    const isLocked = (): boolean => existsSync(lockFileOf(this.device));
    let wasUsed = false;
    for (let look = 0; look < GRACE.looks && isLocked() && !lockHolder(this.device); look++) {
      await sleep(this.clock, GRACE.ms, signal);
      wasUsed = !isLocked();
    }
    for (let isSaid = false; !this.#release; isSaid = true) {
      const taken = takeLockFile(this.device);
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

  release(): void {
    this.#release?.();
    this.#release = undefined;
  }

  /**
   * Leaves the modem to others until `wait` is over, which must read nothing, or one of them takes it.
   * Has the lock again afterwards, and says whether the modem was used meanwhile.
   */
  async lendDuring(
    wait: (signal: AbortSignal) => Promise<unknown>,
    signal: AbortSignal,
  ): Promise<boolean> {
    const { whenPathChanges } = await import('../os/changes');
    const [locked, done] = [new AbortController(), new AbortController()];
    const file = lockFileOf(this.device);
    // Input alone would not do: the dialler may read the modem's replies before we wake.
    const look = (): void => void (existsSync(file) && locked.abort());
    this.lend(true);
    this.release();
    try {
      await whenPathChanges(file, look, done.signal).catch(() => {});
      look();
      await unless(locked.signal, signal, wait);
    } finally {
      done.abort();
    }
    const isGoneAgain = locked.signal.aborted && !existsSync(file);
    return (await this.take(signal)) || isGoneAgain;
  }
}
