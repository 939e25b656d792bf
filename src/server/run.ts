// The server's life as a process: start, signals, stop.
import { describeSystemError, InputError } from '../config/diagnostic';
import { CONSERVER_PORT } from '../config/port-numbers';
import { SETTINGS, type Settings } from '../config/settings';
import { VERSION } from '../config/version';
import { exitWithoutWaiting } from '../os/exit';
import { surviveInternalErrors } from '../os/internal-errors';
import { setProcessName } from '../os/process-name';
import { stopAllFamilies } from '../os/family';
import { LONGEST_TIMER_MS, within } from '../os/pacing';
import {
  isDaemon as isBackgroundHalf,
  startDaemon,
  tellParent,
  usualLogFile,
  usualPidFile,
  writePidFile,
} from './daemon';
import { SERVER_NAME } from './journal';
import { JournalOutput } from './journal-output';
import { tuneRuntime } from './runtime';
import { Server, type ServerOptions } from './server';
import { notifyReloading, notifySystemd, startWatchdog } from './systemd';
import { answerAsker, keepTrying, passTrial } from './reexec/arrive';
import { unpackState } from './reexec/state';

// Longer than a child's grace period and its kill.
const STOP_PATIENCE_MS = 8000;
const FLUSH_PATIENCE_MS = 5000;
const OUTPUT_PATIENCE_MS = 1000;
const WITHOUT_EFFECT = ['basePort', 'groupSize'] as const;

export interface ServeOptions extends Omit<ServerOptions, 'predecessor'> {
  /** conserver writes its pid file in the foreground too. */
  readonly alwaysPidFile?: boolean;
  /** Runs once the server is serving, and not again after a re-exec. If it throws, the server stops. */
  readonly onReady?: (server: Server, stopping: AbortSignal) => void | Promise<void>;
}

/** The kernel's name for the process, which `pidof` and `pkill` go by, stays the bare one. */
function setTitle(rest: string): void {
  process.title = SERVER_NAME + rest;
  if (SERVER_NAME === 'conserver') setProcessName(SERVER_NAME);
}

function announce(server: Server): void {
  const count = server.consoles.all.length;
  const summary = `${count} console${count === 1 ? '' : 's'}`;
  if (server.settings.processTitle)
    setTitle(`: port ${server.settings.port ?? CONSERVER_PORT}, ${summary}`);
  notifySystemd('READY=1', `STATUS=serving ${summary}`);
}

function handleSignals(server: Server): void {
  const handlers: Partial<Record<NodeJS.Signals, () => unknown>> = {
    SIGHUP: async () => {
      notifyReloading();
      await server.reload();
      announce(server);
    },
    SIGUSR1: () => server.consoles.bringUp(),
    SIGUSR2: () => server.reopenLogs(),
    SIGTERM: server.quit,
    SIGINT: server.quit,
  };
  for (const [signal, handle] of Object.entries(handlers)) {
    process.on(signal, () => {
      server.journal.info(`processing ${signal}`);
      handle();
    });
  }
  process.on('SIGQUIT', () => {});
  surviveInternalErrors((text) => server.journal.error(text));
}

/** Resolves to the exit status. */
async function stop(server: Server, output: JournalOutput): Promise<number> {
  notifySystemd('STOPPING=1');
  await within(STOP_PATIENCE_MS, server.stop(), undefined);
  await stopAllFamilies();
  server.journal.info('terminated');
  const flushed = await within(
    FLUSH_PATIENCE_MS,
    server.logFiles.flush().then(() => true),
    false,
  );
  if (!flushed) server.journal.error('a log does not answer: stopping without its last bytes');
  await within(OUTPUT_PATIENCE_MS, output.flush(), undefined);
  return flushed ? 0 : 1;
}

/** Returns only in the foreground half of a daemon, or by throwing. Otherwise it ends the process. */
export async function serve(flags: Partial<Settings>, options: ServeOptions = {}): Promise<number> {
  const started = tuneRuntime();
  const predecessor = unpackState();
  const isDaemon = predecessor?.isDaemon ?? isBackgroundHalf;
  if (SERVER_NAME === 'conserver') setTitle(['', ...process.argv.slice(2)].join(' '));
  const output = new JournalOutput();
  const quit = new AbortController();
  const quitting = new Promise((resolve) => quit.signal.addEventListener('abort', resolve));
  const server = new Server(flags, output, () => quit.abort(), { ...options, predecessor });
  const { journal } = server;
  if (predecessor?.isTrial) return passTrial(server, predecessor);
  // Giving up would drop the lines that have been handed over.
  const attempt = (step: () => Promise<void>): Promise<void> =>
    predecessor ? keepTrying(step, journal, quit.signal) : step();

  try {
    // From the very start: unhandled, SIGUSR1 makes Node open a debugger's port.
    handleSignals(server);
    // A config that never comes must not keep the server from stopping.
    await Promise.race([attempt(() => server.load()), quitting]);
    if (quit.signal.aborted) return exitWithoutWaiting(0);
    if (server.settings.daemon && !isDaemon) return await startDaemon();
    if (isDaemon)
      output.file = server.logFiles.acquire({
        path: server.settings.logFile ?? usualLogFile(),
        mode: 0o644,
        maxBytes: 0,
      });
    await attempt(() => server.start());
  } catch (error) {
    if (isDaemon) journal.error(describeSystemError(error));
    await within(
      STOP_PATIENCE_MS,
      server.stop().then(() => server.logFiles.flush()),
      undefined,
    );
    await tellParent({
      status: error instanceof InputError ? error.exitCode : 1,
      message: describeSystemError(error),
    });
    throw error;
  }

  const pidFile =
    server.settings.pidFile ??
    (isDaemon || options.alwaysPidFile ? await usualPidFile() : undefined);
  const removePidFile = pidFile === undefined ? undefined : await writePidFile(pidFile, journal);
  for (const key of WITHOUT_EFFECT.filter((key) => server.settings[key] !== undefined)) {
    journal.info(
      `"${SETTINGS[key].name}" has no effect: one process and one port serve every console`,
    );
  }
  journal.info(`version ${VERSION} ready; consoles: ${server.consoles.all.length}`);
  announce(server);
  server.consoles.on('set', () => announce(server));
  startWatchdog();
  setImmediate(() => void started(server.consoles.all.length, server.settings.ttys !== undefined));
  await tellParent({ status: 0 });
  try {
    if (predecessor) answerAsker(predecessor);
    else await options.onReady?.(server, quit.signal);
  } catch (error) {
    await Promise.all([stop(server, output), removePidFile?.()]);
    throw error;
  }

  // Signal handlers alone do not keep Node running.
  const alive = setInterval(() => {}, LONGEST_TIMER_MS);
  await quitting;
  clearInterval(alive);
  const [status] = await Promise.all([stop(server, output), removePidFile?.()]);
  return exitWithoutWaiting(status);
}
