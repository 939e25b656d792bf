// One call on one line, from the modem's set-up to the program that is to have the line.
import type { Entry } from '../config/gettytab/resolve';
import { type Dialogue, dialogue, whileConnected } from './caller';
import type { Classes } from './classes';
import { limited } from './clock';
import type { Device } from './device';
import { greet, type Greeting, type Policy, Quit, TimedOut } from './greet';
import type { Log } from './line';
import { type Program, programFor } from './login';
import { bringUp, hangUp, NoCall } from './modem';
import { say } from './prompt';
import { HungUp } from './terminal';

export interface SharedLine {
  readonly fd: number;
  readonly name: string;
  /** Aborts on a hang-up too. */
  readonly signal: AbortSignal;
  readonly log: Log;
}

/** The console server's side of `mx` and `ma`. Each lasts as long as the call. */
export interface Multiplexer {
  handOver(line: SharedLine, console: string): Promise<void>;
  dialIn(caller: SharedLine & Dialogue, console: string): Promise<void>;
}

export interface Duty extends Omit<Policy, 'terminalType'> {
  /** What login inherits, apart from TERM. */
  environment(): Program['environment'];
  /** TERM is the first there is of `term`, the class's `tt` and `inheritedTerm`. */
  readonly term: string | undefined;
  readonly inheritedTerm: string | undefined;
  readonly multiplexer: Multiplexer;
}

// A last word on a line that takes no output is not worth waiting longer for.
const FAREWELL_MS = 2000;

/** A screen has no speed and no parity, and either would only garble it. */
function forVirtualConsole(classes: Classes): Classes {
  const plain = { noParity: true, noCarrier: true, speed: 0, inputSpeed: 0, outputSpeed: 0 };
  return (name) => ({ ...classes(name), ...plain });
}

function policyFor(device: Device, duty: Duty): Policy {
  const usual = device.virtualConsole ? 'linux' : 'vt220';
  return {
    ...duty,
    classes: device.virtualConsole ? forVirtualConsole(duty.classes) : duty.classes,
    terminalType: (entry) => duty.term || entry.terminalType || duty.inheritedTerm || usual,
  };
}

async function farewell(device: Device, entry: Entry, text: string, signal: AbortSignal) {
  await limited(device.clock, FAREWELL_MS, signal, async (inner) => {
    await say(device, entry, text, inner);
    await device.terminal.drain(inner);
  });
}

async function handOff(
  device: Device,
  { handoff, entry }: Greeting,
  duty: Duty,
  policy: Policy,
  signal: AbortSignal,
): Promise<Program | undefined> {
  if (handoff.to === 'multiplexer' || handoff.to === 'dial-in') {
    await whileConnected(device, signal, async (connected) => {
      const line = { fd: device.fd, name: device.name, log: device.log, signal: connected };
      if (handoff.to === 'multiplexer') return duty.multiplexer.handOver(line, handoff.console);
      const questions = dialogue(device, entry, policy, handoff.user, connected);
      await duty.multiplexer.dialIn({ ...line, ...questions }, handoff.console);
    });
    await device.terminal.drain(signal);
    await hangUp(device, signal);
    return undefined;
  }
  try {
    const environment = { ...duty.environment(), TERM: policy.terminalType(entry) };
    return programFor(handoff, entry, device.path, environment);
  } catch (error) {
    // The person at the line cannot log in to read the log.
    if (error instanceof Error && !duty.mayQuit) {
      await farewell(device, entry, `${error.message}\n`, signal).catch(() => {});
    }
    throw error;
  }
}

/** Whether `attend` was ended by the other end's doing nothing or going away, which is no fault. */
export function isRoutineEnd(error: unknown): boolean {
  return [HungUp, NoCall, TimedOut, Quit].some((kind) => error instanceof kind);
}

/** Resolves to the program to run on the line, or to nothing after a call to the console server. */
export async function attend(
  device: Device,
  duty: Duty,
  signal: AbortSignal,
): Promise<Program | undefined> {
  const policy = policyFor(device, duty);
  const entry = policy.classes(duty.className);
  const purpose = { waitsForCarrier: entry.name === duty.className, forConsole: !!entry.multiplex };
  try {
    await bringUp(device, entry, signal, purpose);
    const greeting = await greet(device, policy, signal);
    return await handOff(device, greeting, duty, policy, signal);
  } catch (error) {
    if (error instanceof TimedOut) await hangUp(device, signal).catch(() => {});
    throw error;
  }
}
