// Runs an alert's command.
import type { Alert } from '../../config/console';
import { within } from '../../os/pacing';
import { describeExit, shellCommand, startChild } from '../../os/spawn';
import { lastPlainLine } from '../plain-text';

const COMMAND_TIME_LIMIT_MS = 60_000;
const LAST_WORDS_MS = 200;

/** The line reaches the command in its environment alone, where no shell reads it as code. */
export async function runAlertCommand(name: string, alert: Alert, line: string): Promise<void> {
  const child = await startChild(shellCommand(alert.command), {
    stdio: ['ignore', 'ignore', 'pipe'],
    env: { GETTYPLEX_CONSOLE: name, GETTYPLEX_ALERT: alert.text, GETTYPLEX_LINE: line },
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
