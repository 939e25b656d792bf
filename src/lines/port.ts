// The controls of a local serial port.
import type { SerialSettings } from '../config/console';
import type { Port } from '../mux/line';
import type { Channel } from '../os/channel';
import * as tty from '../os/termios';
import { CFLAG, rawModes, withBits, type Termios } from '../os/termios-flags';
import { withFlowControl } from './terminal';

// Output that flow control holds up for this long is not waited for.
const DRAIN_STALL_MS = 500;

const SIZE_BITS = { 5: CFLAG.CS5, 6: CFLAG.CS6, 7: CFLAG.CS7, 8: CFLAG.CS8 };
const PARITY_BITS = {
  none: 0,
  even: CFLAG.PARENB,
  odd: CFLAG.PARENB | CFLAG.PARODD,
  space: CFLAG.PARENB | CFLAG.CMSPAR,
  mark: CFLAG.PARENB | CFLAG.CMSPAR | CFLAG.PARODD,
};

/** Drivers round a speed to what their clock gives, and a receiver copes with this much. */
export function isSameSpeed(wanted: number, actual: number): boolean {
  return Math.abs(wanted - actual) <= wanted * 0.03;
}

/** Raw modes with these settings. Carrier is ignored: console cables seldom carry it. */
export function serialModes(current: Termios, serial: SerialSettings): Termios {
  let cflag = CFLAG.CREAD | CFLAG.CLOCAL | SIZE_BITS[serial.dataBits] | PARITY_BITS[serial.parity];
  cflag = withBits(cflag, CFLAG.CSTOPB, serial.stopBits === 2);
  cflag = withBits(cflag, CFLAG.CRTSCTS, serial.crtscts);
  cflag = withBits(cflag, CFLAG.HUPCL, serial.hupcl);
  const speed = serial.baud || current.ospeed;
  return { ...withFlowControl(rawModes(current), serial), cflag, ispeed: speed, ospeed: speed };
}

export class LocalPort implements Port {
  readonly #closed = new AbortController();
  #settings: SerialSettings;

  /** The line already has the `configured` settings. */
  constructor(
    private readonly channel: Channel,
    private readonly configured: SerialSettings,
  ) {
    this.#settings = configured;
  }

  /** Once the line is closed its number may be another console's, so every use is checked. */
  get #fd(): number {
    if (this.#closed.signal.aborted) throw new Error('the line is down');
    return this.channel.fd;
  }

  settings(): SerialSettings {
    return { ...this.#settings, baud: tty.getTermios(this.#fd).ospeed };
  }

  async configure(change: Partial<SerialSettings>): Promise<void> {
    await this.drain();
    const settings = { ...this.#settings, ...change };
    tty.setTermios(this.#fd, serialModes(tty.getTermios(this.#fd), settings));
    this.#settings = settings;
  }

  async restore(): Promise<void> {
    await this.setBreak(false);
    await this.configure(this.configured);
    if (!this.modemLines()) return;
    this.setSignal('dtr', true);
    this.setSignal('rts', true);
  }

  async setBreak(on: boolean): Promise<void> {
    if (on) await this.drain();
    tty.setBreak(this.#fd, on);
  }

  setSignal(name: 'dtr' | 'rts', on: boolean): void {
    tty.setModemLine(this.#fd, name, on);
  }

  modemLines(): tty.ModemLines | undefined {
    return tty.getModemLines(this.#fd);
  }

  flush(queue: tty.Queue): void {
    tty.flushQueue(this.#fd, queue);
    if (queue !== 'input') this.channel.discardUnsent();
  }

  drain(): Promise<boolean> {
    return tty.drainOutput(this.#fd, DRAIN_STALL_MS, this.#closed.signal);
  }

  close(): void {
    this.#closed.abort();
  }
}
