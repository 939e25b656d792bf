// The state that passes from one server program to the next: one JSON text with a version.
import { closeSync, readFileSync } from 'node:fs';
import { InputError } from '../../config/diagnostic';
import { TRIAL, STATE_VARIABLE } from '../../config/reexec';
import type { Settings } from '../../config/settings';
import { VERSION } from '../../config/version';
import { closeOnExec } from '../../os/exec';
import { adoptChildren, packChildren } from '../../os/inherited-children';
import { deliver, leavers, PARCEL_KINDS, Parcels, STATE_VERSION } from '../../os/parcels';
import type { Packed } from '../../os/parcels';

export interface ServerState {
  /** The release that has packed it. */
  readonly release: string;
  readonly isDaemon: boolean;
  /** The settings that only a restart changes, as they are in force. Null for one that is not set. */
  readonly fixed: readonly (readonly [keyof Settings, unknown])[];
  /** The errors in the files that the server has been living with, without their places. */
  readonly errors: readonly string[];
  readonly consoles: readonly string[];
  /** The connection of whoever asked; -1 if they have gone. */
  readonly asker: number;
}

const SERVER = new Parcels<ServerState>('server');

export interface Predecessor extends ServerState {
  /** It still runs, and only wants to know whether this program could take over. */
  readonly isTrial: boolean;
  /** The lines of its ttys file that have a getty, a login or a program. */
  readonly ttysLines: ReadonlySet<string>;
}

/** Gives the text, and the descriptors that it names. */
export function packState(server: Omit<ServerState, 'release'>): { text: string; fds: number[] } {
  const parcels = [
    SERVER.pack('', { ...server, release: VERSION }, { fds: [server.asker] }),
    packChildren(),
    ...[...leavers].flatMap((leaver) => leaver.pack?.() ?? []),
  ];
  return {
    text: JSON.stringify({ version: STATE_VERSION, parcels }),
    fds: parcels.flatMap(({ fds = [] }) => fds),
  };
}

function parse(text: string): Packed[] {
  const { version, parcels }: { version: number; parcels: Packed[] } = JSON.parse(text);
  if (!(version >= 1 && version <= STATE_VERSION))
    throw new InputError(
      `release ${VERSION} reads state up to version ${STATE_VERSION}, and this is version ${version}`,
    );
  const unknown = parcels.find(({ kind }) => !PARCEL_KINDS.includes(kind));
  if (unknown) throw new InputError(`release ${VERSION} cannot take over a "${unknown.kind}"`);
  return parcels;
}

/** Undefined at an ordinary start. */
export function unpackState(): Predecessor | undefined {
  const source = process.env[STATE_VARIABLE];
  Reflect.deleteProperty(process.env, STATE_VARIABLE);
  if (source === undefined) return undefined;
  const isTrial = source === TRIAL;
  const fd = isTrial ? 0 : Number(source);
  const parcels = parse(readFileSync(fd, 'utf8'));
  // A trial has none of the descriptors, and must not mistake its own for them.
  deliver(parcels.filter(({ kind }) => !isTrial || kind === 'server'));
  const server = SERVER.take('');
  if (!server) throw new InputError('the state says nothing of the server');
  if (!isTrial) {
    closeSync(fd);
    for (const { fds = [] } of parcels) fds.forEach(closeOnExec);
    adoptChildren();
  }
  const ofTtys = parcels.filter(({ kind }) => kind === 'ttys line' || kind === 'ttys child');
  return { ...server, isTrial, ttysLines: new Set(ofTtys.map(({ key }) => key)) };
}
