// The commands that run beside a console: its init command and its tasks.
import { constants } from 'node:os';
import type { Command } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import { runToEnd } from '../os/family';
import { resolveIdentity, shellCommand, startChild, type Child, type Exit } from '../os/spawn';
import type { InputQueue, Typist } from './input';
import { MAX_BACKLOG } from './reader';
import type { LineSupervisor } from './supervisor';
import type { Asker, Surroundings } from './surroundings';

/** As conserver's logs and notices spell it: `exit(0)` or `signal(15)`. */
export function formatExit({ code, signal }: Exit): string {
  return signal ? `signal(${constants.signals[signal]})` : `exit(${code})`;
}

// A command's last output follows its exit closely; a process that it left behind may never end.
const LAST_OUTPUT_MS = 200;

/** Runs a command to its end, or until `signal` fires. Both its outputs go to `onOutput`. */
async function runCommand(
  command: Command,
  signal: AbortSignal,
  onStart: (child: Child) => void,
  onOutput: (bytes: Buffer, child: Child) => void,
  env: Readonly<Record<string, string>> = {},
): Promise<Exit> {
  const identity = await resolveIdentity(command);
  signal.throwIfAborted();
  const child = await startChild(shellCommand(`exec 2>&1; ${command.text}`), {
    ...identity,
    env,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const { stdin, stdout } = child.process;
  const ended = runToEnd(child, signal);
  const closed = new Promise((resolve) => stdout?.once('close', resolve));
  stdout?.on('data', (bytes: Buffer) => onOutput(bytes, child));
  onStart(child);
  const exit = await ended;
  // While it is paused, what the command wrote still waits for the line.
  const timer = setInterval(() => {
    if (signal.aborted || !stdout?.isPaused()) stdout?.destroy();
  }, LAST_OUTPUT_MS);
  await closed;
  clearInterval(timer);
  stdin?.destroy();
  return exit;
}

/** Gives the line to the console's `initcmd` until that ends. */
export async function runInitCommand(
  console: Surroundings & { readonly input: InputQueue; readonly supervisor: LineSupervisor },
  signal: AbortSignal,
): Promise<void> {
  const command = console.spec.initCommand;
  if (!command) return;
  // The line's first words are often the prompt that the command is there to answer.
  const release = console.supervisor.hold();
  let untap: (() => void) | undefined;
  const typist: Typist = { isProgram: true };
  const onStart = ({ process: { stdin, stdout } }: Child): void => {
    typist.inputReady = () => void stdout?.resume();
    console.stream.record({ type: 'note', kind: 'activity', text: 'initcmd started' });
    untap = console.stream.tap((bytes) => {
      if (stdin && stdin.writableLength < MAX_BACKLOG) stdin.write(Buffer.from(bytes));
    });
    release();
  };
  const onOutput = (bytes: Buffer, { process: { stdout } }: Child): void => {
    if (!signal.aborted && !console.input.write(typist, bytes)) stdout?.pause();
  };
  try {
    const exit = await runCommand(command, signal, onStart, onOutput);
    console.stream.record({ type: 'note', kind: 'activity', text: 'initcmd terminated' });
    if (exit.code !== 0 && !signal.aborted)
      console.journal.error(`initcmd ended with ${formatExit(exit)}`);
  } catch (error) {
    if (!signal.aborted)
      console.journal.error(`initcmd did not start: ${describeSystemError(error)}`);
  } finally {
    (untap ?? release)();
  }
}

export type TaskResult = 'started' | 'denied' | 'undefined' | 'busy' | 'failed';

/** A console runs one task at a time, and shows its output to every viewer. */
export class Tasks {
  #running: AbortController | undefined;

  constructor(private readonly console: Surroundings) {}

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  /** Resolves once the task has started, before any of its output is shown. */
  async start(id: string, by: Asker): Promise<TaskResult> {
    const { console } = this;
    const task = console.spec.tasks.get(id);
    if (!by.isWriter) return 'denied';
    if (!task) return 'undefined';
    if (this.#running) return 'busy';
    this.#running = new AbortController();
    const { signal } = this.#running;
    return new Promise((resolve) => {
      let pid = 0;
      const onStart = (child: Child): void => {
        ({ pid } = child);
        child.process.stdin?.end();
        console.journal.info(`task started: pid ${pid}`);
        const text = `task started: pid ${pid} -- \`${task.command.text}'`;
        console.stream.record({ type: 'note', kind: 'tasks', text });
        console.announce({ type: 'task started', task, by: by.caller }, by);
        resolve('started');
      };
      const onOutput = (bytes: Buffer): void => console.announce({ type: 'task output', bytes });
      const env = { GETTYPLEX_CONSOLE: console.spec.name };
      runCommand(task.command, signal, onStart, onOutput, env).then(
        (exit) => {
          this.#running = undefined;
          const ending = `task terminated: pid ${pid}: ${formatExit(exit)}`;
          console.journal.info(ending);
          console.stream.record({ type: 'note', kind: 'tasks', text: ending });
          console.announce({ type: 'task ended', exit });
        },
        (error: unknown) => {
          this.#running = undefined;
          console.journal.error(`task ${id} did not start: ${describeSystemError(error)}`);
          resolve('failed');
        },
      );
    });
  }

  stop(): void {
    this.#running?.abort();
  }
}
