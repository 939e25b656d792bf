// Spells what `share` was asked for as a gettyplex.ini: the one that it runs, and the one that it prints.
import { formatAddress, type Address } from '../../config/address';
import type { NetworkEndpoint } from '../../config/console';
import type { Flow } from '../../config/serial';

export interface SharedLine {
  readonly name: string;
  readonly kind: 'device' | 'exec';
  /** The device or the command. */
  readonly source: string;
}

/** Paths are absolute. */
export interface Sharing {
  readonly lines: readonly SharedLine[];
  readonly baud?: number;
  readonly framing?: string;
  readonly flow?: Flow;
  readonly charDelay?: number;
  readonly lineDelay?: number;
  readonly tcp?: NetworkEndpoint;
  readonly rfc2217?: NetworkEndpoint;
  readonly rw?: readonly string[];
  readonly ro?: readonly string[];
  readonly log?: string;
  readonly http?: Address;
  readonly history?: string;
  readonly socket?: string;
}

type Keys = Readonly<Record<string, string | number | undefined>>;

function quoted(value: string): string {
  if (/^[\w@*!/:.,&-]+( [\w@*!/:.,&-]+)*$/.test(value)) return value;
  return /['\r\n]/.test(value) ? JSON.stringify(value) : `'${value}'`;
}

function keyLines(keys: Keys): string[] {
  return Object.entries(keys).flatMap(([key, value]) =>
    value === undefined ? [] : `${key} = ${quoted(String(value))}`,
  );
}

function spellAddress(address: Address): string {
  return 'port' in address && !address.host ? String(address.port) : formatAddress(address);
}

/** Each further console gets the next port. */
function spellEndpoint(endpoint: NetworkEndpoint | undefined, index: number): string | undefined {
  if (!endpoint) return undefined;
  const { host, port, readOnly, kickOld } = endpoint;
  const address = spellAddress({ host, port: port && port + index });
  return `${address}${readOnly ? ' readonly' : ''}${kickOld ? ' kickolduser' : ''}`;
}

export function iniOf(sharing: Sharing): string {
  const { socket, http, history, baud, framing, flow, log } = sharing;
  const sections = sharing.lines.flatMap(({ name, kind, source }, index) => [
    '',
    `[console ${name}]`,
    ...keyLines({
      [kind]: source,
      baud,
      framing,
      flow,
      'char-delay': sharing.charDelay,
      'line-delay': sharing.lineDelay,
      writers: 'all',
      rw: sharing.rw?.join(', '),
      ro: sharing.ro?.join(', '),
      log,
      tcp: spellEndpoint(sharing.tcp, index),
      rfc2217: spellEndpoint(sharing.rfc2217, index),
    }),
  ]);
  const server = keyLines({ socket, http: http && spellAddress(http), history });
  // With its own header, the text can go at the end of a file that has sections already.
  return ['[server]', ...server, ...sections, ''].join('\n');
}
