// What happens when a console's line comes up or goes down: markers, notices, the init command.
import { runInitCommand } from './commands';
import type { Console } from './console';
import { IdleWatch } from './idle';
import type { Line } from './line';
import type { DownCause, LinkState } from './link';
import { Outages } from './outages';

export class Transitions {
  readonly idle: IdleWatch;
  readonly #outages: Outages;
  #initCommand: AbortController | undefined;
  /** Why viewers last heard that it is down. */
  #toldDown: string | undefined;

  constructor(private readonly console: Console) {
    this.idle = new IdleWatch(console);
    this.#outages = new Outages(console.journal);
  }

  /** The init command has the line. */
  get initialising(): boolean {
    return this.#initCommand !== undefined;
  }

  linkChanged(previous: LinkState, cause?: DownCause): void {
    const { state } = this.console.link;
    if (state.is === 'up') this.#cameUp(state.line);
    if (state.is === 'down') this.#wentDown(state.reason, previous.is === 'up', cause);
    this.idle.restart();
    const same = state.is === 'down' && previous.is === 'down' && state.reason === previous.reason;
    if (!same) this.console.statusChanged();
  }

  #cameUp(line: Line): void {
    const { console } = this;
    const command = console.spec.initCommand;
    console.stats.opens++;
    console.stream.record({ type: 'up' });
    this.#outages.up();
    this.#toldDown = undefined;
    if (command) {
      console.input.discard();
      const running = (this.#initCommand = new AbortController());
      void runInitCommand(console, command, running.signal).then(() => {
        if (this.#initCommand === running) this.#initCommand = undefined;
        this.console.statusChanged();
      });
    }
    console.input.connect(line);
    console.announce({ type: 'up' });
  }

  #wentDown(reason: string, wasUp: boolean, cause?: DownCause): void {
    const { console } = this;
    this.#initCommand?.abort();
    this.#initCommand = undefined;
    console.input.connect(undefined);
    if (!console.spec.block) console.input.discard();
    if (wasUp) console.stream.record({ type: 'down', reason });
    if (cause === 'failure') this.#outages.failed(reason);
    else this.#outages.cancel();
    if (cause === 'server' || reason === this.#toldDown) return;
    this.#toldDown = reason;
    console.announce({ type: 'down', reason, by: cause === 'failure' ? undefined : cause });
  }
}
