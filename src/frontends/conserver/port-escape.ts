// The escape that shows the serial port, and lets the writer change it.
import { InputError } from '../../config/diagnostic';
import { parsePortRequest, type PortRequest, type PortStatus } from '../../config/serial';
import { controlPort, portStatus } from '../../mux/port-controls';
import { askCharacter, askText } from './prompts';
import type { ReplyEnd, AttachedClient } from './attached-client';

interface Choice {
  readonly meaning: string;
  readonly needsSignals?: boolean;
  /** Undefined if the user thinks better of it. */
  ask(attached: AttachedClient, status: PortStatus): Promise<PortRequest | undefined> | PortRequest;
}

function setting(name: 'baud' | 'framing' | 'flow', prompt: string): Choice['ask'] {
  return async (attached) => {
    attached.say(`${prompt}: `);
    const value = (await askText(attached)).trim();
    if (value) attached.say(' -- ');
    return value ? parsePortRequest({ action: 'set', [name]: value }) : undefined;
  };
}

function guess(attached: AttachedClient): PortRequest {
  attached.say('trying the usual speeds... ');
  attached.flush();
  return { action: 'guess' };
}

// prettier-ignore
const CHOICES: ReadonlyMap<string, Choice> = new Map(Object.entries<Choice>({
  b: { meaning: 'speed', ask: setting('baud', 'speed') },
  f: { meaning: 'framing', ask: setting('framing', 'framing, such as 8E1') },
  c: { meaning: 'flow', ask: setting('flow', 'none, rtscts or xonxoff') },
  g: { meaning: 'guess the speed', ask: guess },
  x: { meaning: 'as configured', ask: () => ({ action: 'reset' }) },
  d: { meaning: 'pulse DTR', needsSignals: true, ask: () => ({ action: 'pulse', signal: 'dtr' }) },
  r: { meaning: 'pulse RTS', needsSignals: true, ask: () => ({ action: 'pulse', signal: 'rts' }) },
  D: { meaning: 'switch DTR', needsSignals: true, ask: (_, { signals }) => ({ action: 'set', dtr: !signals?.dtr }) },
  R: { meaning: 'switch RTS', needsSignals: true, ask: (_, { signals }) => ({ action: 'set', rts: !signals?.rts }) },
}));

function describe({ baud, framing, flow, held, signals, errors }: PortStatus): string[] {
  const levels = Object.entries(signals ?? {}).map(
    ([name, on]) => `${name === 'ring' ? 'RI' : name.toUpperCase()} ${on ? 'on' : 'off'}`,
  );
  const counts =
    errors &&
    `${errors.framing} framing, ${errors.parity} parity, ${errors.overrun} overrun, ${errors.bufferOverrun} buffer overrun; ${errors.breaks} breaks`;
  return [
    `port ${baud} ${framing}, flow ${flow}${held ? ', held by flow control' : ''}`,
    signals ? levels.join(', ') : 'no modem lines',
    ...(counts ? [`errors: ${counts}`] : []),
  ];
}

function menuOf({ signals }: PortStatus): string[] {
  const row = (needsSignals: boolean): string =>
    [...CHOICES]
      .filter(([, choice]) => Boolean(choice.needsSignals) === needsSignals)
      .map(([key, { meaning }]) => `${key} ${meaning}`)
      .join(', ');
  return signals ? [row(false), row(true)] : [row(false)];
}

export async function workPort(attached: AttachedClient): Promise<ReplyEnd> {
  const { console, attachment } = attached;
  const status = portStatus(console);
  if (!status) return console.status === 'down' ? 'the line is down' : 'not a serial port';
  if (!attachment.isWriter) return describe(status).join(']\r\n[');
  attached.say([...describe(status), ...menuOf(status), 'port: '].join(']\r\n['));
  try {
    const request = await CHOICES.get(await askCharacter(attached))?.ask(attached, status);
    return request ? await controlPort(attachment, request) : 'unchanged';
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return `failed: ${error.message}`;
  }
}
