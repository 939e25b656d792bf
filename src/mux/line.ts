// What a console needs from the place that its bytes come from.
import type { Duplex } from 'node:stream';
import type { LineSpec, SerialSettings } from '../config/console';
import type { Settings } from '../config/settings';
import type { ErrorCounts } from '../config/serial';
import type { ModemLines, Queue, WindowSize } from '../os/termios';
import type { Parcel } from '../os/parcels';

export interface LineEvents {
  /** The bytes need be valid only during the call. */
  data(bytes: Buffer): void;
  /** The line takes input again, after a `write` that returned false. */
  drain(): void;
  /** Flow control has begun or ceased to hold input up. */
  held?(): void;
  /** It went down by itself, after its last byte. `clean`: a command that ended with status 0. */
  closed(reason: string, clean?: boolean): void;
}

export const NO_SIGNALS = 'this device has no modem signals';

/** The controls of a serial port. One that the device lacks throws, and the line stays up. */
export interface Port {
  settings(): SerialSettings;
  configure(change: Partial<SerialSettings>): Promise<void>;
  /** Back to the configured settings with `chosen` over them, DTR and RTS at rest, and no break. */
  restore(chosen?: Partial<SerialSettings>): Promise<void>;
  setBreak(on: boolean): Promise<void>;
  setSignal(name: 'dtr' | 'rts', on: boolean): void;
  /** Undefined where there are none, as on a pty. */
  modemLines(): ModemLines | undefined;
  /** Undefined where the driver counts none. */
  errorCounts?(): ErrorCounts | undefined;
  /** Flow control keeps input from leaving. */
  isHeld(): boolean;
  flush(queue: Queue): void;
}

export interface Line {
  /** For status listings. `path` is the terminal in use. */
  readonly details: { readonly fd?: number; readonly pid?: number; readonly path?: string };
  /** Takes all the bytes, which it may keep. False: send no more until `drain`. */
  write(bytes: Buffer, user?: string): boolean;
  /** Of the bytes taken, about how many have not reached the other end, where that can be known. */
  unsent?(): number;
  pause(): void;
  resume(): void;
  /** Called once, also after `closed`. It may still deliver last bytes, and must not hang. */
  close(): Promise<void>;
  sendBreak?(): Promise<void>;
  /** Switches XON/XOFF on output, and returns the new setting. */
  toggleFlowControl?(): boolean;
  /** For a line that runs a program. */
  resize?(window: WindowSize): void;
  readonly port?: Port;
  /** How it outlasts this program. A line without it is closed, and the next program opens it again. */
  readonly handOver?: {
    /** Reads and writes no more, for good. */
    stop(): void;
    /** For its kind's way of resuming a line. */
    pack(): Parcel;
  };
  /** It was up already under the program before this one. */
  readonly isResumed?: boolean;
}

export interface LineContext {
  readonly events: LineEvents;
  /** Fires when the console no longer wants the line that is being opened. */
  readonly signal: AbortSignal;
  readonly settings: Settings;
  /** Writes to the server's log, under the console's name. */
  log(text: string): void;
  /** Opening will take long: until it is done the console counts as down, for this reason. */
  waiting(reason: string): void;
  /** The connection over which a getty has handed its line over. */
  readonly handedOver?: Duplex;
}

/** Rejects with an error whose message tells viewers why the console is down. */
export type LineOpener<Kind extends LineSpec['kind'] = LineSpec['kind']> = (
  spec: Extract<LineSpec, { kind: Kind }>,
  context: LineContext,
) => Promise<Line>;

/** Goes on with a line from what its `handOver` has packed. Nothing shows at the line's other end. */
export type LineResumer<Kind extends LineSpec['kind'], State> = (
  spec: Extract<LineSpec, { kind: Kind }>,
  context: LineContext,
  state: State,
) => Promise<Line>;

/** The line's device is not there. Instead of backing off, the console asks `isBack` often. */
export class LineMissing extends Error {
  constructor(
    reason: string,
    readonly isBack: () => boolean | Promise<boolean>,
  ) {
    super(reason);
  }
}
