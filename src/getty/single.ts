// A getty that is a process of its own, as init starts it: one line, one call, then exec or exit.
import { fstatSync } from 'node:fs';
import { describeSystemError } from '../config/diagnostic';
import type { Entry } from '../config/gettytab/resolve';
import { printable } from '../config/text';
import * as claim from '../os/login-terminal';
import { setBlocking, writeSome } from '../os/descriptor';
import { requireKnownProcessor } from '../os/libc';
import { ignoreSignal } from '../os/signals';
import { leadsToSystemd, syslog } from '../os/syslog';
import { recordEnded, recordWaiting } from '../os/utmp';
import { attend, isLogged, isRoutineEnd, type Multiplexer } from './attend';
import type { Classes } from './classes';
import { sleep, SYSTEM_CLOCK } from './clock';
import * as devices from './device';
import { DIRECT_DISK } from './disk';
import type { Log } from './line';
import type { ModemLock } from './modem-lock';
import { TimedOut } from './policy';

export interface GettyOptions {
  /** What to call ourselves on standard error. */
  readonly program: string;
  /** Gives the classes for a line, or, before that is open, as far as they are known. */
  readonly classesFor: (log: Log) => (device?: devices.Device) => Classes;
  readonly className: string;
  /** `-` is standard input. */
  readonly tty: string;
  readonly term: string | undefined;
  readonly multiplexer: Multiplexer;
}

/** Its message names no line. */
export class WrongArguments extends Error {}

// init starts us again at once, and systemd gives a unit up after five starts in ten seconds.
// A hang-up is no failure, but some ports report one at once for as long as their cable is out.
const SHORTEST_LIFE_MS = { failed: 3000, routine: 500 };

/** Never waits: standard error may be a console whose output is stopped. */
function writeToStandardError(text: string): void {
  const blocking = setBlocking(2, false);
  writeSome(2, Buffer.from(text));
  setBlocking(2, blocking);
}

class Reporter {
  /** Set where standard error is the line itself, whose caller or modem is not to read our log. */
  quiet = false;

  constructor(
    private readonly program: string,
    public subject: string,
  ) {}

  #held: Parameters<Log>[] | undefined = [];

  /** Until it is known whether standard error is the line, messages wait. */
  start(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const message of held) this.log(...message);
  }

  readonly log: Log = (level, message) => {
    if (this.#held) return void this.#held.push([level, message]);
    const text = printable(`${this.subject}: ${message}`);
    const logged = syslog(level, text);
    const twice = logged && leadsToSystemd(2);
    if (!this.quiet && !twice) writeToStandardError(`${this.program}: ${text}\n`);
  };
}

function ownEnvironment(): Record<string, string> {
  return Object.fromEntries(Object.entries(process.env).map(([name, value = '']) => [name, value]));
}

function stopOnSignals(stop: AbortController): void {
  for (const name of ['SIGTERM', 'SIGHUP']) process.on(name, () => stop.abort());
}

/** What to leave of the line's earlier users. */
function freshness(tty: string, entry: Entry): 'owner' | 'holders' {
  return entry.hangUpHolders || (tty !== '-' && !entry.spareHolders) ? 'holders' : 'owner';
}

async function serve(options: GettyOptions, reporter: Reporter, stop: AbortController) {
  const classesFor = options.classesFor(reporter.log);
  const entry = classesFor()(options.className);
  const path = options.tty === '-' ? claim.nameOfStandardInput() : devices.devicePath(options.tty);
  const lock = await devices.awaitTurn(path ?? '', entry, reporter.log, stop.signal);
  try {
    await takeCall(options, { classesFor, entry, lock }, reporter, stop);
  } finally {
    await lock?.release();
  }
}

interface Turn {
  readonly classesFor: ReturnType<GettyOptions['classesFor']>;
  readonly entry: Entry;
  readonly lock: ModemLock | undefined;
}

async function takeCall(
  options: GettyOptions,
  { classesFor, entry, lock }: Turn,
  reporter: Reporter,
  stop: AbortController,
) {
  const { log } = reporter;
  const { tty } = options;
  const opened =
    tty === '-' ? claim.openStandardInput() : devices.openNamed(devices.devicePath(tty));
  const session = claim.sessionOf(opened.fd);
  // Someone is trying getty on their own terminal, and will want their shell back afterwards.
  const borrowed = session !== undefined && session !== process.pid;
  reporter.subject = devices.lineName(opened.path);
  reporter.quiet = !borrowed && fstatSync(2).rdev === fstatSync(opened.fd).rdev;
  reporter.start();

  if (session === process.pid) {
    // The line can signal us: our own hang-up of it, and noise while the banner is written.
    for (const name of ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTSTP'] as const) ignoreSignal(name);
  }
  const device = devices.claimDevice(
    opened,
    borrowed ? 'nothing' : freshness(tty, entry),
    log,
    lock,
  );
  stopOnSignals(stop);

  const keepsRecords = !borrowed && process.geteuid?.() === 0;
  const unrecorded = (error: unknown): void =>
    log('warning', `cannot write utmp or wtmp: ${describeSystemError(error)}`);
  try {
    if (keepsRecords) await recordWaiting(device.name, true, entry.utmpHost).catch(unrecorded);
    const duty = {
      ...options,
      classes: classesFor(device),
      disk: DIRECT_DISK,
      environment: ownEnvironment,
      inheritedTerm: process.env.TERM,
      mayQuit: borrowed,
    };
    const program = await attend(device, duty, stop.signal);
    if (!program) return;
    // A signal that has been caught but not yet delivered would be lost in the exec.
    await sleep(SYSTEM_CLOCK, 0, stop.signal);
    devices.becomeProgram(device.fd, program, { log, keepSession: borrowed });
  } finally {
    await devices.closeDevice(device);
    if (keepsRecords) await recordEnded(device.name, process.pid).catch(() => {});
  }
}

function lineAdvice(error: unknown): string {
  return /^(not a terminal|no such file or directory)$/.test(describeSystemError(error))
    ? ': name a line, such as one that "gettyplex ports" lists'
    : '';
}

/** Resolves to the exit status, unless the process has become login. */
export async function runGetty(options: GettyOptions): Promise<number> {
  requireKnownProcessor();
  // Node would answer this one by opening a debugger's port, as root.
  ignoreSignal('SIGUSR1');
  const subject = options.tty === '-' ? 'standard input' : devices.devicePath(options.tty);
  const reporter = new Reporter(options.program, subject);
  const stop = new AbortController();
  try {
    await serve(options, reporter, stop);
    return 0;
  } catch (error) {
    if (stop.signal.aborted) return 0;
    const routine = isRoutineEnd(error);
    const timedOut = error instanceof TimedOut;
    if (error instanceof WrongArguments) reporter.subject = 'wrong arguments';
    reporter.start();
    if ((!routine || timedOut) && !isLogged(error))
      reporter.log(routine ? 'info' : 'error', describeSystemError(error) + lineAdvice(error));
    const rest = SHORTEST_LIFE_MS[routine ? 'routine' : 'failed'] - process.uptime() * 1000;
    if (rest > 0 && !claim.startedFromShell()) {
      await sleep(SYSTEM_CLOCK, rest, stop.signal).catch(() => {});
    }
    return routine && !timedOut ? 0 : 1;
  }
}
