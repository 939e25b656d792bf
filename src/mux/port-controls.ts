// What a person sees of a console's serial port, and what its writer may do to it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { SerialSettings } from '../config/console';
import { describeSystemError, InputError } from '../config/diagnostic';
import { flowOf, framingOf, settingsFor } from '../config/serial';
import type { ErrorCounts, OutputSignal, PortRequest, PortStatus } from '../config/serial';
import type { WindowSize } from '../os/termios';
import { who } from '../access/caller';
import type { Attachment } from './attachment';
import type { Console } from './console';
import { guessSpeed, type Probe } from './guess-speed';
import type { Turn } from './input';
import { NO_SIGNALS, type Port } from './line';

// Long enough for any reset circuit, and for a USB adapter to pass both edges on.
const PULSE_MS = 100;

/** Undefined while the line is down, and for one that is no serial port. */
export function portStatus(console: Console): PortStatus | undefined {
  const port = console.line?.port;
  try {
    if (!port) return undefined;
    const settings = port.settings();
    return {
      baud: settings.baud,
      framing: framingOf(settings),
      flow: flowOf(settings),
      signals: port.modemLines() ?? null,
      errors: port.errorCounts?.() ?? null,
      held: port.isHeld(),
    };
  } catch {
    // It is being unplugged, which the console is about to notice.
    return undefined;
  }
}

export const isHeld = (console: Console): boolean => console.line?.port?.isHeld() ?? false;

export const errorCountsOf = (console: Console): ErrorCounts | undefined =>
  console.line?.port?.errorCounts?.();

function describeSettings(settings: SerialSettings): string {
  return `${settings.baud} ${framingOf(settings)}, flow ${flowOf(settings)}`;
}

async function choose(
  port: Port,
  change: Partial<SerialSettings>,
  { choices }: Console,
): Promise<void> {
  const { dtr, rts, ...modes } = change;
  if ((dtr ?? rts) !== undefined && !port.modemLines()) throw new Error(NO_SIGNALS);
  await port.configure(modes);
  if (dtr !== undefined) port.setSignal('dtr', dtr);
  if (rts !== undefined) port.setSignal('rts', rts);
  choices.serial = { ...choices.serial, ...change };
}

async function pulse(port: Port, signal: OutputSignal): Promise<string> {
  const resting = port.modemLines()?.[signal] ?? true;
  port.setSignal(signal, !resting);
  await sleep(PULSE_MS);
  port.setSignal(signal, resting);
  return `pulsed ${signal.toUpperCase()} ${resting ? 'off' : 'on'} for ${PULSE_MS} ms`;
}

async function guess(port: Port, by: Attachment<Console>, turn: Turn): Promise<string> {
  const { console } = by;
  const before = port.settings().baud;
  const probe: Probe = {
    async setSpeed(baud) {
      portOf(by);
      const isTaken = await port.configure({ baud }).then(
        () => true,
        () => false,
      );
      if (isTaken && baud !== before) port.flush('input');
      return isTaken;
    },
    tap: (listener) => console.stream.tap(listener),
    pressReturn: () => void turn.line().write(Buffer.from('\r')),
  };
  const found = await guessSpeed(probe, before).finally(() => port.configure({ baud: before }));
  if (found === 'silent')
    throw new InputError('the device says nothing at any usual speed: check its power and cable');
  if (found === 'garbled')
    throw new InputError('no usual speed gives readable text: check the framing and the ground');
  await choose(port, { baud: found }, console);
  return `found readable text at ${found} baud, and set that speed`;
}

async function act(request: PortRequest, by: Attachment<Console>, turn: Turn): Promise<string> {
  const port = portOf(by);
  switch (request.action) {
    case 'pulse':
      return pulse(port, request.signal);
    case 'guess':
      return guess(port, by, turn);
    case 'reset':
      by.console.choices.serial = {};
      await port.restore();
      return `reset the port to ${describeSettings(port.settings())}`;
    case 'set': {
      await choose(port, settingsFor(request), by.console);
      const signals = (['dtr', 'rts'] as const).flatMap((name) =>
        request[name] === undefined ? [] : `${name.toUpperCase()} ${request[name] ? 'on' : 'off'}`,
      );
      return `set the port to ${[describeSettings(port.settings()), ...signals].join(', ')}`;
    }
  }
}

function portOf({ console, isWriter }: Attachment<Console>): Port {
  const { line } = console;
  if (!isWriter) throw new InputError('only the writer may change the port: take the seat first');
  if (!line) throw new InputError('the line is down');
  if (!line.port) throw new InputError(`${console.name} is not a serial port`);
  return line.port;
}

/** Resolves to what was done, which the other viewers are told too. Rejects with the reason. */
export async function controlPort(by: Attachment<Console>, request: PortRequest): Promise<string> {
  const { console, caller } = by;
  portOf(by);
  try {
    // Switching flow control off is how a writer frees a line that it holds.
    const patience = isHeld(console) ? 'least' : 'to go ahead';
    const text = await console.input.inTurn(by, (turn) => act(request, by, turn), patience);
    console.journal.info(`${who(caller)} ${text}`);
    console.announce({ type: 'port', by: caller, text }, by);
    console.statusChanged();
    return text;
  } catch (error) {
    throw new InputError(describeSystemError(error), { cause: error });
  }
}

const MAX_WINDOW_SIDE = 0xffff;

/** A line that runs a program gets the size whenever this viewer is its writer. */
export function setWindow(attachment: Attachment<Console>, { rows, columns }: WindowSize): void {
  const fits = (side: number): boolean =>
    Number.isInteger(side) && side > 0 && side <= MAX_WINDOW_SIDE;
  if (!fits(rows) || !fits(columns)) return;
  attachment.window = { rows, columns };
  const { choices, line } = attachment.console;
  if (attachment.isWriter) choices.fitWindow(line, attachment.window);
}
