// The controls of a serial port at the far end of an RFC 2217 connection.
import { RAW_SERIAL, type SerialSettings } from '../config/console';
import { describeSystemError } from '../config/diagnostic';
import type { Port } from '../mux/line';
import { within } from '../os/pacing';
import type { ModemLines, Queue } from '../os/termios';
import { isSameSpeed } from '../os/termios-flags';
import * as rfc2217 from '../wire/telnet/rfc2217';
import { CONTROL, PARITIES, type PortMessage } from '../wire/telnet/rfc2217';
import { SETTING_NAMES as NAMES } from './serial-modes';

const ANSWER_PATIENCE_MS = 3000;
const FRAMING = ['baud', 'dataBits', 'parity', 'stopBits'] as const;

type Framing = (typeof FRAMING)[number];

export interface FarEnd {
  send(bytes: Buffer): void;
  /** As `Line.write`. */
  write(bytes: Buffer): boolean;
  drain(): void;
  log(text: string): void;
}

function codeOf(name: Framing, settings: Partial<SerialSettings>): number {
  return name === 'parity' ? PARITIES.indexOf(settings.parity) : (settings[name] ?? 0);
}

function settingOf(name: Framing, code: number): Partial<SerialSettings> {
  const parity = PARITIES[code];
  if (name === 'parity') return parity ? { parity } : {};
  if (name === 'stopBits') return { stopBits: code > 1 ? 2 : 1 };
  if (name === 'baud') return { baud: code };
  return code === 5 || code === 6 || code === 7 || code === 8 ? { dataBits: code } : {};
}

/** What has been agreed with the far end, and learnt from it. */
export interface RemoteState {
  readonly state: 'on' | 'refused';
  readonly settings: SerialSettings;
  readonly found: Partial<SerialSettings>;
  readonly outputs: { dtr: boolean; rts: boolean };
  readonly modemState: number | undefined;
  readonly suspended: boolean;
}

export class RemotePort implements Port {
  /** Whether the far end has taken up RFC 2217, or in time at least. */
  readonly agreed: Promise<boolean>;
  #answer: (agreed: boolean) => void = () => {};
  #state: 'asking' | 'on' | 'refused' | 'closed' = 'asking';
  readonly #timer = setTimeout(() => this.negotiated(false), ANSWER_PATIENCE_MS);
  #settings = RAW_SERIAL;
  /** What the far end had of the settings that the config leaves open. */
  #found: Partial<SerialSettings> = {};
  #outputs = { dtr: true, rts: true };
  #modemState: number | undefined;
  #suspended = false;
  #heldBack: Buffer[] = [];
  /** Who waits for a reply, oldest first. */
  #waiting: { readonly name: Framing; readonly take: (code?: number) => void }[] = [];

