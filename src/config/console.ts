// The console record. Every config format is a way to spell one; the multiplexer knows no other.
import type { Place } from './diagnostic';

export type Parity = 'none' | 'even' | 'odd' | 'mark' | 'space';

export interface SerialSettings {
  /** 0 keeps the speed that the line has. */
  readonly baud: number;
  readonly dataBits: 5 | 6 | 7 | 8;
  readonly parity: Parity;
  readonly stopBits: 1 | 2;
  readonly ixon: boolean;
  readonly ixany: boolean;
  readonly ixoff: boolean;
  readonly crtscts: boolean;
  readonly hupcl: boolean;
  /** Where the two outputs rest while the line is open; on, unless they say otherwise. */
  readonly dtr?: boolean;
  readonly rts?: boolean;
}

export const RAW_SERIAL: SerialSettings = {
  baud: 0,
  dataBits: 8,
  parity: 'none',
  stopBits: 1,
  ixon: false,
  ixany: false,
  ixoff: false,
  crtscts: false,
  hupcl: false,
};

/** A shell command, with its substitutions already made. */
export interface Command {
  readonly text: string;
  /** Names or numbers; they count only when the server runs as root. */
  readonly user?: string;
  readonly group?: string;
}

export type LineSpec =
  | {
      readonly kind: 'device';
      /** A path, or `usb:SERIAL[:INTERFACE]`. */
      readonly path: string;
      readonly serial: SerialSettings;
      /** The gettytab class whose modes and chat scripts prepare the line. */
      readonly gettyClass?: string;
    }
  | {
      readonly kind: 'exec';
      /** An empty text means an interactive shell. */
      readonly command: Command;
      readonly flow: Pick<SerialSettings, 'ixon' | 'ixany' | 'ixoff'>;
    }
  | {
      readonly kind: 'host';
      readonly host: string;
      readonly port: number;
      readonly protocol: 'telnet' | 'raw' | 'rfc2217';
      /** What an RFC 2217 far end is asked for. */
      readonly serial?: Partial<SerialSettings>;
    }
  | { readonly kind: 'uds'; readonly path: string }
  | {
      readonly kind: 'ipmi';
      readonly host: string;
      readonly username: string;
      readonly password: string;
      readonly key: Buffer;
      readonly privilege: 'user' | 'operator' | 'admin';
      /** -1 leaves the choice to FreeIPMI. */
      readonly cipherSuite: number;
      /** Named as in conserver.cf. */
      readonly workarounds: readonly string[];
    }
  /** A getty hands the line over. */
  | { readonly kind: 'getty' }
  /** No device: each line that someone types goes to everyone attached. */
  | { readonly kind: 'room' }
  | { readonly kind: 'noop' };

/**
 * `name` is a user, `@group` or `*`. The last rule that names a user, directly or by group,
 * decides; `*` counts only when none does.
 */
export interface UserRule {
  readonly name: string;
  readonly allow: boolean;
  /** Where it is written, if the reader was asked to keep that. */
  readonly place?: Place;
}

export interface Rights {
  readonly write: readonly UserRule[];
  readonly watch: readonly UserRule[];
  /** The server's administrators may write too. For formats that have no words for users. */
  readonly admins: boolean;
}

/** What a break slot or an idle string sends, in order. */
export type SendStep = { readonly bytes: Buffer } | { readonly delayMs: number } | 'break';

export interface Sequence {
  /** As the file spells it, for listings. */
  readonly text: string;
  readonly steps: readonly SendStep[];
}

export interface BreakSpec extends Sequence {
  readonly delayMs: number;
  readonly confirm: boolean;
}

export interface TaskSpec {
  readonly command: Command;
  readonly description: string;
  readonly confirm: boolean;
}

/** Which of conserver's markers go into a log. */
export interface LogMarks {
  /** 0 for none, here and in `everyLines`. */
  readonly everySeconds: number;
  readonly everyLines: number;
  readonly activity: boolean;
  readonly breaks: boolean;
  readonly tasks: boolean;
}

export const NO_MARKS: LogMarks = {
  everySeconds: 0,
  everyLines: 0,
  activity: false,
  breaks: false,
  tasks: false,
};

