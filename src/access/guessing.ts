// Slows the guessing of passwords, for each origin apart and however many connections it makes.
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Lane } from '../os/pacing';
import { setAsLatest } from './recently-used';

export interface GuessingClock {
  now(): number;
  sleep(ms: number): Promise<unknown>;
}

// By failures so far. The first few are slips; even they outlast any check, which hides its kind.
const PENALTIES_MS = [1000, 1000, 1000, 2000, 4000];
const LONGEST_PENALTY_MS = 8000;
const FORGET_AFTER_MS = 10 * 60_000;
const MAX_ORIGINS = 10_000;
// Checks that one origin may have under way, and waiting behind those.
const AT_ONCE = 3;
const MAX_WAITING = 256;

interface Origin {
  /** One for each way to check, so that a slow way holds up no other. */
  readonly lanes: Map<string, Lane>;
  failures: number;
  /** No verdict is given before this. */
  silentUntil: number;
}

/** Whoever has one IPv6 address has its whole /64. */
export function originOf(from: string): string {
  if (!isIPv6(from)) return from;
  const [head = [], tail = []] = from.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, 4).join(':')}::/64`;
}

export class Guessing {
  /** Last heard from last. */
  readonly #origins = new Map<string, Origin>();

  constructor(private readonly clock: GuessingClock = { now: () => performance.now(), sleep }) {}

  /**
   * Gives the verdict of `check` once the origin's earlier failures, and this one, are paid for.
   * A right guess waits too, so hanging up on a slow answer gains nothing.
   */
  async judge(
    from: string,
    way: string,
    check: () => Promise<boolean>,
    gone?: AbortSignal,
  ): Promise<boolean> {
    const origin = this.#find(originOf(from));
    const lane = origin.lanes.get(way) ?? new Lane(AT_ONCE);
    origin.lanes.set(way, lane);
    if (lane.waiting >= MAX_WAITING) return false;
    return lane.run(async () => {
      if (gone?.aborted) return false;
      const startedAt = this.clock.now();
      const isRight = await check();
      if (!isRight) {
        const penalty = PENALTIES_MS[origin.failures++] ?? LONGEST_PENALTY_MS;
        origin.silentUntil = Math.max(origin.silentUntil, startedAt) + penalty;
      }
      const wait = origin.silentUntil - this.clock.now();
      if (wait > 0) await this.clock.sleep(wait);
      return isRight;
    });
  }

  #find(key: string): Origin {
    const origin = this.#origins.get(key) ?? { lanes: new Map(), failures: 0, silentUntil: 0 };
    if (this.clock.now() - origin.silentUntil > FORGET_AFTER_MS) origin.failures = 0;
    return setAsLatest(this.#origins, key, origin, MAX_ORIGINS);
  }
}
