// The messages of RFC 2217, by which a telnet client controls a serial port.
import { OPTION } from './options';
import { encodeSubnegotiation } from './stream';

// Each stands at its code.
// prettier-ignore
const COMMANDS = ['signature', 'baud', 'dataBits', 'parity', 'stopBits', 'control', 'lineState',
  'modemState', 'suspend', 'resume', 'lineMask', 'modemMask', 'purge'] as const;
const SERVER_OFFSET = 100;

export type NumberCommand = Exclude<(typeof COMMANDS)[number], 'signature'>;

/** A value of 0, or none, asks for the one in force. A server's reply repeats the command. */
export type PortMessage =
  | { readonly command: 'signature'; readonly text: string }
  | { readonly command: NumberCommand; readonly value: number };

export type Sender = 'client' | 'server';

/** Each stands at its code. */
export const PARITIES = [undefined, 'none', 'odd', 'even', 'mark', 'space'] as const;
export const ONE_AND_A_HALF_STOP_BITS = 3;

/** The values of `control`. */
export const CONTROL = {
  flow: { ask: 0, none: 1, software: 2, hardware: 3 },
  break: { ask: 4, on: 5, off: 6 },
  dtr: { ask: 7, on: 8, off: 9 },
  rts: { ask: 10, on: 11, off: 12 },
  inboundFlow: { ask: 13, none: 14, software: 15, hardware: 16, dtr: 18 },
} as const;

export const PURGE = { input: 1, output: 2, both: 3 } as const;
export const TRANSMITTER_EMPTY = 0x60;

const MODEM_BITS = { cts: 0x10, dsr: 0x20, ring: 0x40, dcd: 0x80 } as const;

export type ModemInputs = Record<keyof typeof MODEM_BITS, boolean>;

/** The upper four bits of `modemState`. */
export function encodeModemState(lines: ModemInputs): number {
  const bit = (name: keyof ModemInputs): number => (lines[name] ? MODEM_BITS[name] : 0);
  return bit('cts') | bit('dsr') | bit('ring') | bit('dcd');
}

/** The lower four: which lines have changed. Of a ring only the end counts. */
export function modemChanges(before: number, now: number): number {
  return ((before ^ now) & ~(now & MODEM_BITS.ring)) >> 4;
}

export function decodeModemState(state: number): ModemInputs {
  const on = (name: keyof ModemInputs): boolean => (state & MODEM_BITS[name]) !== 0;
  return { cts: on('cts'), dsr: on('dsr'), ring: on('ring'), dcd: on('dcd') };
}

function encodeValue(message: PortMessage): Buffer {
  if (message.command === 'signature') return Buffer.from(message.text, 'latin1');
  if (message.command === 'suspend' || message.command === 'resume') return Buffer.alloc(0);
  const value = Buffer.alloc(message.command === 'baud' ? 4 : 1);
  value.writeUIntBE(message.value, 0, value.length);
  return value;
}

/** The whole subnegotiation. */
export function encodeMessage(from: Sender, message: PortMessage): Buffer {
  const code = COMMANDS.indexOf(message.command) + (from === 'server' ? SERVER_OFFSET : 0);
  return encodeSubnegotiation(
    OPTION.comPort,
    Buffer.concat([Buffer.of(code), encodeValue(message)]),
  );
}

/** Undefined for a command that is not the sender's. Some servers pad values: the start counts. */
export function decodeMessage(from: Sender, body: Buffer): PortMessage | undefined {
  const command = COMMANDS[(body[0] ?? -1) - (from === 'server' ? SERVER_OFFSET : 0)];
  if (command === undefined) return undefined;
  if (command === 'signature') return { command, text: body.toString('latin1', 1) };
  const size = command === 'baud' ? 4 : 1;
  return { command, value: body.length > size ? body.readUIntBE(1, size) : 0 };
}
