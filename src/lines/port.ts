// The controls of a local serial port.
import { isDeepStrictEqual } from 'node:util';
import type { SerialSettings } from '../config/console';
import type { ErrorCounts } from '../config/serial';
import { NO_SIGNALS, type LineEvents, type Port } from '../mux/line';
import type { Channel } from '../os/channel';
import { getErrorCounts } from '../os/error-counts';
import * as tty from '../os/termios';
import { FlowHold, type Transmitter } from './flow-hold';
import { applySettings } from './serial-modes';
import { toggleFlowControl } from './terminal';

// Output that flow control holds up for this long is not waited for.
const DRAIN_STALL_MS = 500;

export class LocalPort implements Port, Transmitter {
  readonly #closed = new AbortController();
  /** From the first write on. */
  #hold: FlowHold | undefined;
  #settings: SerialSettings;

  /** The line already has `settings`. */
  constructor(
    private readonly channel: Channel,
    private readonly configured: SerialSettings,
    private readonly wiring: { readonly isPty: boolean; readonly ignoresCarrier: boolean },
    private readonly events: Pick<LineEvents, 'held'>,
    settings = configured,
  ) {
    this.#settings = settings;
  }

  get guardedSpeed(): number | undefined {
    return this.#settings.ixon || this.#settings.crtscts ? this.#settings.baud : undefined;
  }

  /** Once the line is closed its number may be another console's, so every use is checked. */
  get #fd(): number {
    if (this.#closed.signal.aborted) throw new Error('the line is down');
    return this.channel.fd;
  }

  /** As `Line.write`. */
  write(bytes: Buffer): boolean {
    const hasRoom = this.channel.write(bytes);
    this.#hold ??= new FlowHold(this, () => this.events.held?.());
    this.#hold.wrote(bytes.length);
    return hasRoom;
  }

  settings(): SerialSettings {
    return this.#settings;
  }

  /** If the driver refuses any of it, nothing changes. */
  async configure(change: Partial<SerialSettings>): Promise<void> {
    await this.drain();
    const device = { fd: this.#fd, ...this.wiring };
    const { settings, refusal } = applySettings(device, { ...this.#settings, ...change });
    this.#settings = refusal ? applySettings(device, this.#settings).settings : settings;
    if (refusal) throw new Error(refusal);
  }

  toggleFlowControl(): boolean {
    this.#settings = { ...this.#settings, ixon: toggleFlowControl(this.#fd) };
    return this.#settings.ixon;
  }

  async restore(chosen: Partial<SerialSettings> = {}): Promise<void> {
    const { dtr = true, rts = true, ...modes } = { ...this.configured, ...chosen };
    await this.setBreak(false);
    await this.configure(modes);
    if (!this.modemLines()) return;
    this.setSignal('dtr', dtr);
    this.setSignal('rts', rts);
  }

  async setBreak(on: boolean): Promise<void> {
    if (on) await this.drain();
    tty.setBreak(this.#fd, on);
  }

  setSignal(name: 'dtr' | 'rts', on: boolean): void {
    if (!this.modemLines()) throw new Error(NO_SIGNALS);
    tty.setModemLine(this.#fd, name, on);
  }

  modemLines(): tty.ModemLines | undefined {
    return tty.getModemLines(this.#fd);
  }

  errorCounts(): ErrorCounts | undefined {
    return this.wiring.isPty ? undefined : getErrorCounts(this.#fd);
  }

  isHeld(): boolean {
    if (this.#hold?.isHeld) return true;
    return this.#settings.crtscts && this.modemLines()?.cts === false;
  }

  flush(queue: tty.Queue): void {
    tty.flushQueue(this.#fd, queue);
    if (queue !== 'input') this.channel.discardUnsent();
  }

  drain(): Promise<boolean> {
    return tty.drainOutput(this.#fd, DRAIN_STALL_MS, this.#closed.signal);
  }

  /** The settings go back first: a line with no configured speed keeps the one that it finds. */
  close(): void {
    try {
      if (!isDeepStrictEqual(this.#settings, this.configured))
        applySettings({ fd: this.#fd, ...this.wiring }, this.configured);
    } catch {
      // It has been unplugged.
    }
    this.#hold?.stop();
    this.#closed.abort();
  }

  /** As `Line.unsent`. */
  unsent(): number {
    try {
      return this.channel.unsent + tty.unsentBytes(this.#fd);
    } catch {
      // It has been unplugged.
      return 0;
    }
  }
}
