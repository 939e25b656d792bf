// What is shown of a serial port and may be asked of it. The page compiles this file too.

export const FLOWS = ['none', 'rtscts', 'xonxoff'] as const;
export type Flow = (typeof FLOWS)[number];
export type OutputSignal = 'dtr' | 'rts';

export const DEFAULT_BAUD = 115200;
// prettier-ignore
export const USUAL_SPEEDS: readonly number[] = [
  1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600, 1500000,
];

/** What the UART's driver has counted since it found the port. */
export interface ErrorCounts {
  readonly framing: number;
  readonly parity: number;
  /** Times that the UART, or else the kernel's buffer, was full when a byte came. */
  readonly overrun: number;
  readonly bufferOverrun: number;
  readonly breaks: number;
}

export interface PortStatus {
  readonly baud: number;
  readonly framing: string;
  readonly flow: Flow;
  /** Null for a port without them, such as a pty. */
  readonly signals: Readonly<Record<OutputSignal | 'cts' | 'dcd' | 'dsr' | 'ring', boolean>> | null;
  readonly errors: ErrorCounts | null;
  /** Flow control keeps input from leaving. */
  readonly held: boolean;
}

export interface PortChoices {
  readonly baud?: number;
  readonly framing?: string;
  readonly flow?: Flow;
  readonly dtr?: boolean;
  readonly rts?: boolean;
}

export type PortRequest =
  | ({ readonly action: 'set' } & PortChoices)
  | { readonly action: 'pulse'; readonly signal: OutputSignal }
  | { readonly action: 'guess' | 'reset' };
