// The keys of a `[console NAME]` section in gettyplex.ini: one table for parsing and the reference.
import { parseTcpAddress } from '../address';
import type { Alert, ConsoleSpec, Endpoint } from '../console';
import { InputError, type Place } from '../diagnostic';
import { compileRegex } from '../regex';
import { parseCount } from '../settings';

export interface ConsoleSection {
  /** A console's name or alias, or a pattern such as `web*`. */
  readonly name: string;
  readonly place: Place;
  readonly endpoints: Endpoint[];
  writers?: ConsoleSpec['writers'];
  readonly alertTexts: string[];
  otherAlerts?: Pick<Alert, 'text' | 'condition'>[];
  alertCommand?: string;
  alertSeconds: number;
}

export interface ConsoleKey {
  readonly argument: string;
  readonly meaning: string;
  /** Throws an `InputError`. */
  apply(section: ConsoleSection, value: string): void;
}

export const DEFAULT_ALERT_SECONDS = 60;

function addEndpoint(section: ConsoleSection, endpoint: Endpoint): void {
  if (section.name === '*')
    throw new InputError(`"${endpoint.kind}" leads to one console: name it instead of *`);
  section.endpoints.push(endpoint);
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
  tcp: {
    argument: '[HOST:]PORT',
    meaning: 'serve the console as raw TCP; may repeat',
    apply: (section, value) => addEndpoint(section, { kind: 'tcp', ...parseTcpAddress(value) }),
  },
  rfc2217: {
    argument: '[HOST:]PORT',
    meaning: 'serve the console as telnet with RFC 2217 port control; may repeat',
    apply: (section, value) => addEndpoint(section, { kind: 'rfc2217', ...parseTcpAddress(value) }),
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
    meaning: 'alert when the line is up and has printed nothing for this long; may repeat',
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
