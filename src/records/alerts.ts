// Runs a command when a console shows a text.
import type { Alert } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import { printable } from '../config/text';
import { Lane, within } from '../os/pacing';
import { describeExit, shellCommand, startChild } from '../os/spawn';
import type { Console } from '../mux/console';
import { lastPlainLine, withoutEscapes } from './plain-text';
import type { Recorder, RecordSite } from './site';
import { TextWatch, type Wanted } from './text-watch';

// A prompt, or a dying kernel's last words, may never get a newline.
const LINE_END_PATIENCE_MS = 500;
// A power cut makes every console say the same thing at once.
const COMMANDS_AT_ONCE = 8;
const COMMAND_TIME_LIMIT_MS = 60_000;
const LAST_WORDS_MS = 200;
const SHUTDOWN_PATIENCE_MS = 3000;

type Run = (console: Console, alert: Alert, line: string) => Promise<void>;

/** The line reaches the command in its environment alone, where no shell reads it as code. */
async function runCommand(console: Console, alert: Alert, line: string): Promise<void> {
  const child = await startChild(shellCommand(alert.command), {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { GETTYPLEX_CONSOLE: console.name, GETTYPLEX_ALERT: alert.text, GETTYPLEX_LINE: line },
  });
  const { stderr } = child.process;
  const closed = new Promise((resolve) => stderr?.once('close', resolve));
  let complaint = '';
  stderr?.on('data', (bytes: Buffer) => (complaint = lastPlainLine(bytes.subarray(-256))));
  const exit = await within(COMMAND_TIME_LIMIT_MS, child.exited, undefined);
  if (!exit) await child.stop('SIGTERM');
  await within(LAST_WORDS_MS, closed, undefined);
  stderr?.destroy();
  if (!exit) throw new Error(`it was stopped after ${COMMAND_TIME_LIMIT_MS / 1000} s`);
  if (exit.code !== 0) throw new Error(`it ${describeExit(exit)}${complaint && `: ${complaint}`}`);
}

/** One alert on one console. It rests for its interval, and until its command has ended. */
class Trigger implements Wanted {
  readonly text: Buffer;
  #firedAt = -Infinity;
  #busy = false;
  #lineTimer: NodeJS.Timeout | undefined;

  constructor(
    public alert: Alert,
    private readonly console: Console,
    private readonly watch: TextWatch,
    private readonly run: Run,
  ) {
    this.text = Buffer.from(alert.text);
  }

  sighted(): boolean {
    const now = performance.now();
    if (this.#busy || now - this.#firedAt < this.alert.intervalSeconds * 1000) return false;
    this.#busy = true;
    this.#firedAt = now;
    this.#lineTimer = setTimeout(() => this.watch.flush(), LINE_END_PATIENCE_MS);
    return true;
  }

  report(line: Buffer): void {
    clearTimeout(this.#lineTimer);
    // What a return would have overwritten stays: it may be the very text.
    const text = printable(withoutEscapes(line.toString()).replace(/\r+/g, ' ')).trim();
    void this.run(this.console, this.alert, text).then(() => (this.#busy = false));
  }
}

class ConsoleAlerts {
  readonly #watch = new TextWatch();
  readonly #untap: () => void;
  #triggers = new Map<string, Trigger>();

  constructor(
    private readonly console: Console,
    private readonly run: Run,
  ) {
    this.#untap = console.stream.tap((bytes) => this.#watch.push(bytes));
  }

  /** An alert that a reload keeps goes on resting. */
  update(): void {
    const { console, run } = this;
    const entries = console.spec.alerts.map((alert): [string, Trigger] => {
      const key = JSON.stringify([alert.text, alert.command]);
      const trigger = this.#triggers.get(key) ?? new Trigger(alert, console, this.#watch, run);
      trigger.alert = alert;
      return [key, trigger];
    });
    this.#triggers = new Map(entries);
    this.#watch.watchFor([...this.#triggers.values()]);
  }

  close(): void {
    this.#untap();
    this.#watch.flush();
  }
}

export function startAlerts(site: RecordSite): Recorder {
  const watched = new Map<Console, ConsoleAlerts>();
  const lane = new Lane(COMMANDS_AT_ONCE);
  const running = new Set<Promise<void>>();

  const run: Run = (console, alert, line) => {
    // Without the line, with which a console could forge entries for a log watcher to act on.
    console.journal.info(`alert "${alert.text}"`);
    const done = lane
      .run(() => runCommand(console, alert, line))
      .catch((error: unknown) =>
        console.journal.error(
          `the command for alert "${alert.text}" failed: ${describeSystemError(error)}`,
        ),
      )
      .then(() => void running.delete(done));
    running.add(done);
    return done;
  };

  const follow = (consoles: readonly Console[]): void => {
    const wanted = new Set(consoles.filter(({ spec }) => spec.alerts.length > 0));
    for (const [console, alerts] of watched) {
      if (wanted.has(console)) continue;
      alerts.close();
      watched.delete(console);
    }
    for (const console of wanted) {
      const alerts = watched.get(console) ?? new ConsoleAlerts(console, run);
      watched.set(console, alerts);
      alerts.update();
    }
  };

  const refresh = (): void => follow(site.consoles.all);
  site.consoles.on('set', refresh);
  refresh();
  return {
    async close() {
      site.consoles.off('set', refresh);
      follow([]);
      await within(SHUTDOWN_PATIENCE_MS, Promise.all(running), undefined);
    },
  };
}
