// `logfilemax`: rotates one log when it is too large, and rests after a failure.
import { describeSystemError } from '../../config/diagnostic';
import { Once } from '../../os/once';
import type { DiskFile } from './disk';

const RETRY_MS = 60_000;

export class Rotation {
  /** How many have been begun. */
  count = 0;
  failures = 0;
  readonly #reported = new Once();
  #retryAt = 0;

  /** Resolves to the file to go on with. */
  async rotate(
    disk: DiskFile,
    maxBytes: number,
    report: (reason: string) => void,
  ): Promise<DiskFile> {
    if (performance.now() < this.#retryAt) return disk;
    this.count++;
    try {
      const next = await disk.rotate(maxBytes);
      this.#reported.forget();
      return next;
    } catch (error) {
      const reason = describeSystemError(error);
      if (this.#reported.isNew(reason)) report(reason);
      this.#retryAt = performance.now() + RETRY_MS;
      this.failures++;
      return disk;
    }
  }
}
