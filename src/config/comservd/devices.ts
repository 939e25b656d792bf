// The commands that define a device: add, serve and ctl.
import { isAbsolute, join, normalize } from 'node:path';
import { formatPlace } from '../diagnostic';
import { portNumber } from '../port-numbers';
import { didYouMean } from '../text';
import type { ComservdDevice, ComservdPort, State } from './state';
import { ComservdRefusal, type Word } from './words';

export const MAX_ID_LENGTH = 63;
export const MAX_DEVICES = 20_000;
// Looking for a near miss costs a pass over every id.
const MAX_IDS_COMPARED = 256;

/** The manual says `global`, and its example `default`. */
export const isGlobal = (id: string): boolean => id === 'global' || id === 'default';

export function findDevice(state: Readonly<State>, { text, place }: Word): ComservdDevice {
  const device = state.devices.get(text.toLowerCase());
  if (device) return device;
  const ids = state.devices.size > MAX_IDS_COMPARED ? [] : [...state.devices.keys()];
  const hint = didYouMean(text, [...ids, 'global']);
  throw new ComservdRefusal(place, `no device "${text}" has been defined${hint}`);
}

const under = (folder: string, name: string): string =>
  isAbsolute(name) ? normalize(name) : join(folder, name);

function newId({ devices }: State, { text, place }: Word): Pick<ComservdDevice, 'id' | 'place'> {
  const refuse = (message: string): ComservdRefusal => new ComservdRefusal(place, message);
  const earlier = devices.get(text.toLowerCase());
  if (earlier) throw refuse(`"${earlier.id}" is already defined, at ${formatPlace(earlier.place)}`);
  if (isGlobal(text)) throw refuse(`"${text}" stands for the defaults: choose another id`);
  if (text.length > MAX_ID_LENGTH)
    throw refuse(`an id can have at most ${MAX_ID_LENGTH} characters`);
  if (devices.size >= MAX_DEVICES) throw refuse(`there can be at most ${MAX_DEVICES} devices`);
  return { id: text, place };
}

function carried(
  state: State,
  id: Word,
  [hardwarePort, tcp, log]: readonly [Word, Word, Word],
): Pick<ComservdPort, 'hardwarePort' | 'tcpPort' | 'log' | 'options'> {
  const tcpPort = portNumber(tcp.text);
  if (!tcpPort)
    throw new ComservdRefusal(
      tcp.place,
      `"${tcp.text}" is not a TCP port: write a number from 1 to 65535`,
    );
  const word = log.text.toLowerCase();
  return {
    hardwarePort: hardwarePort.text,
    tcpPort,
    log: word === 'nolog' ? undefined : under(state.logdir, word === 'log' ? id.text : log.text),
    options: state.defaults,
  };
}

/** `needs` is what no other device may have, each with the word that asks for it. */
function define(state: State, device: ComservdDevice, ...needs: (readonly [string, Word])[]): void {
  for (const [thing, { place }] of needs) {
    const holder = state.claims.get(thing);
    if (holder !== undefined)
      throw new ComservdRefusal(place, `${thing} is already used by "${holder}"`);
  }
  for (const [thing] of needs) state.claims.set(thing, device.id);
  state.devices.set(device.id.toLowerCase(), device);
}

export function add(
  state: State,
  [id, name, host, ...rest]: readonly [Word, Word, Word, Word, Word, Word],
): void {
  const path = under(state.devdir, name.text);
  const address = host.text.replace(/^\[(.+)\]$/, '$1');
  const port = { ...newId(state, id), ...carried(state, id, rest), path, host: address };
  define(state, { kind: 'add', ...port }, [path, name]);
}

export function serve(
  state: State,
  [id, name, ...rest]: readonly [Word, Word, Word, Word, Word],
): void {
  const path = name.text.startsWith('usb:') ? name.text : under(state.devdir, name.text);
  const port = { ...newId(state, id), ...carried(state, id, rest), path };
  define(state, { kind: 'serve', ...port }, [path, name], [`TCP port ${port.tcpPort}`, rest[1]]);
}

export function ctl(state: State, [id, name]: readonly [Word, Word]): void {
  const path = under(state.devdir, name.text);
  define(state, { kind: 'ctl', ...newId(state, id), path }, [path, name]);
}
