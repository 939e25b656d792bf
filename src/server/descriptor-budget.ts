// Shares out the process's file descriptors, so that consoles never take those that callers need.
import { readFileSync } from 'node:fs';
import type { ConsoleSpec, LineSpec } from '../config/console';
import type { Line } from '../mux/line';
import type { Journal } from '../os/journal';
import { Once } from '../os/once';

// Node's own, the listeners, the history, and logs that are opened for a moment.
const OWN = 48;
const MOST_FOR_CALLERS = 256;
// prettier-ignore
const OF_A_LINE: Readonly<Record<LineSpec['kind'], number>> = {
  device: 1, exec: 2, host: 1, uds: 1, ipmi: 5, getty: 1, room: 0, noop: 0,
};
// A listener for each family of addresses, or both ends of a pty.
const OF_AN_ENDPOINT = 2;

/** Node has already raised the soft limit to the hard one. */
function readLimit(): number {
  try {
    return Number(
      /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity,
    );
  } catch {
    return Infinity;
  }
}

export class DescriptorBudget {
  /** Logs must close their files between writes, which leaves their share to the lines. */
  isShort = false;
  #forLines = Infinity;
  #taken = 0;
  readonly #need = new Once(1);

  constructor(
    private readonly journal: Journal,
    private readonly limit = readLimit(),
  ) {}

  /** Says how many are needed, once for each number. */
  plan(specs: readonly ConsoleSpec[]): void {
    const { limit } = this;
    const sum = (count: (spec: ConsoleSpec) => number): number =>
      specs.reduce((total, spec) => total + count(spec), 0);
    const lines = sum(({ line }) => OF_A_LINE[line.kind]);
    const logs = new Set(specs.flatMap(({ log }) => log?.path ?? [])).size;
    const fixed = OWN + sum(({ endpoints }) => endpoints.length * OF_AN_ENDPOINT);
    const reserve = Math.min(MOST_FOR_CALLERS, Math.floor(limit / 8));
    this.#forLines = limit - reserve - fixed;
    this.isShort = lines + logs > this.#forLines;
    const need = this.isShort ? fixed + lines + logs + MOST_FOR_CALLERS : 0;
    if (this.#need.isNew(String(need)) && need > 0) {
      const enough = 2 ** Math.ceil(Math.log2(need * 2));
      const cost =
        lines > this.#forLines ? 'some consoles stay down' : 'logs are opened for each write';
      this.journal.error(
        `${specs.length} consoles need ${need} file descriptors, and the limit is ${limit}, so ${cost}: ` +
          `set LimitNOFILE=${enough} in the systemd unit, or run "ulimit -n ${enough}" as root before the start`,
      );
    }
  }

  /** Throws if the line would take what is kept for callers. */
  async open({ kind }: LineSpec, open: () => Promise<Line>): Promise<Line> {
    let cost = OF_A_LINE[kind];
    if (cost > 0 && this.#taken + cost > this.#forLines)
      throw new Error(`too many open files: the last of ${this.limit} are kept for callers`);
    this.#taken += cost;
    const giveBack = (): void => {
      this.#taken -= cost;
      cost = 0;
    };
    try {
      const line = await open();
      const close = line.close.bind(line);
      return Object.assign(line, { close: () => close().finally(giveBack) });
    } catch (error) {
      giveBack();
      throw error;
    }
  }
}
