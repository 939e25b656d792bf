// The keys of a `[console NAME]` section in gettyplex.ini: one table for parsing and the reference.
import { parseTcpAddress } from '../address';
import type { ConsoleSpec, Endpoint } from '../console';
import { InputError, type Place } from '../diagnostic';
import { parseCount } from '../settings';

export interface ConsoleSection {
  /** A console's name or alias, or `*` for all. */
  readonly name: string;
  readonly place: Place;
  readonly endpoints: Endpoint[];
  writers?: ConsoleSpec['writers'];
  readonly alertTexts: string[];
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
  'alert-command': {
    argument: 'COMMAND',
    meaning: "shell command to run when one of this section's texts appears",
    apply: (section, value) => void (section.alertCommand = value),
  },
  'alert-interval': {
    argument: 'SECONDS',
    meaning: `least time between two runs for one console and text (${DEFAULT_ALERT_SECONDS})`,
    apply: (section, value) => void (section.alertSeconds = parseCount(value)),
  },
};
