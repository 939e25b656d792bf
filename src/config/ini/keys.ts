// The keys of a `[console NAME]` section in gettyplex.ini: one table for parsing and the reference.
import type { Alert, ConsoleSpec, Endpoint, TaskSpec, UserRule } from '../console';
import { InputError, type Place } from '../diagnostic';
import { isPattern } from '../name-pattern';
import { compileRegex } from '../regex';
import { DEFAULT_BAUD, parseBaud, parseFlow, parseFraming, type PortChoices } from '../serial';
import { parseCount, parseSwitch } from '../settings';
import { parseDelay, parseDevice, parseEndpoint, parseLevel, parseUsers } from './values';

export interface ConsoleSection {
  /** A console's name or alias, or a pattern such as `web*`. */
  readonly name: string;
  readonly place: Place;
  /** With one of these two, the section is a console. */
  device?: string;
  exec?: string;
  port?: PortChoices;
  options?: Partial<Pick<ConsoleSpec, 'charDelayMs' | 'lineDelayMs' | 'onDemand'>>;
  log?: string;
  write?: UserRule[];
  watch?: UserRule[];
  /** A line that may have kept someone out could not be read, so its consoles' lists do not count. */
  lostDenial?: boolean;
  readonly endpoints: Endpoint[];
  writers?: ConsoleSpec['writers'];
  tasks?: Map<string, TaskSpec>;
  readonly alertTexts: string[];
  otherAlerts?: Pick<Alert, 'text' | 'condition'>[];
  alertCommand?: string;
  alertSeconds: number;
}

export interface ConsoleKey {
  readonly argument: string;
  readonly meaning: string;
  /** Throws an `InputError`. */
  apply(section: ConsoleSection, value: string, place: Place): void;
}

export const DEFAULT_ALERT_SECONDS = 60;

/** How the section names a console for each USB adapter, if it makes them. */
export function adapterNaming({
  device,
}: Partial<ConsoleSection>): 'serial' | 'socket' | undefined {
  return device === 'usb:*' ? 'serial' : device === 'usb:@*' ? 'socket' : undefined;
}

export const makesConsoles = ({ device, exec }: ConsoleSection): boolean =>
  (device ?? exec) !== undefined;

