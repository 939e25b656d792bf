// The controls of a local serial port.
import { isDeepStrictEqual } from 'node:util';
import type { SerialSettings } from '../config/console';
import type { Port } from '../mux/line';
import type { Channel } from '../os/channel';
import * as tty from '../os/termios';
import { applySettings } from './serial-modes';
import { toggleFlowControl } from './terminal';

// Output that flow control holds up for this long is not waited for.
const DRAIN_STALL_MS = 500;

export class LocalPort implements Port {
  readonly #closed = new AbortController();
  #settings: SerialSettings;

  /** The line already has the `configured` settings. */
  constructor(
    private readonly channel: Channel,
    private readonly configured: SerialSettings,
    private readonly wiring: { readonly isPty: boolean; readonly ignoresCarrier: boolean },
  ) {
    this.#settings = configured;
  }

  /** Once the line is closed its number may be another console's, so every use is checked. */
  get #fd(): number {
    if (this.#closed.signal.aborted) throw new Error('the line is down');
    return this.channel.fd;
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
    if (!this.modemLines()) throw new Error('this device has no modem signals');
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

  /** The settings go back first: a line with no configured speed keeps the one that it finds. */
  close(): void {
    try {
      if (!isDeepStrictEqual(this.#settings, this.configured))
        applySettings({ fd: this.#fd, ...this.wiring }, this.configured);
    } catch {
      // It has been unplugged.
    }
    this.#closed.abort();
  }
}
