// Gives every console its log.
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import { ConsoleLog } from './console-log';
import type { LogFiles } from './files';

export class Logs {
  readonly #logs = new WeakMap<Console, ConsoleLog>();

  constructor(
    consoles: Consoles,
    private readonly files: LogFiles,
  ) {
    consoles.on('spec', (console, spec) => this.of(console).follow(spec));
  }

  of(console: Console): ConsoleLog {
    const log = this.#logs.get(console) ?? new ConsoleLog(this.files, console);
    this.#logs.set(console, log);
    return log;
  }
}
