// What a banner can say about this machine. Nothing here asks the network, which may be down.
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { hostname, machine, networkInterfaces, release, type, version } from 'node:os';
import { strftime } from '../os/strftime';
import { countUsers } from '../os/utmp';

export interface Address {
  readonly interface: string;
  readonly family: 'IPv4' | 'IPv6';
  readonly address: string;
  /** Neither loopback nor link-local. */
  readonly useful: boolean;
}

export interface Machine {
  hostname(): string;
  system(): string;
  release(): string;
  version(): string;
  processor(): string;
  /** Undefined if the locale is not installed. */
  date(format: Buffer, locale: string): Buffer | undefined;
  users(): number;
  addresses(): Address[];
  /** Undefined if it cannot be read at once. */
  file(path: string): Buffer | undefined;
}

// More than a minute of output at 9600 baud.
export const MAX_SHOWN_BYTES = 64 * 1024;

let scratch: Buffer | undefined;

function file(path: string): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    scratch ??= Buffer.allocUnsafeSlow(MAX_SHOWN_BYTES);
    return Buffer.from(scratch.subarray(0, readSync(fd, scratch)));
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function addresses(): Address[] {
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

export const THIS_MACHINE: Machine = {
  hostname,
  system: type,
  release,
  version,
  processor: machine,
  date: (format, locale) => strftime(format, locale, new Date()),
  users: countUsers,
  addresses,
  file,
};
