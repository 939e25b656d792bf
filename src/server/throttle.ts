// `initdelay`: makes the consoles of one host take turns at opening.
import { setTimeout as sleep } from 'node:timers/promises';

export class Throttle {
  readonly #freeAt = new Map<string, number>();

  async takeTurn(group: string, delaySeconds: number, signal: AbortSignal): Promise<void> {
    const now = performance.now();
    const turn = Math.max(now, this.#freeAt.get(group) ?? 0);
    this.#freeAt.set(group, turn + delaySeconds * 1000);
    if (turn > now) await sleep(turn - now, undefined, { signal });
  }
}
