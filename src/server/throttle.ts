// `initdelay`: makes the consoles of one host take turns at opening.
import { LONGEST_TIMER_MS } from '../os/pacing';

export class Throttle {
  /** Those who wait, in order, for each group whose last opening was less than the delay ago. */
  readonly #queues = new Map<string, Set<() => void>>();

  /** One that gives up leaves the queue, and costs those behind it nothing. */
  async takeTurn(group: string, delaySeconds: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const queue = this.#queues.get(group) ?? new Set();
    if (this.#queues.has(group)) {
      await new Promise<void>((resolve, reject) => {
        queue.add(resolve);
        signal.addEventListener('abort', () => queue.delete(resolve) && reject(signal.reason));
      });
    }
    this.#queues.set(group, queue);
    const passOn = (): void => {
      const [next] = queue;
      if (next) queue.delete(next);
      else this.#queues.delete(group);
      next?.();
    };
    setTimeout(passOn, Math.min(LONGEST_TIMER_MS, delaySeconds * 1000));
  }
}
