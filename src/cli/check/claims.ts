// Finds what only one can have but two ask for: a device, a port, or the path of a pty's link.
import { statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Address } from '../../config/address';
import type { ConsoleSpec } from '../../config/console';
import { type Diagnostic, formatPlace, type Place } from '../../config/diagnostic';
import {
  consolePortOf,
  endpointAddressOf,
  httpAddressOf,
  LOOPBACK,
  ninepAddressOf,
} from '../../config/listening';
import type { SiteFiles } from '../../config/server-files';
import { isActive, type TtysEntry } from '../../config/ttys';
import { devicePath } from '../../getty/device';
import { followLinks } from '../../os/links';
import { matchUsb, type SerialPort } from '../../os/serial-ports';
import type { Machine } from '../../server/machine';
import { planSettings } from '../../server/plan';

const HERE = '*';
const EVERY_ADDRESS = '*';

interface Claim {
  /** The same for any two that may collide. */
  readonly key: string;
  /** For a port: two claims on different addresses can both be met. */
  readonly address?: string;
  /** The thing, as the file spells it. */
  readonly what: string;
  readonly owner: string;
  /** None for the server's own settings. */
  readonly place?: Place;
  /** It holds the thing only while someone is attached. */
  readonly onDemand?: boolean;
}

function followed(path: string): string {
  try {
    return followLinks(path);
  } catch {
    return resolve(path);
  }
}

/** The same for every name of one device. */
function deviceIdentity(path: string, usbPorts: readonly SerialPort[]): string {
  if (path.startsWith('usb:')) {
    const [port, another] = matchUsb(usbPorts, path);
    return port && !another ? deviceIdentity(port.path, []) : path;
  }
  try {
    const stats = statSync(path);
    if (stats.isCharacterDevice()) return `number ${stats.rdev}`;
  } catch {
    // An adapter that is unplugged now will still be fought over.
  }
  return followed(path);
}

function addressClaim(address: Address, machine: string) {
  if ('path' in address) {
    // While the server runs, the last step is its own link, which must not be followed.
    const { path } = address;
    const real = machine === HERE ? join(followed(dirname(path)), basename(path)) : path;
    return { key: `${machine} path ${real}`, what: path };
  }
  const host = (address.host ?? EVERY_ADDRESS).replace(/^localhost$/i, LOOPBACK);
  return {
    key: `${machine} port ${address.port}`,
    what: `port ${address.port}`,
    address: host === '0.0.0.0' || host === '::' ? EVERY_ADDRESS : host,
  };
}

const picksFreePort = (address: Address): boolean => 'port' in address && address.port === 0;

function collide(a: Claim, b: Claim): boolean {
  return a.address === b.address || [a.address, b.address].includes(EVERY_ADDRESS);
}

function describe(claim: Claim, earlier: Claim, place: Place): Diagnostic {
  const alias = claim.what === earlier.what ? '' : ` (as ${earlier.what})`;
  const where = earlier.place ? ` at ${formatPlace(earlier.place)}` : '';
  const problem = `${claim.owner} claims ${claim.what}, and so does ${earlier.owner}${alias}${where}`;
  return claim.onDemand && earlier.onDemand
    ? { severity: 'warning', place, message: `${problem}: use only one of them at a time` }
    : { severity: 'error', place, message: `${problem}: change or remove one of them` };
}

function* claimsOf(
  files: SiteFiles,
  consoles: readonly ConsoleSpec[],
  ttys: readonly TtysEntry[],
  usbPorts: readonly SerialPort[],
  here: Machine,
): Generator<Claim> {
  const machineOf = (master = HERE): string => (here.isMe(master) ? HERE : master.toLowerCase());
  const given = planSettings(files, here);
  const own: [string, Address | undefined][] = [
    ['--port', consolePortOf(given)],
    ['--socket', given.socket === undefined ? undefined : { path: given.socket }],
    ['--9p', ninepAddressOf(given)],
    ['--http', httpAddressOf(given)],
  ];
  for (const [flag, address] of own) {
    if (!address || picksFreePort(address)) continue;
    yield { ...addressClaim(address, HERE), owner: `the server's ${flag}` };
  }

  const deviceClaim = (path: string, machine: string) => ({
    key: `${machine} device ${machine === HERE ? deviceIdentity(path, usbPorts) : path}`,
    what: path,
  });
  const sectionPlaces = new Map(
    files.ini?.sections.flatMap(({ endpoints, place }) =>
      endpoints.map((one) => [one, place] as const),
    ),
  );
  for (const { name, master, line, endpoints, place, onDemand } of consoles) {
    const [machine, owner] = [machineOf(master), `console "${name}"`];
    if (line.kind === 'device' && line.path !== '/dev/null') {
      yield { ...deviceClaim(line.path, machine), owner, place, onDemand };
    }
    for (const endpoint of endpoints.filter((one) => !picksFreePort(one))) {
      const address = endpoint.kind === 'pty' ? endpoint : endpointAddressOf(endpoint, given);
      const claim = addressClaim(address, machine);
      yield { ...claim, owner, place: sectionPlaces.get(endpoint) ?? place };
    }
  }
  for (const { name, place } of ttys.filter(isActive)) {
    yield { ...deviceClaim(devicePath(name), HERE), owner: 'a ttys line', place };
  }
}

export function checkClaims(
  files: SiteFiles,
  consoles: readonly ConsoleSpec[],
  ttys: readonly TtysEntry[],
  usbPorts: readonly SerialPort[],
  here: Machine,
): Diagnostic[] {
  const granted = new Map<string, Claim[]>();
  const found: Diagnostic[] = [];
  for (const claim of claimsOf(files, consoles, ttys, usbPorts, here)) {
    const others = granted.get(claim.key) ?? [];
    const earlier = others.find((other) => collide(claim, other));
    const place = claim.place ?? { file: files.given.settings ?? '', line: 1, column: 1 };
    if (earlier) found.push(describe(claim, earlier, place));
    else granted.set(claim.key, [...others, claim]);
  }
  return found;
}
