// What comservd's commands have set up so far, and the console records that it amounts to.
import { CONSOLE_DEFAULTS, RAW_SERIAL, type ConsoleSpec } from '../console';
import type { Place } from '../diagnostic';

/** Each is switched off by its name with `no` in front. */
export const DEVICE_OPTIONS = {
  wait: { fallback: false, meaning: 'dial only once a program has written to the link' },
  block: { fallback: true, meaning: 'hold the sender up instead of dropping unread output' },
  logall: { fallback: false, meaning: 'log both directions' },
  loghex: { fallback: false, meaning: 'log as a hex dump, with L or R for the side' },
} as const;

export type OptionName = keyof typeof DEVICE_OPTIONS;
export type Options = Readonly<Record<OptionName, boolean>>;

export const OPTION_NAMES = Object.keys(DEVICE_OPTIONS) as OptionName[];

interface Named {
  readonly id: string;
  readonly place: Place;
  /** The link, or for `serve` the device. */
  readonly path: string;
}

interface Carried {
  /** Only ever shown. */
  readonly hardwarePort: string;
  readonly tcpPort: number;
  readonly log: string | undefined;
  readonly options: Options;
}

export type ComservdPort =
  | (Named & Carried & { readonly kind: 'add'; readonly host: string })
  | (Named & Carried & { readonly kind: 'serve' });

export type ComservdDevice = ComservdPort | (Named & { readonly kind: 'ctl' });

export interface State {
  devdir: string;
  logdir: string;
  /** What the next port starts with. */
  defaults: Options;
  verbose: number;
  /** By id in lower case, as consoles are found. */
  readonly devices: Map<string, ComservdDevice>;
  /** The id that has each path and each listening port. */
  readonly claims: Map<string, string>;
}

export const DEFAULT_DEVDIR = '/usr/local/comserv/dev';
export const DEFAULT_LOGDIR = '/usr/local/comserv/log';
const LOG_MODE = 0o640;

export function initialState(): State {
  const defaults = OPTION_NAMES.map((name) => [name, DEVICE_OPTIONS[name].fallback]);
  return {
    devdir: DEFAULT_DEVDIR,
    logdir: DEFAULT_LOGDIR,
    defaults: Object.fromEntries(defaults),
    verbose: 0,
    devices: new Map(),
    claims: new Map(),
  };
}

export function copyState(state: Readonly<State>): State {
  return { ...state, devices: new Map(state.devices), claims: new Map(state.claims) };
}

export function portsOf({ devices }: Readonly<State>): ComservdPort[] {
  return [...devices.values()].filter((device) => device.kind !== 'ctl');
}

function connectionOf(port: ComservdPort): Pick<ConsoleSpec, 'line' | 'endpoints' | 'onDemand'> {
  const { path, tcpPort, options } = port;
  if (port.kind === 'serve') {
    return {
      line: { kind: 'device', path, serial: { ...RAW_SERIAL, hupcl: true } },
      endpoints: [{ kind: 'tcp', port: tcpPort }],
      onDemand: false,
    };
  }
  return {
    line: { kind: 'host', host: port.host, port: tcpPort, protocol: 'raw' },
    endpoints: [{ kind: 'pty', path, wait: options.wait }],
    onDemand: options.wait,
  };
}

export function consoleOf(port: ComservdPort): ConsoleSpec {
  const { id, place, log, options } = port;
  return {
    ...CONSOLE_DEFAULTS,
    ...connectionOf(port),
    name: id,
    format: 'comservd',
    place,
    throttleGroup: port.kind === 'add' ? port.host : '',
    rights: { write: [], watch: [], admins: true },
    // comservd has no seat: a client that calls again after a lost connection types at once.
    writers: 'all',
    block: options.block,
    log:
      log === undefined
        ? undefined
        : {
            path: log,
            mode: LOG_MODE,
            makesFolder: true,
            style: options.loghex ? 'hex' : 'plain',
            input: options.logall,
            outputSide: port.kind === 'serve' ? 'L' : 'R',
            maxBytes: 0,
          },
  };
}
