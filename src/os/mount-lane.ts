// The calls on one mount: few at a time, and refused at once while it hangs.
import { statfs } from 'node:fs/promises';
import { LONGEST_TIMER_MS } from './pacing';

const PATIENCE_MS = 5000;
// With one probe, all that a hung mount can take of Node's pool. With two, one stuck file leaves the rest in reach.
const THREADS_PER_MOUNT = 2;
// Threads that are written off, each stuck in a call although this mount answers.
const MOST_STRAYS = 6;

export class NoAnswer extends Error {
  constructor(point: string) {
    super(`the file system at ${point} does not answer`);
  }
}

export interface MountOptions<T> {
  readonly patienceMs?: number;
  /** Gets a result that came after the wait was given up, such as a descriptor to close. */
  readonly discard?: (late: T) => unknown;
}

export class MountLane {
  /** Closing a file here waits for a server, so files should be open only briefly. */
  isRemote = false;
  #openFiles = 0;
  readonly #running = new Set<symbol>();
  /** Of those that run, the ones that have outlasted their patience. */
  readonly #stuck = new Set<symbol>();
  readonly #strays = new Set<symbol>();
  #isProbing = false;
  readonly #waiting = new Set<{ start(): void; refuse(error: Error): void }>();

  constructor(private readonly point: string) {}

  run<T>(job: () => Promise<T>, options: MountOptions<T> = {}): Promise<T> {
    return new Promise((resolve, refuse) => {
      const start = (): void => void this.#start(job, options).then(resolve, refuse);
      this.#waiting.add({ start, refuse });
      this.#advance();
    });
  }

  /** For `requireClosableFiles`: a file is open here until the result is called. */
  countOpenFile(): () => void {
    this.#openFiles++;
    return () => void this.#openFiles--;
  }

  async requireClosableFiles(): Promise<void> {
    if (!this.isRemote || this.#openFiles === 0) return;
    await this.run(() => statfs(this.point)).catch((error: unknown) => {
      if (error instanceof NoAnswer && this.#openFiles > 0)
        throw new Error(`no program can start while ${error.message}, with a file open there`);
    });
  }

  #advance(): void {
    for (const next of this.#waiting) {
      if (this.#stuck.size === THREADS_PER_MOUNT) next.refuse(new NoAnswer(this.point));
      else if (this.#running.size < THREADS_PER_MOUNT) next.start();
      else return;
      this.#waiting.delete(next);
    }
  }

  #start<T>(job: () => Promise<T>, { patienceMs, discard }: MountOptions<T>): Promise<T> {
    const call = Symbol();
    this.#running.add(call);
    return new Promise((resolve, reject) => {
      let isLate = false;
      const giveUp = (): void => {
        isLate = true;
        this.#stuck.add(call);
        reject(new NoAnswer(this.point));
        this.#advance();
        void this.#writeOffStrays();
      };
      const timer = setTimeout(giveUp, Math.min(LONGEST_TIMER_MS, patienceMs ?? PATIENCE_MS));
      void Promise.resolve()
        .then(job)
        .then((result) => (isLate ? discard?.(result) : resolve(result)))
        .catch(reject)
        .finally(() => {
          clearTimeout(timer);
          for (const calls of [this.#running, this.#stuck, this.#strays]) calls.delete(call);
          this.#advance();
        });
    });
  }

  /** A call may have run into another mount, or a link, that came after its path was looked at. */
  async #writeOffStrays(): Promise<void> {
    if (this.#isProbing) return;
    this.#isProbing = true;
    await statfs(this.point).catch(() => {});
    this.#isProbing = false;
    for (const call of this.#stuck) {
      if (this.#strays.size === MOST_STRAYS) break;
      this.#running.delete(call);
      this.#stuck.delete(call);
      this.#strays.add(call);
    }
    this.#advance();
  }
}
