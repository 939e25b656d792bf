// What one RFC 2217 client wants of the port. It is in force while that client is the writer, also
// after the line has been reopened, and the configured settings return when it no longer is.
import { RAW_SERIAL, type SerialSettings } from '../../config/console';
import { describeSystemError } from '../../config/diagnostic';
import type { Console } from '../../mux/console';
import type { Port } from '../../mux/line';
import { Lane } from '../../os/pacing';
import { encodeModemState } from '../../wire/telnet/rfc2217';
import type { EndpointClient } from './client';

export type Switch = 'break' | 'dtr' | 'rts';

export interface Wishes {
  readonly settings: Partial<SerialSettings>;
  readonly switches: Partial<Record<Switch, boolean>>;
}

interface PortUsers {
  /** One client's settings must not cross the restoring of another's. */
  readonly turns: Lane;
  /** More than one only where all may write. */
  readonly controllers: Set<PortControl>;
}

const shared = new WeakMap<Console, PortUsers>();

export class PortControl {
  readonly #console: Console;
  readonly #shared: PortUsers;
  #wishes: Wishes['settings'];
  readonly #switches: Wishes['switches'];
  /** The port on which the wishes are in force. */
  #held: Port | undefined;

  constructor(
    private readonly client: EndpointClient,
    { settings, switches }: Wishes = { settings: {}, switches: {} },
  ) {
    this.#wishes = settings;
    this.#switches = switches;
    this.#console = client.attachment.console;
    this.#shared = shared.get(this.#console) ?? { turns: new Lane(1), controllers: new Set() };
    shared.set(this.#console, this.#shared);
    this.follow();
  }

  get wishes(): Wishes {
    return { settings: this.#wishes, switches: this.#switches };
  }

  /** To be called when the console's line or writer may have changed. */
  follow(): void {
    const port = this.client.attachment.isWriter ? this.#console.line?.port : undefined;
    const previous = this.#held;
    if (port === previous) return;
    this.#held = port;
    const { controllers } = this.#shared;
    if (controllers.delete(this) && controllers.size === 0 && previous)
      void this.#inTurn('restore the settings', previous, () =>
        previous.restore(this.#console.choices.serial),
      );
    if (!port) return;
    if (Object.keys(this.#wishes).length > 0) void this.#configure(this.#wishes);
    for (const name of ['dtr', 'rts'] as const) {
      const on = this.#switches[name];
      if (on !== undefined) void this.#setSignal(name, on);
    }
  }

  /** Resolves when the changes that are under way have been made. */
  settled(): Promise<void> {
    return this.#shared.turns.run(async () => {});
  }

  /** A client that is not the writer is shown its own wishes: told otherwise, pyserial gives up. */
  settings(): SerialSettings {
    const actual = this.#read((port) => port.settings());
    if (actual && this.#held) return actual;
    const { line } = this.#console.spec;
    const configured = 'serial' in line ? line.serial : undefined;
    return { ...RAW_SERIAL, ...configured, ...actual, ...this.#wishes };
  }

  /** False if the port refuses. */
  async configure(change: Partial<SerialSettings>): Promise<boolean> {
    if (this.#isChange(change)) await this.client.seat.claim();
    return this.#configure(change);
  }

  async #configure(change: Partial<SerialSettings>): Promise<boolean> {
    const before = this.#wishes;
    this.#wishes = { ...before, ...change };
    const isNew = (port: Port): boolean => {
      const current: Record<string, unknown> = { ...port.settings() };
      return Object.entries(change).some(([name, value]) => current[name] !== value);
    };
    const done = await this.#change('change the settings', (port) => port.configure(change), isNew);
    if (!done) this.#wishes = before;
    return done;
  }

  isOn(name: Switch): boolean {
    if (name === 'break') return this.#switches.break ?? false;
    const lines = this.#held && this.#read((port) => port.modemLines());
    return lines?.[name] ?? this.#switches[name] ?? true;
  }

  /** A line without the signal, such as a pty, is treated as a cable without that wire. */
  async setSwitch(name: Switch, on: boolean): Promise<void> {
    if (name === 'break' ? on : this.#isChange({ [name]: on })) await this.client.seat.claim();
    this.#switches[name] = on;
    if (name !== 'break') {
      await this.#setSignal(name, on);
    } else if (on) {
      if (this.#held) this.#shared.controllers.add(this);
      await this.#shared.turns.run(() => this.#sendBreak('until ended'));
    } else {
      await this.#change('end a break', (port) => port.setBreak(false));
    }
  }

  async pulseBreak(): Promise<void> {
    await this.client.seat.claim();
    await this.#sendBreak('usual');
  }

  /** Not where others write too, since their bytes are in the same queue. */
  discardOutput(): void {
    if (!this.client.attachment.isWriter || this.#console.seat.writers.length > 1) return;
    this.client.attachment.cancelInput();
    this.#read((port) => port.flush('output'));
  }

  /** A line without modem signals shows CTS, DSR and carrier while it is up. */
  modemState(): { state: number; canChange: boolean } {
    const lines = this.#read((port) => port.modemLines());
    const up = this.#console.line !== undefined;
    const state = encodeModemState(lines ?? { cts: up, dsr: up, dcd: up, ring: false });
    // A far end may tell of its lines only later.
    const isRemote = this.#console.spec.line.kind === 'host' && this.#console.line?.port;
    return { state, canChange: Boolean(lines ?? isRemote) };
  }

  /**
   * Clients name every setting as they connect, and that alone takes no seat. What another client
   * has set does not count as the port's own, since it goes when that client does.
   */
  #isChange(change: Partial<SerialSettings>): boolean {
    const { spec, choices } = this.#console;
    if (!('serial' in spec.line)) return false;
    const resting = { dtr: true, rts: true, ...spec.line.serial, ...choices.serial };
    const actual = this.#read((port) => ({ ...port.settings(), ...port.modemLines() }));
    const states: readonly Record<string, unknown>[] = [resting, actual ?? {}];
    return Object.entries(change).some(([name, wanted]) => {
      // A speed of 0 stands for whichever the port has.
      const known = states.map((state) => state[name]).filter((one) => (one ?? 0) !== 0);
      return known.length === 0 || known.some((value) => value !== wanted);
    });
  }

  async #setSignal(name: 'dtr' | 'rts', on: boolean): Promise<void> {
    const differs = (port: Port): boolean => !on || port.modemLines()?.[name] === false;
    await this.#change(`set ${name.toUpperCase()}`, (port) => port.setSignal(name, on), differs);
  }

  async #sendBreak(length: 'usual' | 'until ended'): Promise<void> {
    const problem = await this.#console
      .sendBreak({ length }, this.client.attachment)
      .then(
        (result) => result === 'undefined' && 'the "breaklist" allows none',
        describeSystemError,
      );
    if (problem) this.client.report(`cannot send a break: ${problem}`);
  }

  #read<T>(ask: (port: Port) => T): T | undefined {
    const port = this.#console.line?.port;
    try {
      return port && ask(port);
    } catch {
      // It is being unplugged, which the console is about to notice.
      return undefined;
    }
  }

  async #change(
    what: string,
    action: (port: Port) => void | Promise<void>,
    isNeeded: (port: Port) => boolean = () => true,
  ): Promise<boolean> {
    const port = this.#held;
    if (!port) return true;
    this.#shared.controllers.add(this);
    return this.#inTurn(what, port, action, () => this.#held === port && isNeeded(port));
  }

  #inTurn(
    what: string,
    port: Port,
    action: (port: Port) => void | Promise<void>,
    isNeeded: () => boolean = () => true,
  ): Promise<boolean> {
    const isCurrent = (): boolean => port === this.#console.line?.port;
    return this.#shared.turns.run(async () => {
      try {
        // What was typed before has to leave under the old settings.
        if (isCurrent() && isNeeded()) await this.#console.input.passedOn();
        if (isCurrent() && isNeeded()) await action(port);
        return true;
      } catch (error) {
        if (isCurrent()) this.client.report(`cannot ${what}: ${describeSystemError(error)}`);
        return !isCurrent();
      }
    });
  }
}
