// The server's side of telnet and RFC 2217 on one connection.
import { VERSION } from '../../config/version';
import type { Console } from '../../mux/console';
import type { Consoles } from '../../mux/consoles';
import { OPTION, TelnetOptions, type OptionStates } from '../../wire/telnet/options';
import * as rfc2217 from '../../wire/telnet/rfc2217';
import { PURGE, type PortMessage, type NumberCommand } from '../../wire/telnet/rfc2217';
import { BREAK, encodeData, TelnetDecoder, type DecoderState } from '../../wire/telnet/stream';
import type { EndpointClient, EndpointProtocol } from './client';
import { PortControl, type Wishes } from './port-control';
import { answerSetting } from './port-settings';

// The kernel can wait for a change of the modem lines only by blocking a thread.
const MODEM_POLL_MS = 50;
// Far more than output can queue: a client gets here only by asking without ever reading.
const MAX_UNSENT = 1024 * 1024;
const { binary, echo, suppressGoAhead, comPort } = OPTION;
const BOTH_WAYS = [binary, suppressGoAhead];

/** All that has been agreed with a client. */
export interface Rfc2217State {
  readonly options: OptionStates;
  readonly decoder: DecoderState;
  readonly wishes: Wishes;
  readonly controlsPort: boolean;
  readonly modemMask: number;
}

export class Rfc2217Protocol implements EndpointProtocol {
  readonly encode = encodeData;
  readonly #control: PortControl;
  readonly #options: TelnetOptions;
  readonly #decoder: TelnetDecoder;
  /** What the last chunk held, in order: a new speed must not overtake the data before it. */
  #steps: (Buffer | PortMessage | 'break')[] = [];
  #controlsPort = false;
  #hasTyped = false;
  #modemMask = 0xff;
  #modemState: number | undefined;
  #modemTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly client: EndpointClient,
    consoles: Consoles,
    resumed?: Rfc2217State,
  ) {
    this.#control = new PortControl(client, resumed?.wishes);
    const options = new TelnetOptions(
      { ours: [...BOTH_WAYS, echo, comPort], theirs: [...BOTH_WAYS, comPort] },
      (bytes) => this.#send(bytes),
      resumed?.options,
    );
    this.#options = options;
    this.#decoder = new TelnetDecoder(
      {
        data: (bytes) => this.#steps.push(bytes),
        command: (code) => code === BREAK && this.#steps.push('break'),
        negotiation: (verb, option) => {
          options.receive(verb, option);
          if (options.state('theirs', comPort) === 'on') this.#beginControl();
        },
        subnegotiation: (option, value) => {
          const message = option === comPort && rfc2217.decodeMessage('client', value);
          if (!message) return;
          // pyserial leaves out its WILL when our DO reaches it first.
          this.#beginControl();
          this.#steps.push(message);
        },
        padsReturn: () => !this.#controlsPort && options.state('theirs', binary) !== 'on',
      },
      resumed?.decoder,
    );
    if (resumed) {
      this.#modemMask = resumed.modemMask;
      if (resumed.controlsPort) this.#beginControl();
    } else {
      // With these a plain telnet client sends each key at once, and leaves the echo to the device.
      options.ask('ours', [...BOTH_WAYS, echo]);
      options.ask('theirs', [...BOTH_WAYS, comPort]);
    }

    const follow = (console: Console): void => {
      if (console !== client.attachment.console) return;
      this.#control.follow();
      this.#watchModem();
    };
    consoles.on('status', follow);
    client.socket.once('close', () => {
      // While we still listen, so that the restoring comes before the next writer's settings.
      client.attachment.detach();
      consoles.off('status', follow);
      clearTimeout(this.#modemTimer);
    });
  }

  get state(): Rfc2217State {
    return {
      options: this.#options.states,
      decoder: this.#decoder.state,
      wishes: this.#control.wishes,
      controlsPort: this.#controlsPort,
      modemMask: this.#modemMask,
    };
  }

  receive(bytes: Buffer): Promise<void> | undefined {
    this.#decoder.push(bytes);
    const steps = this.#steps.splice(0);
    const [only] = steps;
    if (steps.length === 1 && Buffer.isBuffer(only)) return this.#type(only);
    return only && this.#take(steps);
  }

  async #take(steps: readonly (Buffer | PortMessage | 'break')[]): Promise<void> {
    for (const step of steps) {
      if (this.client.socket.destroyed) return;
      if (Buffer.isBuffer(step)) await this.#type(step);
      else if (step === 'break') await this.#control.pulseBreak();
      else if (step.command !== 'signature') await this.#obey(step.command, step.value);
      else if (step.text === '') this.#reply({ ...step, text: `gettyplex ${VERSION}` });
    }
  }

  #type(bytes: Buffer): Promise<void> | undefined {
    this.#hasTyped = true;
    return this.client.attachment.isWriter ? this.client.type(bytes) : this.#sitDownAndType(bytes);
  }

  /** The settings that it has asked for come into force with the seat, ahead of its bytes. */
  async #sitDownAndType(bytes: Buffer): Promise<void> {
    await this.client.seat.claim();
    await this.#control.settled();
    await this.client.type(bytes);
  }

  async #obey(command: NumberCommand, value: number): Promise<void> {
    switch (command) {
      case 'suspend':
      case 'resume':
        return this.client.suspend(command === 'suspend');
      case 'lineState':
        return this.#reply({
          command,
          value: this.client.attachment.console.input.isEmpty ? rfc2217.TRANSMITTER_EMPTY : 0,
        });
      case 'modemState':
        return this.#reply({ command, value: this.#control.modemState().state & this.#modemMask });
      case 'modemMask':
        this.#modemMask = value;
        return this.#reply({ command, value });
      case 'lineMask':
        return this.#reply({ command, value });
      case 'purge':
        // What the device has said is the log's and the other viewers' too, so only our copy goes.
        if (value & PURGE.input) this.client.attachment.discardBacklog();
        // Until this client has typed, whatever is on its way out is someone else's.
        if (value & PURGE.output && this.#hasTyped) this.#control.discardOutput();
        return this.#reply({ command, value });
      default:
        return this.#reply({ command, value: await answerSetting(this.#control, command, value) });
    }
  }

  #beginControl(): void {
    if (this.#controlsPort) return;
    this.#controlsPort = true;
    this.#watchModem();
  }

  /** Tells the state at first, since clients do not ask, and then each change. */
  #watchModem(): void {
    clearTimeout(this.#modemTimer);
    if (!this.#controlsPort || !this.client.socket.writable) return;
    const { state, canChange } = this.#control.modemState();
    const before = this.#modemState;
    const changes = rfc2217.modemChanges(before ?? state, state);
    this.#modemState = state;
    if (before === undefined || ((before ^ state) | changes) & this.#modemMask)
      this.#reply({ command: 'modemState', value: (state | changes) & this.#modemMask });
    if (canChange) this.#modemTimer = setTimeout(() => this.#watchModem(), MODEM_POLL_MS);
  }

  #reply(message: PortMessage): void {
    this.#send(rfc2217.encodeMessage('server', message));
  }

  #send(bytes: Buffer): void {
    const { socket } = this.client;
    if (socket.writableLength > MAX_UNSENT) socket.destroy();
    else if (socket.writable) socket.write(bytes);
  }
}