function setLine(section: ConsoleSection, line: { device: string } | { exec: string }): void {
  if (makesConsoles(section))
    throw new InputError('this console has its line already: start another with [console NAME]');
  const isForAdapters = 'device' in line && adapterNaming(line) !== undefined;
  if (isForAdapters && !/^[^*?[]*\*[^*?[]*$/.test(section.name))
    throw new InputError('each adapter needs a name: put one * in it, as in [console usb-*]');
  if (!isForAdapters && isPattern(section.name))
    throw new InputError('a line is for one console: name it, or write device = usb:*');
  Object.assign(section, line);
}

function portKey(
  argument: string,
  meaning: string,
  parse: (value: string) => PortChoices,
): ConsoleKey {
  return {
    argument,
    meaning,
    apply: (section, value) => void (section.port = { ...section.port, ...parse(value) }),
  };
}

function optionKey(
  argument: string,
  meaning: string,
  parse: (value: string) => ConsoleSection['options'],
): ConsoleKey {
  return {
    argument,
    meaning,
    apply: (section, value) => void (section.options = { ...section.options, ...parse(value) }),
  };
}

function usersKey(list: 'write' | 'watch', meaning: string): ConsoleKey {
  return {
    argument: 'USERS',
    meaning: `${meaning}: NAME, @GROUP, * or !NAME, with commas between; adds to the list`,
    apply: (section, value, place) =>
      void (section[list] ??= []).push(...parseUsers(value).map((rule) => ({ ...rule, place }))),
  };
}

function addEndpoint(section: ConsoleSection, endpoint: Endpoint): void {
  if (section.name === '*')
    throw new InputError(`"${endpoint.kind}" leads to one console: name it instead of *`);
  section.endpoints.push(endpoint);
}

function addTask(section: ConsoleSection, value: string): void {
  const [, id, text] = /^([0-9a-z])\s+(.+)$/.exec(value) ?? [];
  if (id === undefined || text === undefined)
    throw new InputError('write a key from 0-9 and a-z, and then the command: task = p COMMAND');
  (section.tasks ??= new Map()).set(id, { command: { text }, description: text, confirm: true });
}

function addTimedAlert(section: ConsoleSection, kind: 'down' | 'silent', value: string): void {
  const seconds = parseCount(value);
  if (seconds === 0) throw new InputError('write a number of seconds from 1 up');
  const text = `${kind} for ${seconds} second${seconds === 1 ? '' : 's'}`;
  (section.otherAlerts ??= []).push({ text, condition: { kind, seconds } });
}

export function alertsOf(section: ConsoleSection): Alert[] {
  const { alertTexts, otherAlerts = [], alertCommand = '', alertSeconds } = section;
  const command = alertCommand === 'none' ? '' : alertCommand;
  return [...alertTexts.map((text) => ({ text })), ...otherAlerts].map((alert) => ({
    ...alert,
    command,
    intervalSeconds: alertSeconds,
  }));
}

export const CONSOLE_KEYS: Readonly<Record<string, ConsoleKey>> = {
  device: {
    argument: 'PATH | usb:SERIAL | usb:@SOCKET',
    meaning: 'make a console of this serial port; usb:* or usb:@* makes one of every USB adapter',
    apply: (section, value) => setLine(section, { device: parseDevice(value) }),
  },
  exec: {
    argument: 'COMMAND',
    meaning: 'make a console of a shell command on a pty',
    apply: (section, exec) => setLine(section, { exec }),
  },
  baud: portKey('SPEED', `bits per second (${DEFAULT_BAUD})`, (value) => ({
    baud: parseBaud(value),
  })),
  framing: portKey(
    '8N1',
    'data bits, parity (N, E, O, M or S) and stop bits (8N1)',
    (framing) => parseFraming(framing) && { framing },
  ),
  flow: portKey('none | rtscts | xonxoff', 'flow control (none)', (value) => ({
    flow: parseFlow(value),
  })),
  dtr: portKey('on | off', 'where DTR rests while the port is open (on)', (value) => ({
    dtr: parseLevel(value),
  })),
  rts: portKey('on | off', 'where RTS rests while the port is open (on)', (value) => ({
    rts: parseLevel(value),
  })),
  'char-delay': optionKey('MS', 'pause after each byte of input (0)', (value) => ({
    charDelayMs: parseDelay(value),
  })),
  'line-delay': optionKey('MS', 'pause after each line of input (0)', (value) => ({
    lineDelayMs: parseDelay(value),
  })),
  ondemand: optionKey('yes | no', 'open the line only while someone is attached (no)', (value) => ({
    onDemand: parseSwitch(value),
  })),
  log: {
    argument: 'FILE',
    meaning: "where output is logged; & is the console's name",
    apply: (section, path) => void (section.log = path),
  },
  rw: usersKey('write', 'who may type'),
  ro: usersKey('watch', 'who may watch'),
  tcp: {
    argument: '[HOST:]PORT [readonly] [kickolduser]',
    meaning: 'serve the console as raw TCP; may repeat',
    apply: (section, value) => addEndpoint(section, parseEndpoint('tcp', value)),
  },
  rfc2217: {
    argument: '[HOST:]PORT [readonly] [kickolduser]',
    meaning: 'serve the console as telnet with RFC 2217 port control; may repeat',
    apply: (section, value) => addEndpoint(section, parseEndpoint('rfc2217', value)),
  },
  pty: {
    argument: 'PATH',
    meaning: 'make a link to a pty that leads to the console; may repeat',
    apply: (section, path) => addEndpoint(section, { kind: 'pty', path, wait: false }),
  },
  writers: {
    argument: 'one | all',
    meaning: 'whether one person types at a time, or everyone who has the right',
    apply(section, value) {
      const writers = value.toLowerCase();
      if (writers !== 'one' && writers !== 'all')
        throw new InputError(`"${value}" is neither one nor all`);
      section.writers = writers;
    },
  },
  task: {
    argument: 'KEY COMMAND',
    meaning: 'a shell command that the writer can have the server run, by ^Ec!KEY; may repeat',
    apply: addTask,
  },
  alert: {
    argument: 'TEXT',
    meaning: "text to watch the console's output for; may repeat",
    apply: (section, value) => void section.alertTexts.push(value),
  },
  'alert-regex': {
    argument: 'PATTERN',
    meaning: 'regular expression to try on each line of output; may repeat',
    apply(section, text) {
      compileRegex(text);
      (section.otherAlerts ??= []).push({ text, condition: { kind: 'regex' } });
    },
  },
  'alert-down': {
    argument: 'SECONDS',
    meaning: 'alert when the line has been down for this long; may repeat',
    apply: (section, value) => addTimedAlert(section, 'down', value),
  },
  'alert-silent': {
    argument: 'SECONDS',
    meaning: 'alert when the console has printed nothing for this long; may repeat',
    apply: (section, value) => addTimedAlert(section, 'silent', value),
  },
  'alert-command': {
    argument: 'COMMAND',
    meaning: "shell command to run when one of this section's alerts fires, or none",
    apply: (section, value) => void (section.alertCommand = value),
  },
  'alert-interval': {
    argument: 'SECONDS',
    meaning: `least time between two firings of one alert on one console (${DEFAULT_ALERT_SECONDS})`,
    apply: (section, value) => void (section.alertSeconds = parseCount(value)),
  },
};
