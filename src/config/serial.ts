// A serial port in its users' words (115200 8N1, rtscts), for files, flags, escapes and the API alike.
import type { Parity, SerialSettings } from './console';
import { InputError } from './diagnostic';
import { FLOWS, type Flow, type PortChoices, type PortRequest } from './port';

export * from './port';

const MAX_BAUD = 2 ** 31 - 1;
const PARITIES: readonly Parity[] = ['none', 'even', 'odd', 'mark', 'space'];

export function parseBaud(text: string): number {
  if (/^\d+$/.test(text) && Number(text) > 0 && Number(text) <= MAX_BAUD) return Number(text);
  throw new InputError(`"${text}" is not a speed: write bits per second, such as 9600 or 115200`);
}

export function parseFraming(
  text: string,
): Pick<SerialSettings, 'dataBits' | 'parity' | 'stopBits'> {
  const [, bits, letter = '?', stop] = /^(\d)-?([a-z])-?(1|2|1\.5)$/.exec(text.toLowerCase()) ?? [];
  const dataBits = ([5, 6, 7, 8] as const).find((count) => count === Number(bits));
  const parity = PARITIES.find((name) => name.startsWith(letter));
  // A UART has one switch for both, and sends one and a half stop bits with five data bits.
  if (dataBits && parity && (stop !== '1.5' || dataBits === 5))
    return { dataBits, parity, stopBits: stop === '1' ? 1 : 2 };
  throw new InputError(
    `"${text}" is not a framing: write data bits (5 to 8), parity (N, E, O, M or S) and stop bits (1 or 2), as in 8N1`,
  );
}

export function framingOf({ dataBits, parity, stopBits }: SerialSettings): string {
  return `${dataBits}${parity.charAt(0).toUpperCase()}${stopBits}`;
}

export function parseFlow(text: string): Flow {
  const flow = FLOWS.find((name) => name === text.toLowerCase().replace(/[/-]/, ''));
  if (flow) return flow;
  throw new InputError(`"${text}" is not a kind of flow control: write none, rtscts or xonxoff`);
}

export function flowOf({ crtscts, ixon, ixoff }: SerialSettings): Flow {
  return crtscts ? 'rtscts' : ixon || ixoff ? 'xonxoff' : 'none';
}

export function flowSettings(
  flow: Flow,
): Pick<SerialSettings, 'ixon' | 'ixany' | 'ixoff' | 'crtscts'> {
  const software = flow === 'xonxoff';
  return { ixon: software, ixany: false, ixoff: software, crtscts: flow === 'rtscts' };
}

/** Only what was chosen. */
export function settingsFor({
  baud,
  framing,
  flow,
  dtr,
  rts,
}: PortChoices): Partial<SerialSettings> {
  return {
    ...(baud !== undefined && { baud }),
    ...(framing !== undefined && parseFraming(framing)),
    ...(flow !== undefined && flowSettings(flow)),
    ...(dtr !== undefined && { dtr }),
    ...(rts !== undefined && { rts }),
  };
}

function parseChoice(name: string, value: unknown): PortChoices {
  if (name === 'baud') return { baud: parseBaud(String(value)) };
  if (name === 'flow') return { flow: parseFlow(String(value)) };
  if (name === 'framing') return parseFraming(String(value)) && { framing: String(value) };
  if (name !== 'dtr' && name !== 'rts')
    throw new InputError(`"${name}" cannot be set: name baud, framing, flow, dtr or rts`);
  if (typeof value !== 'boolean') throw new InputError(`"${name}" must be true or false`);
  return { [name]: value };
}

/** From JSON. Throws an `InputError` that says what would be right. */
export function parsePortRequest(json: unknown): PortRequest {
  const { action, ...rest }: Record<string, unknown> = json instanceof Object ? { ...json } : {};
  if (action === 'guess' || action === 'reset') return { action };
  if (action === 'pulse') {
    if (rest.signal === 'dtr' || rest.signal === 'rts') return { action, signal: rest.signal };
    throw new InputError('"signal" must be dtr or rts');
  }
  if (action !== 'set') throw new InputError('"action" must be set, pulse, guess or reset');
  return Object.entries(rest).reduce<PortRequest>(
    (request, [name, value]) => ({ ...request, ...parseChoice(name, value) }),
    { action },
  );
}
