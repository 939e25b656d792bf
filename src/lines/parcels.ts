// Tells which handed-over line is a console's: the one that its config would still open.
import type { ConsoleSpec, LineSpec, SerialSettings } from '../config/console';
import { Parcels, type Packed, type Parcel } from '../os/parcels';

// Spelt out, so that a field that a later release adds does not make every line look changed.
// prettier-ignore
const SERIAL: readonly (keyof SerialSettings)[] = [
  'baud', 'dataBits', 'parity', 'stopBits', 'ixon', 'ixoff', 'crtscts', 'dtr', 'rts',
];

function essentials(line: LineSpec): unknown[] {
  const serial = SERIAL.map((name) => ('serial' in line ? line.serial?.[name] : undefined));
  switch (line.kind) {
    case 'device':
      return [line.path, line.gettyClass, serial];
    case 'host':
      return [line.host, line.port, line.protocol, serial];
    case 'exec':
      return [line.command.text, line.command.user, line.command.group];
    case 'uds':
      return [line.path];
    default:
      return [];
  }
}

const keyOf = ({ name, line }: ConsoleSpec): string =>
  JSON.stringify([name.toLowerCase(), line.kind, ...essentials(line)]);

export function packLine(spec: ConsoleSpec, { state, ...more }: Parcel): Packed {
  return new Parcels('line').pack(keyOf(spec), state, more);
}

export function hasLineParcel(spec: ConsoleSpec): boolean {
  return new Parcels('line').peek(keyOf(spec)) !== undefined;
}

/** `State` is what a line of this console's kind packs. */
export function takeLineParcel<State>(spec: ConsoleSpec): State | undefined {
  return new Parcels<State>('line').take(keyOf(spec));
}
