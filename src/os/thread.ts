// Calls into a worker thread that is there only while it has work.
import { join } from 'node:path';
import { parentPort, Worker } from 'node:worker_threads';
import { keepYoungGenerationSmall } from './v8-tuning';

type Methods<Api> = { [Name in keyof Api]: (...args: never[]) => unknown };
type Reply = { readonly value: unknown } | { readonly error: string };

/** The worker failed at a request. The message is for the user. */
export class ThreadError extends Error {}

// Little survives a request, and a larger young generation would only be memory held.
const YOUNG_GENERATION_MIB = 3;

export class Thread<Api extends Methods<Api>> {
  #worker: Worker | undefined;
  #waiting: ((reply: Reply) => void)[] = [];
  #idle: NodeJS.Timeout | undefined;
  #holders = 0;

  /** `script` is a bundle beside this one. */
  constructor(
    private readonly script: string,
    private readonly idleMs: number,
  ) {}

  call<Name extends keyof Api>(
    name: Name,
    ...args: Parameters<Api[Name]>
  ): Promise<ReturnType<Api[Name]>> {
    return new Promise((resolve, reject) => {
      (this.#worker ??= this.#start()).postMessage([name, args]);
      this.#waiting.push((reply) => {
        if ('error' in reply) reject(new ThreadError(reply.error));
        // Both ends are compiled against `Api`.
        else resolve(reply.value as ReturnType<Api[Name]>);
      });
    });
  }

  /** Keeps the worker, and so what it remembers, until the result is called. */
  hold(): () => void {
    this.#holders++;
    return () => {
      this.#holders--;
      this.#idle?.refresh();
    };
  }

  /** Ends the worker, and fails what it owes. The next call starts another. */
  end(reason: string): void {
    clearTimeout(this.#idle);
    void this.#worker?.removeAllListeners('message').removeAllListeners('exit').terminate();
    this.#worker = this.#idle = undefined;
    for (const answer of this.#waiting.splice(0)) answer({ error: reason });
  }

  #start(): Worker {
    const worker = new Worker(join(__dirname, this.script), {
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB },
    });
    let failure = 'its thread has ended';
    // V8 has put this setting back for the whole process while making the worker.
    worker.once('online', keepYoungGenerationSmall);
    worker.on('error', (error) => (failure = error.message));
    worker.on('exit', () => this.end(failure));
    worker.on('message', (reply: Reply) => {
      this.#idle?.refresh();
      this.#waiting.shift()?.(reply);
    });
    this.#idle = setTimeout(() => {
      if (this.#holders === 0 && this.#waiting.length === 0) this.end('idle');
    }, this.idleMs).unref();
    return worker;
  }
}

/** The worker's side. `describe` words what a call throws. */
export function answerCalls<Api extends Methods<Api>>(
  api: Api,
  describe: (error: unknown) => string,
): void {
  parentPort?.on('message', ([name, args]: [keyof Api, never[]]) => {
    try {
      parentPort?.postMessage({ value: api[name](...args) });
    } catch (error) {
      parentPort?.postMessage({ error: describe(error) });
    }
  });
}
