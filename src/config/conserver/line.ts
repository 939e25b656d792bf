// Makes a console's line from the values of its block.
import type { ConsoleSpec, LineSpec, SerialSettings } from '../console';
import { InputError } from '../diagnostic';
import type { ConsoleValues } from './drafts';
import type { Substitution } from './substitution';

/** Applies the substitution that `keyword` gave, if it gave one. */
export type Expand = (
  text: string,
  keyword: string,
  substitution: Substitution | undefined,
) => string;

// How each value that some type needs is written.
// prettier-ignore
const EXAMPLES: Partial<Record<keyof ConsoleValues, string>> = {
  master: 'localhost', type: 'device', device: '/dev/ttyUSB0', baud: '115200', parity: 'none',
  host: 'HOST', port: 'NUMBER', uds: 'PATH',
};

const NEEDED: Partial<Record<NonNullable<ConsoleValues['type']>, (keyof ConsoleValues)[]>> = {
  device: ['device', 'baud', 'parity'],
  host: ['host', 'port'],
  ipmi: ['host'],
  uds: ['uds'],
};

function notSet(keys: readonly (keyof ConsoleValues)[], examples = EXAMPLES): InputError {
  const names = keys
    .map((key) => `"${key}"`)
    .join(', ')
    .replace(/, (?!.*,)/, ' and ');
  const statements = keys.map((key) => `${key} ${examples[key]};`).join(' ');
  return new InputError(`${names} ${keys.length > 1 ? 'are' : 'is'} not set: add ${statements}`);
}

/** Throws an `InputError` that names all that the console lacks. */
export function requireAll(values: ConsoleValues): void {
  const {
    type = (['exec', 'uds', 'host'] as const).find((key) => values[key] !== undefined) ?? 'device',
  } = values;
  // A gettytab class brings its own speed and parity.
  const needed =
    type === 'device' && values.gettyclass ? ['device' as const] : (NEEDED[type] ?? []);
  const missing = ['master' as const, 'type' as const, ...needed].filter(
    (key) => values[key] === undefined,
  );
  if (missing.length > 0) throw notSet(missing, { ...EXAMPLES, type });
}

export function required<Key extends keyof ConsoleValues>(
  values: ConsoleValues,
  key: Key,
): NonNullable<ConsoleValues[Key]> {
  const value = values[key];
  if (value === undefined) throw notSet([key]);
  return value;
}

export function finalPort(values: ConsoleValues): number {
  return (values.portbase ?? 0) + (values.portinc ?? 1) * required(values, 'port');
}

function deviceLine(values: ConsoleValues, expand: Expand): LineSpec {
  const path = expand(required(values, 'device'), 'devicesubst', values.devicesubst);
  if (path.startsWith('usb:') && !/^usb:[^:]/.test(path)) {
    throw new InputError('"usb:" needs a serial number after it: "gettyplex ports" lists them');
  }
  const gettyClass = values.gettyclass;
  const { baud = 0, parity = 'none' } = values;
  const serial: SerialSettings = {
    baud,
    dataBits: parity === 'none' ? 8 : 7,
    parity,
    stopBits: values.cstopb ? 2 : 1,
    ixon: values.ixon ?? true,
    ixany: values.ixany ?? false,
    ixoff: values.ixoff ?? true,
    crtscts: values.crtscts ?? false,
    hupcl: values.hupcl ?? false,
  };
  return gettyClass
    ? { kind: 'device', path, serial, gettyClass }
    : { kind: 'device', path, serial };
}

/** Only what the file says: the far end keeps its own settings otherwise. */
function remoteSerial({
  baud,
  parity,
  cstopb,
  crtscts,
  ixon,
  ixoff,
}: ConsoleValues): Partial<SerialSettings> {
  return {
    ...(baud !== undefined && { baud }),
    ...(parity !== undefined && { parity, dataBits: parity === 'none' ? 8 : 7 }),
    ...(cstopb !== undefined && { stopBits: cstopb ? 2 : 1 }),
    ...(crtscts !== undefined && { crtscts }),
    ...(ixon !== undefined && { ixon }),
    ...(ixoff !== undefined && { ixoff }),
  };
}

function hostLine(values: ConsoleValues): LineSpec {
  const host = required(values, 'host');
  const port = finalPort(values);
  if (port < 1 || port > 65535) {
    throw new InputError(`portbase + portinc * port gives ${port}, which is no port`);
  }
  const protocol = values.protocol ?? 'telnet';
  return protocol === 'rfc2217'
    ? { kind: 'host', host, port, protocol, serial: remoteSerial(values) }
    : { kind: 'host', host, port, protocol };
}

/** Throws an `InputError` if something that the type needs is missing. */
export function lineOf(values: ConsoleValues, expand: Expand): LineSpec {
  const kind = required(values, 'type');
  switch (kind) {
    case 'device':
      return deviceLine(values, expand);
    case 'host':
      return hostLine(values);
    case 'exec':
      return {
        kind,
        command: {
          text: expand(values.exec ?? '', 'execsubst', values.execsubst),
          ...values.execrunas,
        },
        flow: {
          ixon: values.ixon ?? true,
          ixany: values.ixany ?? false,
          ixoff: values.ixoff ?? false,
        },
      };
    case 'uds':
      return { kind, path: expand(required(values, 'uds'), 'udssubst', values.udssubst) };
    case 'ipmi':
      return {
        kind,
        host: required(values, 'host'),
        username: values.username ?? '',
        password: values.password ?? '',
        key: values.ipmikg ?? Buffer.alloc(0),
        privilege: values.ipmiprivlevel ?? 'admin',
        cipherSuite: values.ipmiciphersuite ?? -1,
        workarounds: values.ipmiworkaround ?? ['default'],
      };
    case 'getty':
    case 'noop':
      return { kind };
  }
}

function details(line: LineSpec): string {
  switch (line.kind) {
    case 'device':
      return `/:${line.path},${line.serial.baud}${line.serial.parity.charAt(0)}`;
    case 'exec':
      return `|:${line.command.text || '/bin/sh'}`;
    case 'host':
      return `!:${line.host},${line.port}`;
    case 'uds':
      return `%:${line.path}`;
    case 'ipmi':
      return `@:${line.host}`;
    case 'getty':
    case 'room':
      return `#:${line.kind}`;
    case 'noop':
      return '#:';
  }
}

/** The line that `conserver -SS` prints, in which the aliases run together. */
export function describeConsole({ name, master = '', aliases, line }: ConsoleSpec): string {
  const others = aliases.length > 0 ? `,${aliases.toReversed().join('')}` : '';
  return `{${name}:${master}:${others}:${details(line)}}`;
}
