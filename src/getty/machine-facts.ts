// What a banner can say about this machine. Nothing here asks the network, which may be down.
import { hostname, machine, networkInterfaces, release, type, version } from 'node:os';
import { strftime } from '../os/strftime';
import { countUsers, UTMP } from '../os/utmp';
import type { Disk } from './disk';

export interface InterfaceAddress {
  readonly interface: string;
  readonly family: 'IPv4' | 'IPv6';
  readonly address: string;
  /** Neither loopback nor link-local. */
  readonly useful: boolean;
}

export interface MachineFacts {
  hostname(): string;
  system(): string;
  release(): string;
  version(): string;
  processor(): string;
  /** Undefined if the locale is not installed. */
  date(format: Buffer, locale: string): Buffer | undefined;
  users(): number;
  addresses(): InterfaceAddress[];
  /** Undefined if it cannot be read at once. */
  file(path: string): Buffer | undefined;
  /** The names in it. Undefined if it is no folder. */
  folder(path: string): string[] | undefined;
}

// More than a minute of output at 9600 baud.
export const MAX_SHOWN_BYTES = 64 * 1024;

// Ten thousand records.
const MAX_UTMP_BYTES = 4 << 20;
const LOGIND_SESSIONS = '/run/systemd/sessions';

/** The one fact whose changes are not those of a file. */
export const ADDRESSES = 'addresses';
const HOSTNAME = '/proc/sys/kernel/hostname';

function addresses(): InterfaceAddress[] {
  try {
    return Object.entries(networkInterfaces()).flatMap(([name, all = []]) =>
      all.map(({ family, address, internal }) => {
        const useful = !internal && !/^(fe80:|169\.254\.)/.test(address);
        return { interface: name, family, address, useful };
      }),
    );
  } catch {
    // A sandbox may forbid the netlink socket that this takes.
    return [];
  }
}

/** Where there is no utmp, logind knows. A user's service manager has a session too, of another class. */
function countSessions({ file, folder }: MachineFacts): number {
  const records = (folder(LOGIND_SESSIONS) ?? [])
    .filter((name) => !name.includes('.'))
    .map((name) => file(`${LOGIND_SESSIONS}/${name}`)?.toString());
  return records.filter(
    (text) => text !== undefined && !/^(CLASS=(?!user)|STATE=closing)/m.test(text),
  ).length;
}

export interface Survey<T> {
  readonly result: T;
  /** The paths that it rests on, and `ADDRESSES`. */
  readonly sources: ReadonlySet<string>;
}

/** What `describe` makes of this machine at the time `now`. It runs again while files are fetched. */
export async function survey<T>(
  disk: Disk,
  now: Date,
  describe: (machine: MachineFacts) => T,
): Promise<Survey<T>> {
  const sources = new Set<string>();
  const fetching: Promise<unknown>[] = [];
  const fetchedOnce = <Fact>(fetch: (path: string) => Fact | Promise<Fact>) => {
    const known = new Map<string, Fact | undefined>();
    return (path: string): Fact | undefined => {
      sources.add(path);
      if (known.has(path)) return known.get(path);
      const fact = fetch(path);
      if (fact instanceof Promise) fetching.push(fact.then((late) => known.set(path, late)));
      known.set(path, fact instanceof Promise ? undefined : fact);
      return known.get(path);
    };
  };
  const here: MachineFacts = {
    hostname: () => (sources.add(HOSTNAME), hostname()),
    system: type,
    release,
    version,
    processor: machine,
    date: (format, locale) => strftime(format, locale, now),
    users() {
      const utmp = here.file(UTMP);
      return utmp ? countUsers(utmp) : countSessions(here);
    },
    addresses: () => (sources.add(ADDRESSES), addresses()),
    file: fetchedOnce((path) => disk.file(path, path === UTMP ? MAX_UTMP_BYTES : MAX_SHOWN_BYTES)),
    folder: fetchedOnce((path) => disk.folder(path)),
  };
  for (;;) {
    const result = describe(here);
    if (fetching.length === 0) return { result, sources };
    await Promise.all(fetching.splice(0));
    sources.clear();
  }
}