export interface LogSpec {
  readonly path: string;
  readonly mode: number;
  /** `marked` is conserver's; `plain` has only the data; `hex` is comservd's dump. */
  readonly style: 'marked' | 'plain' | 'hex';
  /** Also log what is sent to the line. */
  readonly input: boolean;
  /** In a hex dump the line's output is tagged with this letter and its input with the other. */
  readonly outputSide: 'L' | 'R';
  /** Make the folder if it is missing. */
  readonly makesFolder?: boolean;
  /** Rotate past this size; 0 for never. */
  readonly maxBytes: number;
}

export interface NetworkEndpoint {
  readonly kind: 'tcp' | 'rfc2217';
  /** Without a host: the server's listening address, or else loopback. */
  readonly host?: string;
  readonly port: number;
  /** Its clients watch: they can neither type nor change the port. */
  readonly readOnly?: boolean;
  /** A new client ends the connections of those before it. */
  readonly kickOld?: boolean;
}

/** A way in that belongs to one console and asks for no name. */
export type Endpoint =
  | NetworkEndpoint
  | {
      readonly kind: 'pty';
      readonly path: string;
      /** Leave the line closed until a program writes to the pty. */
      readonly wait: boolean;
    };

/** What an alert waits for, if not for its text as it stands. */
export type AlertCondition =
  { readonly kind: 'regex' } | { readonly kind: 'down' | 'silent'; readonly seconds: number };

export interface Alert {
  /** The text or regular expression to find, or the condition in words. It names the alert. */
  readonly text: string;
  readonly condition?: AlertCondition;
  /** Empty if the alert is only recorded. */
  readonly command: string;
  /** It fires at most once in this time. */
  readonly intervalSeconds: number;
}

export interface ConsoleSpec {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly format: 'conserver' | 'comservd' | 'consoledb' | 'ini';
  readonly place: Place;
  /** The machine that serves it; without one, this machine. */
  readonly master?: string;
  readonly line: LineSpec;
  /** The line has XON/XOFF only because conserver's has: nobody asked for it. */
  readonly xonxoffByDefault?: boolean;
  /** Consoles with the same value take turns under `initdelay`. */
  readonly throttleGroup: string;

  readonly rights: Rights;
  readonly writers: 'one' | 'all';
  /** False turns everyone away, with the `motd` if there is one. */
  readonly login: boolean;
  readonly motd: string;
  readonly endpoints: readonly Endpoint[];
  /** A slow endpoint viewer holds the line up instead of losing bytes. */
  readonly block: boolean;

  readonly onDemand: boolean;
  readonly autoReinit: boolean;
  readonly reinitOnConnect: boolean;
  /** Opening `max` times in a row, each within `seconds` of the last, is spinning. */
  readonly spin: { readonly max: number; readonly seconds: number };
  readonly initCommand?: Command;
  /** 0 seconds for never. */
  readonly idle: { readonly seconds: number; readonly send: Sequence };

  readonly stripHigh: boolean;
  /** Typed newlines reach the line as returns. */
  readonly crOnly: boolean;
  /** Pauses after each byte of input, and after each line of it. */
  readonly charDelayMs?: number;
  readonly lineDelayMs?: number;

  /** Only those that this console may use, by slot (1-9, a-z) and by id (0-9, a-z). */
  readonly breaks: ReadonlyMap<string, BreakSpec>;
  readonly defaultBreak: string;
  readonly tasks: ReadonlyMap<string, TaskSpec>;

  readonly log?: LogSpec;
  readonly marks: LogMarks;
  readonly unloved: boolean;
  readonly alerts: readonly Alert[];
}

/** What a console has unless its file says otherwise. Nobody is admitted. */
export const CONSOLE_DEFAULTS: Omit<ConsoleSpec, 'name' | 'format' | 'place' | 'line'> = {
  aliases: [],
  throttleGroup: '',
  rights: { write: [], watch: [], admins: false },
  writers: 'one',
  login: true,
  motd: '',
  endpoints: [],
  block: false,
  onDemand: false,
  autoReinit: true,
  reinitOnConnect: false,
  spin: { max: 5, seconds: 1 },
  idle: { seconds: 0, send: { text: '\\n', steps: [{ bytes: Buffer.from('\n') }] } },
  stripHigh: false,
  crOnly: false,
  breaks: new Map([['1', { text: '\\z', steps: ['break'], delayMs: 250, confirm: false }]]),
  defaultBreak: '1',
  tasks: new Map(),
  marks: NO_MARKS,
  unloved: false,
  alerts: [],
};
