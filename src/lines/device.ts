// A line that is a serial port.
import type { LineSpec, SerialSettings } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import type { Line, LineContext, LineEvents, LineOpener } from '../mux/line';
import { Channel } from '../os/channel';
import { within } from '../os/pacing';
import { flushQueue, getModemLines, getTermios, setBreak, setModemLine } from '../os/termios';
import { CFLAG } from '../os/termios-flags';
import { claimDevice, type Claim } from './device-claim';
import { LocalPort } from './port';
import { applySettings, settingsOf, type Applied } from './serial-modes';
import { pulseBreak } from './terminal';

type DeviceSpec = Extract<LineSpec, { kind: 'device' }>;

const LAST_INPUT_MS = 1000;

/** A setting that the driver refuses is logged and no more: the rest of the console may still do. */
async function prepare(claim: Claim, spec: DeviceSpec, context: LineContext): Promise<Applied> {
  // Console cables seldom carry carrier.
  const applied = applySettings({ ...claim, ignoresCarrier: true }, spec.serial);
  if (applied.refusal) context.log(`${spec.path}: ${applied.refusal}`);
  if (spec.gettyClass === undefined) return applied;
  await (await import('./getty-class')).applyClass(claim.fd, spec.gettyClass, context);
  return { settings: settingsOf(getTermios(claim.fd)) };
}

/** The kernel would wait half a minute, in `close`, for output that cannot leave. */
function giveUpOutput(fd: number): void {
  try {
    flushQueue(fd, 'output');
  } catch {
    // An unplugged device answers nothing.
  }
}

function deviceLine(
  path: string,
  claim: Claim,
  settings: SerialSettings,
  events: LineEvents,
): Line {
  const { fd } = claim;
  const ignoresCarrier = (getTermios(fd).cflag & CFLAG.CLOCAL) !== 0;
  const hungUp = ignoresCarrier ? 'hung up or unplugged' : 'carrier lost';
  const channel = new Channel(fd, {
    data: events.data,
    drain: events.drain,
    end: (error) => events.closed(`${path}: ${error ? describeSystemError(error) : hungUp}`),
  });
  const port = new LocalPort(channel, settings, { isPty: claim.isPty, ignoresCarrier }, () =>
    events.held?.(),
  );
  return {
    details: { fd, path },
    port,
    write: (bytes) => port.write(bytes),
    unsent: () => port.unsent(),
    pause: () => channel.pause(),
    resume: () => channel.resume(),
    sendBreak: () => pulseBreak((on) => port.setBreak(on)),
    toggleFlowControl: () => port.toggleFlowControl(),
    async close() {
      try {
        channel.readRemaining();
        setBreak(fd, false);
        if (!(await within(LAST_INPUT_MS, port.drain(), false))) giveUpOutput(fd);
      } catch {
        giveUpOutput(fd);
      }
      port.close();
      channel.stop();
      await claim.release();
    },
  };
}

export const openDevice: LineOpener<'device'> = async (spec, context) => {
  const isUsb = spec.path.startsWith('usb:');
  const path = isUsb ? await (await import('./usb')).findUsbPort(spec.path) : spec.path;
  const claim = await claimDevice(path);
  try {
    const { dtr, rts } = spec.serial;
    // The open has raised both, so those that rest off are lowered before anything else.
    for (const name of ['dtr', 'rts'] as const)
      if (spec.serial[name] === false && getModemLines(claim.fd))
        setModemLine(claim.fd, name, false);
    const { settings } = await prepare(claim, spec, context);
    return deviceLine(path, claim, { ...settings, dtr, rts }, context.events);
  } catch (error) {
    giveUpOutput(claim.fd);
    await claim.release();
    throw new Error(`${path}: ${describeSystemError(error)}`, { cause: error });
  }
};
