// One call on one line, from the modem's set-up to the program that is to have the line.
import { describeSystemError } from '../config/diagnostic';
import type { Entry } from '../config/gettytab/resolve';
import { Once } from '../os/once';
import { Call } from './call';
import { type Dialogue, dialogue, whileConnected } from './dialogue';
import type { Classes } from './classes';
import { limited } from './clock';
import type { Device } from './device';
import type { Disk } from './disk';
import { greet } from './greet';
import { keyboardHints } from './keyboard-hints';
import type { Log } from './line';
import { findProgram, type Program, programFor } from './login';
import { bringUp, hangUp, NoCall } from './modem';
import { type Handoff, type GreetingPolicy, Quit, TimedOut } from './policy';
import { say } from './prompt';
import { HungUp } from './terminal';

export interface LineForConsole {
  readonly fd: number;
  readonly name: string;
  /** Aborts on a hang-up too. */
  readonly signal: AbortSignal;
  readonly log: Log;
}

/** The console server's side of `mx` and `ma`. Each lasts as long as the call. */
export interface Multiplexer {
  handOver(line: LineForConsole, console: string): Promise<void>;
  dialIn(caller: LineForConsole & Dialogue, console: string): Promise<void>;
}

type ConsoleHandoff = Extract<Handoff, { console: string }>;

/** How far a call has come. */
export type Stage =
  | { readonly at: 'modem' | 'prompt' }
  | { readonly at: 'console'; readonly handoff: ConsoleHandoff; readonly className: string };

export interface Duty extends Pick<
  GreetingPolicy,
  'classes' | 'refreshClasses' | 'className' | 'bars' | 'mayQuit'
> {
  readonly disk: Disk;
  /** What login inherits, apart from TERM. */
  environment(): Program['environment'];
  /** TERM is the first there is of `term`, the class's `tt` and `inheritedTerm`. */
  readonly term: string | undefined;
  readonly inheritedTerm: string | undefined;
  readonly multiplexer: Multiplexer;
}

/** For a server, whose next program has to go on with the call. */
export interface Progress {
  /** Where an earlier program of this process has left the call. */
  readonly resumesAt?: Stage | undefined;
  onStage?(stage: Stage, call: Call): void;
}

// A last word on a line that takes no output is not worth waiting longer for.
const FAREWELL_MS = 2000;

/** A screen has no speed, parity or modem, and knows its size. */
function forVirtualConsole(classes: Classes): Classes {
  const plain = { noParity: true, speed: 0, inputSpeed: 0, outputSpeed: 0 };
  const off = { guessParity: false, askSize: false, waitForReturn: false, extractSpeed: false };
  return (name) => {
    const entry = classes(name);
    return { ...entry, ...plain, ...off, noCarrier: !entry.keepCarrierMode };
  };
}

function policyFor(device: Device, duty: Duty, call: Call): GreetingPolicy {
  const usual = device.virtualConsole ? 'linux' : 'vt220';
  const logged = new Once(1);
  const loginFault = (error: unknown): string => {
    const message = describeSystemError(error);
    if (logged.isNew(message) && !duty.mayQuit) device.log('error', message);
    return `Nobody can log in here: ${message}\n`;
  };
  return {
    className: duty.className,
    refreshClasses: duty.refreshClasses,
    bars: duty.bars,
    mayQuit: duty.mayQuit,
    disk: duty.disk,
    call,
    redraws: true,
    classes: device.virtualConsole ? forVirtualConsole(duty.classes) : duty.classes,
    terminalType: (entry) => duty.term || entry.terminalType || duty.inheritedTerm || usual,
    async warnings(entry) {
      const fault = entry.multiplexAttach
        ? ''
        : await findProgram(entry, 'lo', duty.disk).then(() => '', loginFault);
      const hints = entry.keyboardHints && device.virtualConsole;
      return fault + (hints ? await keyboardHints(device.fd, duty.disk) : '');
    },
  };
}

