// A gettytab inside the server, where the file is read off the main thread.
import { describeSystemError, InputError } from '../config/diagnostic';
import { loadSource, type Source } from '../config/source';
import { errorCode } from '../os/libc';
import { NoAnswer, onMount } from '../os/mounts';
import { within } from '../os/pacing';
import { builtInTable, classesIn, DEFAULT_GETTYTAB, type Classes } from './classes';
import type { Log } from './line';

// No prompt waits longer for a file that hangs: what it last held will do.
const PATIENCE_MS = 2000;

export class ServedClasses {
  #last: Source | Error;
  #reading: Promise<void> | undefined;
  /** As of the last `refresh`. */
  readonly classes: Classes;

  constructor(
    private readonly path: string | undefined,
    log: Log,
  ) {
    this.#last = new InputError(`${path ?? DEFAULT_GETTYTAB}: the file does not answer`);
    this.classes = classesIn(path, log, () => {
      if (this.#last instanceof Error) throw this.#last;
      return this.#last;
    });
  }

  refresh(): Promise<void> {
    return within(PATIENCE_MS, this.#read(), undefined);
  }

  #read(): Promise<void> {
    const path = this.path ?? DEFAULT_GETTYTAB;
    const instead = (error: Error): Source | Error => {
      if (error instanceof NoAnswer)
        return new InputError(`${path}: ${describeSystemError(error)}`);
      return !this.path && errorCode(error.cause) === 'ENOENT' ? builtInTable().source : error;
    };
    return (this.#reading ??= onMount(path, () => loadSource(path))
      .catch(instead)
      .then((last) => {
        this.#last = last;
        this.#reading = undefined;
      }));
  }
}
