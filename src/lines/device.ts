// A line that is a serial port.
import type { LineSpec, SerialSettings } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import type { Line, LineContext, LineEvents, LineOpener, LineResumer } from '../mux/line';
import { Channel } from '../os/channel';
import { within } from '../os/pacing';
import { flushQueue, getModemLines, getTermios, setBreak, setModemLine } from '../os/termios';
import { CFLAG } from '../os/termios-flags';
import { claimPort, resumeClaim, type ClaimedPort } from './device-claim';
import { LocalPort } from './port';
import { applySettings, serialSettingsOf, type Applied } from './serial-modes';
import { channelHandOver, pulseBreak, type TerminalState } from './terminal';

type DeviceSpec = Extract<LineSpec, { kind: 'device' }>;

interface Setup extends TerminalState {
  readonly path: string;
  readonly configured: SerialSettings;
  /** Those in force, where a writer has changed them. */
  readonly settings?: SerialSettings;
  readonly ignoresCarrier: boolean;
}

export type DeviceState = Setup & Omit<ClaimedPort, 'release'>;

const LAST_INPUT_MS = 1000;

/** A setting that the driver refuses is logged and no more: the rest of the console may still do. */
async function prepare(
  claim: ClaimedPort,
  spec: DeviceSpec,
  context: LineContext,
): Promise<Applied> {
  // Console cables seldom carry carrier.
  const applied = applySettings({ ...claim, ignoresCarrier: true }, spec.serial);
  if (applied.refusal) context.log(`${spec.path}: ${applied.refusal}`);
  if (spec.gettyClass === undefined) return applied;
  await (await import('./getty-class')).applyClass(claim.fd, spec.gettyClass, context);
  return { settings: serialSettingsOf(getTermios(claim.fd)) };
}

/** The kernel would wait half a minute, in `close`, for output that cannot leave. */
function giveUpOutput(fd: number): void {
  try {
    flushQueue(fd, 'output');
  } catch {
    // An unplugged device answers nothing.
  }
}

class DeviceLine implements Line {
  readonly port: LocalPort;
  readonly handOver: Line['handOver'];
  readonly #channel: Channel;

  constructor(
    private readonly claim: ClaimedPort,
    private readonly setup: Setup,
    events: LineEvents,
  ) {
    const { fd, isPty, real } = claim;
    const { path, configured, ignoresCarrier, settings } = setup;
    const hungUp = ignoresCarrier ? 'hung up or unplugged' : 'carrier lost';
    const channel = new Channel(fd, {
      data: events.data,
      drain: events.drain,
      end: (error) => events.closed(`${path}: ${error ? describeSystemError(error) : hungUp}`),
    });
    this.#channel = channel;
    this.port = new LocalPort(channel, configured, { isPty, ignoresCarrier }, events, settings);
    this.handOver = channelHandOver(channel, setup, () => ({
      state: { fd, isPty, real, path, configured, ignoresCarrier, settings: this.port.settings() },
      fds: [fd],
    }));
  }

  get details(): Line['details'] {
    return { fd: this.claim.fd, path: this.setup.path };
  }

  write(bytes: Buffer): boolean {
    return this.port.write(bytes);
  }

  unsent(): number {
    return this.port.unsent();
  }

  pause(): void {
    this.#channel.pause();
  }

  resume(): void {
    this.#channel.resume();
  }

  sendBreak(): Promise<void> {
    return pulseBreak((on) => this.port.setBreak(on));
  }

  toggleFlowControl(): boolean {
    return this.port.toggleFlowControl();
  }

  async close(): Promise<void> {
    const { fd } = this.claim;
    try {
      this.#channel.readRemaining();
      setBreak(fd, false);
      if (!(await within(LAST_INPUT_MS, this.port.drain(), false))) giveUpOutput(fd);
    } catch {
      giveUpOutput(fd);
    }
    this.port.close();
    this.#channel.stop();
    await this.claim.release();
  }
}

/** Those that rest off. */
function lowerSignals(fd: number, serial: SerialSettings): void {
  for (const name of ['dtr', 'rts'] as const)
    if (serial[name] === false && getModemLines(fd)) setModemLine(fd, name, false);
}

export const openDevice: LineOpener<'device'> = async (spec, context) => {
  const isUsb = spec.path.startsWith('usb:');
  const path = isUsb ? await (await import('./usb')).findUsbPort(spec.path) : spec.path;
  const claim = await claimPort(path);
  try {
    const { dtr, rts } = spec.serial;
    // The open has raised both, and so does the first speed of a port that was left at 0.
    lowerSignals(claim.fd, spec.serial);
    const { settings } = await prepare(claim, spec, context);
    lowerSignals(claim.fd, spec.serial);
    const ignoresCarrier = (getTermios(claim.fd).cflag & CFLAG.CLOCAL) !== 0;
    const configured = { ...settings, dtr, rts };
    return new DeviceLine(claim, { path, configured, ignoresCarrier }, context.events);
  } catch (error) {
    giveUpOutput(claim.fd);
    await claim.release();
    throw new Error(`${path}: ${describeSystemError(error)}`, { cause: error });
  }
};

export const resumeDevice: LineResumer<'device', DeviceState> = async (_spec, { events }, state) =>
  new DeviceLine(await resumeClaim(state), state, events);
