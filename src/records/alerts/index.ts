// Watches the consoles that have alerts, and runs their commands.
import { describeSystemError } from '../../config/diagnostic';
import type { Console } from '../../mux/console';
import { Lane, within } from '../../os/pacing';
import type { Closable, RecordContext } from '../context';
import { runAlertCommand } from './command';
import type { AlertRunner } from './trigger';
import { ConsoleAlerts } from './watches';

// A power cut makes every console say the same thing at once.
const COMMANDS_AT_ONCE = 8;
const SHUTDOWN_PATIENCE_MS = 3000;
const CHECK_STATES_MS = 250;

export function startAlerts(site: RecordContext): Closable {
  const watched = new Map<Console, ConsoleAlerts>();
  const lane = new Lane(COMMANDS_AT_ONCE);
  const running = new Set<Promise<void>>();
  let checker: NodeJS.Timeout | undefined;

  const run: AlertRunner = (console, alert, line) => {
    if (!alert.command) return Promise.resolve();
    const done = lane
      .run(() => runAlertCommand(console.name, alert, line))
      .catch((error: unknown) =>
        console.journal.error(
          `the command for alert "${alert.text}" failed: ${describeSystemError(error)}`,
        ),
      )
      .then(() => void running.delete(done));
    running.add(done);
    return done;
  };

  const checkStates = (): void => {
    // Lines that close because the server stops are no news.
    if (!site.consoles.isShutDown) for (const alerts of watched.values()) alerts.checkStates();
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
      alerts.update(console.spec.alerts);
    }
    clearInterval(checker);
    if ([...watched.values()].some(({ watchesStates }) => watchesStates))
      checker = setInterval(checkStates, CHECK_STATES_MS);
  };

  const refresh = (): void => follow(site.consoles.all);
  // A line may come up and drop again between two checks.
  const onStatus = (console: Console): void => {
    if (console.status === 'up') watched.get(console)?.wasUp();
  };
  site.consoles.on('set', refresh).on('status', onStatus);
  refresh();
  return {
    async close() {
      site.consoles.off('set', refresh).off('status', onStatus);
      follow([]);
      await within(SHUTDOWN_PATIENCE_MS, Promise.all(running), undefined);
    },
  };
}
