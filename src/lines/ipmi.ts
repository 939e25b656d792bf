// A line that is a machine's serial port, reached through its BMC by IPMI serial-over-LAN.
import { lookup } from 'node:dns/promises';
import { EventEmitter, once } from 'node:events';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, parseTcpAddress } from '../config/address';
import { describeSystemError } from '../config/diagnostic';
import type { Line, LineEvents, LineOpener } from '../mux/line';
import { Channel } from '../os/channel';
import { SolSession } from '../os/ipmi';
import { within } from '../os/pacing';
import { drainOutput } from '../os/termios';
import { Meter } from './metered';

const RMCP_PORT = 623;
// FreeIPMI keeps the port in a signed 16-bit number.
const MAX_PORT = 32767;
const CONNECT_PATIENCE_MS = 20_000;
const SIGN_OFF_PATIENCE_MS = 2000;
const ABANDONED_POLL_MS = 1000;
// FreeIPMI takes input as fast as it comes, and ends the session once 8 KiB of it wait for the BMC.
// It does not tell how many do, so we assume the slowest speed of serial-over-LAN, 9600 baud,
// and leave room for six seconds in which the BMC takes nothing.
const INPUT_LIMITS = { bytesPerSecond: 960, burst: 2048 };
// FreeIPMI drops what it has not sent when it signs off, so input just typed gets a moment.
const ROUND_TRIP_MS = 200;
const LAST_INPUT_MS = 1000;

/** `host` is a name or an address, with or without a port. */
async function findBmc(host: string): Promise<string> {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const { host: name = bare, port } =
    isIP(bare) || !bare.includes(':') ? { port: RMCP_PORT } : parseTcpAddress(host);
  if (port > MAX_PORT) throw new Error(`FreeIPMI cannot use a port above ${MAX_PORT}`);
  // Of a name with both kinds of address, the BMC is far likelier to serve on IPv4.
  const found = await lookup(name, { all: true });
  const chosen = found.find(({ family }) => family === 4) ?? found[0];
  return formatAddress({ host: chosen?.address, port });
}

class SolLine implements Line {
  readonly details: Line['details'];
  readonly #channel: Channel;
  readonly #input: Meter;
  readonly #progress = new EventEmitter();
  readonly #over = new AbortController();
  #state: 'connecting' | 'up' | 'abandoned' | 'over' = 'connecting';

  constructor(
    private readonly session: SolSession,
    private readonly host: string,
    private readonly events: LineEvents,
  ) {
    this.details = { fd: session.fd };
    this.#channel = new Channel(session.fd, {
      data: (bytes) => this.#received(bytes),
      drain() {},
      end: () => this.#ended(),
    });
    this.#input = new Meter({
      ...INPUT_LIMITS,
      send: (bytes) => this.#channel.write(bytes),
      drain: events.drain,
    });
  }

  async establish(signal: AbortSignal): Promise<void> {
    const established = once(this.#progress, 'established', { signal });
    try {
      if (!(await within(CONNECT_PATIENCE_MS, established, false)))
        throw new Error(`no answer in ${CONNECT_PATIENCE_MS / 1000} s`);
    } catch (error) {
      this.#abandon();
      throw error;
    }
  }

  write(bytes: Buffer): boolean {
    return this.#state !== 'up' || this.#input.write(bytes);
  }

  unsent(): number {
    return Math.max(0, Math.ceil((this.#input.busyMs * INPUT_LIMITS.bytesPerSecond) / 1000));
  }

  pause(): void {
    this.#channel.pause();
  }

  resume(): void {
    this.#channel.resume();
  }

  async sendBreak(): Promise<void> {
    // A break travels apart from the input, and must not overtake it.
    if (this.#state === 'up') await drainOutput(this.session.fd, LAST_INPUT_MS, this.#over.signal);
    if (this.#state === 'up') this.session.sendBreak();
  }

  async close(): Promise<void> {
    this.resume();
    const lastInputMs = Math.min(this.#input.busyMs + ROUND_TRIP_MS, LAST_INPUT_MS);
    if (this.#state === 'up' && lastInputMs > 0) await sleep(lastInputMs);
    if (this.#state === 'over') return;
    this.#input.stop();
    this.session.signOff();
    await within(SIGN_OFF_PATIENCE_MS, once(this.#over.signal, 'abort'), undefined);
    this.#abandon();
  }

  #received(bytes: Buffer): void {
    if (this.#state === 'up') return this.events.data(bytes);
    if (this.#state !== 'connecting') return;
    this.#state = 'up';
    this.#progress.emit('established');
    if (bytes.length > 1) this.events.data(bytes.subarray(1));
  }

  /** Leaves FreeIPMI to finish in the background, which takes a minute if the BMC has gone. */
  #abandon(): void {
    if (this.#state === 'over') return;
    this.#state = 'abandoned';
    this.session.signOff();
    // Looked at now and then, because a watched descriptor would keep the process from ending.
    this.#channel.pause();
    const timer = setInterval(() => this.#channel.readRemaining(), ABANDONED_POLL_MS).unref();
    this.#over.signal.addEventListener('abort', () => clearInterval(timer));
  }

  #ended(): void {
    const [state, failure] = [this.#state, this.session.failure()];
    this.#state = 'over';
    this.#input.stop();
    this.session.destroy();
    this.#over.abort();
    if (state === 'connecting') this.#progress.emit('error', new Error(failure));
    if (state === 'up') this.events.closed(`${this.host}: ${failure}`);
  }
}

export const openIpmi: LineOpener<'ipmi'> = async (spec, { events, signal }) => {
  try {
    const address = await findBmc(spec.host);
    signal.throwIfAborted();
    const line = new SolLine(new SolSession(address, spec), spec.host, events);
    await line.establish(signal);
    return line;
  } catch (error) {
    throw new Error(`${spec.host}: ${describeSystemError(error)}`, { cause: error });
  }
};