  constructor(
    private readonly configured: Partial<SerialSettings>,
    private readonly connection: FarEnd,
    known?: RemoteState,
  ) {
    this.agreed = new Promise((resolve) => (this.#answer = resolve));
    if (!known) return;
    ({ state: this.#state, settings: this.#settings, found: this.#found } = known);
    ({ outputs: this.#outputs, modemState: this.#modemState, suspended: this.#suspended } = known);
    clearTimeout(this.#timer);
    this.#answer(known.state === 'on');
  }

  /** Undefined until the far end has answered. */
  get known(): RemoteState | undefined {
    if (this.#state !== 'on' && this.#state !== 'refused') return undefined;
    const [state, settings, found] = [this.#state, this.#settings, this.#found];
    const [outputs, modemState, suspended] = [this.#outputs, this.#modemState, this.#suspended];
    return { state, settings, found, outputs, modemState, suspended };
  }

  /** Input waits until the settings have gone ahead of it, and while the far end asks for a pause. */
  write(bytes: Buffer): boolean {
    if (this.#state !== 'asking' && !this.#suspended) return this.connection.write(bytes);
    this.#heldBack.push(bytes);
    return false;
  }

  negotiated(agreed: boolean): void {
    const state = agreed ? 'on' : 'refused';
    if (this.#state === state || this.#state === 'closed') return;
    this.#state = state;
    clearTimeout(this.#timer);
    if (agreed) void this.#setUp();
    else this.connection.log('the far end does not speak RFC 2217: its port keeps its settings');
    this.#answer(agreed);
    this.#release();
  }

  receive(message: PortMessage): void {
    if (message.command === 'signature') return;
    const { command, value } = message;
    if (command === 'modemState') this.#modemState = value;
    if (command === 'suspend' || command === 'resume') {
      this.#suspended = command === 'suspend';
      this.#release();
    }
    const name = FRAMING.find((known) => known === command);
    if (!name) return;
    this.#settings = { ...this.#settings, ...settingOf(name, value) };
    this.#waiting.find((waiter) => waiter.name === name)?.take(value);
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    this.#answer(false);
    for (const { take } of this.#waiting) take();
  }

  settings(): SerialSettings {
    return this.#settings;
  }

  async configure(change: Partial<SerialSettings>): Promise<void> {
    await this.agreed;
    await this.#request(change);
  }

  async restore(chosen: Partial<SerialSettings> = {}): Promise<void> {
    await this.setBreak(false);
    this.#restSignals({ ...this.configured, ...chosen });
    const flow = { ixon: false, ixoff: false, crtscts: false };
    const hasFlow = this.#settings.ixon || this.#settings.ixoff || this.#settings.crtscts;
    await this.#request({ ...(hasFlow && flow), ...this.#found, ...this.configured, ...chosen });
  }

  async setBreak(on: boolean): Promise<void> {
    await this.agreed;
    this.#send({ command: 'control', value: CONTROL.break[on ? 'on' : 'off'] });
  }

  setSignal(name: 'dtr' | 'rts', on: boolean): void {
    this.#send({ command: 'control', value: CONTROL[name][on ? 'on' : 'off'] });
    this.#outputs[name] = on;
  }

  modemLines(): ModemLines | undefined {
    if (this.#modemState === undefined) return undefined;
    return { ...this.#outputs, ...rfc2217.decodeModemState(this.#modemState) };
  }

  isHeld(): boolean {
    return this.#suspended || (this.#settings.crtscts && this.modemLines()?.cts === false);
  }

  flush(queue: Queue): void {
    this.#send({ command: 'purge', value: rfc2217.PURGE[queue] });
  }

  #restSignals({ dtr = true, rts = true }: Partial<SerialSettings>): void {
    if (this.#outputs.dtr !== dtr) this.setSignal('dtr', dtr);
    if (this.#outputs.rts !== rts) this.setSignal('rts', rts);
  }

  #send(message: PortMessage): void {
    if (this.#state === 'closed') throw new Error('the line is down');
    if (this.#state !== 'on') throw new Error('the far end does not speak RFC 2217');
    this.connection.send(rfc2217.encodeMessage('client', message));
  }

  #release(): void {
    if (this.#suspended || this.#state === 'asking' || this.#heldBack.length === 0) return;
    if (this.connection.write(Buffer.concat(this.#heldBack.splice(0)))) this.connection.drain();
  }

  async #setUp(): Promise<void> {
    const learn = async (name: Framing): Promise<void> => {
      const code = await this.#exchange(name, 0);
      if (code) this.#found = { ...this.#found, ...settingOf(name, code) };
    };
    try {
      this.#send({ command: 'modemMask', value: 0xff });
      this.#restSignals(this.configured);
      const open = FRAMING.filter((name) => !this.configured[name]);
      await Promise.all([this.#request(this.configured), ...open.map(learn)]);
    } catch (error) {
      if (this.#state === 'on') this.connection.log(describeSystemError(error));
    }
  }

  /** Sends at once. Replies to `control` are not waited for: many servers get them wrong. */
  async #request(change: Partial<SerialSettings>): Promise<void> {
    if ([change.ixon, change.ixoff, change.crtscts].some((flag) => flag !== undefined)) {
      const { ixon, ixoff, crtscts } = { ...this.#settings, ...change };
      const flow = crtscts ? 'hardware' : ixon || ixoff ? 'software' : 'none';
      this.#send({ command: 'control', value: CONTROL.flow[flow] });
      this.#settings = { ...this.#settings, ixon, ixoff, crtscts };
    }
    const set = async (name: Framing): Promise<string[]> => {
      const wanted = codeOf(name, change);
      const got = await this.#exchange(name, wanted);
      if (got === undefined) return [`does not confirm ${NAMES[name]} ${change[name]}`];
      if (name === 'baud' ? isSameSpeed(wanted, got) : wanted === got) return [];
      return [`refuses ${NAMES[name]} ${change[name]} and keeps ${this.#settings[name]}`];
    };
    const problems = (await Promise.all(FRAMING.filter((name) => change[name]).map(set))).flat();
    if (problems.length > 0) throw new Error(`the far end ${problems.join(', and ')}`);
  }

  async #exchange(name: Framing, value: number): Promise<number | undefined> {
    this.#send({ command: name, value });
    let leave = (): void => {};
    const reply = new Promise<number | undefined>((resolve) => {
      const waiter = { name, take: (code?: number) => (leave(), resolve(code)) };
      leave = () => void (this.#waiting = this.#waiting.filter((other) => other !== waiter));
      this.#waiting = [...this.#waiting, waiter];
    });
    return within(ANSWER_PATIENCE_MS, reply, undefined).finally(leave);
  }
}