function outcomeOf(handoff: Handoff): string {
  switch (handoff.to) {
    case 'login':
      return `${handoff.authenticated ? 'automatic login' : 'login'} as ${handoff.user}`;
    case 'login without a name':
      return 'handed to login';
    case 'ppp':
      return 'PPP';
    case 'multiplexer':
      return `became console ${handoff.console}`;
    case 'dial-in':
      return `${handoff.user} asks for console ${handoff.console}`;
  }
}

async function farewell(device: Device, entry: Entry, text: string, signal: AbortSignal) {
  await limited(device.clock, FAREWELL_MS, signal, async (inner) => {
    await say(device, entry, text, inner);
    await device.terminal.drain(inner);
  });
}

async function joinConsole(
  device: Device,
  { handoff, entry }: { handoff: ConsoleHandoff; entry: Entry },
  { multiplexer }: Duty,
  policy: GreetingPolicy,
  signal: AbortSignal,
): Promise<void> {
  await whileConnected(device, signal, async (connected) => {
    const line = { fd: device.fd, name: device.name, log: device.log, signal: connected };
    if (handoff.to === 'multiplexer') return multiplexer.handOver(line, handoff.console);
    const questions = dialogue(device, entry, policy, handoff.user, connected);
    await multiplexer.dialIn({ ...line, ...questions }, handoff.console);
  });
  await device.terminal.drain(signal);
  await hangUp(device, signal);
}

/** Whether `attend` was ended by the other end's doing nothing or going away, which is no fault. */
export function isRoutineEnd(error: unknown): boolean {
  return [HungUp, NoCall, TimedOut, Quit].some((kind) => error instanceof kind);
}

const outcomes = new WeakSet<object>();

/** Whether this is in the log already, as the outcome of a call. */
export function isLogged(error: unknown): boolean {
  return error instanceof Error && outcomes.has(error);
}

/** Resolves to the program to run on the line, or to nothing after a call to the console server. */
export async function attend(
  device: Device,
  duty: Duty,
  signal: AbortSignal,
  { resumesAt: stage = { at: 'modem' }, onStage }: Progress = {},
): Promise<Program | undefined> {
  const call = new Call();
  const policy = policyFor(device, duty, call);
  const first = policy.classes(duty.className);
  const purpose = { waitsForCarrier: first.name === duty.className, forConsole: !!first.multiplex };
  const logCall = (level: 'info' | 'error', outcome: string): void => {
    if (call.isOn) device.log(level, call.describe(outcome));
    call.forget();
  };
  try {
    onStage?.(stage, call);
    if (stage.at === 'modem') {
      await bringUp(device, first, signal, { ...purpose, call, lock: device.lock });
      onStage?.({ at: 'prompt' }, call);
    }
    const { handoff, entry } =
      stage.at === 'console'
        ? { handoff: stage.handoff, entry: policy.classes(stage.className) }
        : await greet(device, policy, signal);
    if ('console' in handoff) {
      onStage?.({ at: 'console', handoff, className: entry.name }, call);
      logCall('info', outcomeOf(handoff));
      await joinConsole(device, { handoff, entry }, duty, policy, signal);
      return undefined;
    }
    const environment = {
      ...duty.environment(),
      ...call.environment,
      TERM: policy.terminalType(entry),
    };
    const place = { device: device.path, environment, disk: duty.disk };
    const program = await programFor(handoff, entry, place).catch(async (error: Error) => {
      // The person at the line cannot log in to read the log.
      if (!duty.mayQuit)
        await farewell(device, entry, `${error.message}\n`, signal).catch(() => {});
      throw error;
    });
    logCall('info', outcomeOf(handoff));
    return program;
  } catch (error) {
    if (call.isOn && error instanceof Error) outcomes.add(error);
    if (signal.aborted) logCall('info', 'getty was stopped');
    else
      logCall(
        isRoutineEnd(error) ? 'info' : 'error',
        describeSystemError(error) || 'the caller left',
      );
    if (error instanceof TimedOut) await hangUp(device, signal).catch(() => {});
    throw error;
  }
}
