// Gathers what there is to know about each serial port, without opening any.
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { within } from '../../os/pacing';
import { lockHolder, openFilesOf, processName } from '../../os/port-lock';
import { listSerialPorts, usbName } from '../../os/serial-ports';

export interface PortHolder {
  readonly pid: number;
  readonly command: string | null;
}

/** Also the form of `--json`, so what is unknown is null. */
export interface PortReport {
  readonly path: string;
  readonly vendorId: string | null;
  readonly productId: string | null;
  readonly vendor: string | null;
  readonly product: string | null;
  readonly serialNumber: string | null;
  readonly interface: number | null;
  /** What to write after `device` to find it by serial number. */
  readonly usbName: string | null;
  /** udev's link, by identity or else by socket. */
  readonly stablePath: string | null;
  readonly holders: readonly PortHolder[];
}

type UdevPort = Partial<Record<'path' | 'vendorId' | 'productId' | 'manufacturer', string>>;

const UDEV_PATIENCE_MS = 5000;

/** Links come and go while they are read, and their folders with them. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const entriesOf = (folder: string): string[] => attempt(() => readdirSync(folder).sort()) ?? [];

/** The links to each port, best first. */
function stableLinks(): Map<string, string[]> {
  const links = new Map<string, string[]>();
  for (const folder of ['/dev/serial/by-id', '/dev/serial/by-path']) {
    for (const link of entriesOf(folder).map((name) => join(folder, name))) {
      const port = attempt(() => realpathSync(link)) ?? '';
      links.set(port, [...(links.get(port) ?? []), link]);
    }
  }
  return links;
}

function openers(paths: readonly string[]): Map<string, Set<number>> {
  const pids = new Map(paths.map((path) => [path, new Set<number>()]));
  if (paths.length === 0) return pids;
  for (const pid of entriesOf('/proc').filter((name) => /^\d+$/.test(name))) {
    for (const path of openFilesOf(Number(pid)) ?? []) pids.get(path)?.add(Number(pid));
  }
  return pids;
}

/** udev also knows who made a PCI card. Where it does not run, sysfs has to do. */
async function askUdev(): Promise<UdevPort[]> {
  if (!existsSync('/run/udev/data')) return [];
  const listed = import('serialport').then(({ SerialPort }) => SerialPort.list());
  return within(
    UDEV_PATIENCE_MS,
    listed.catch(() => []),
    [],
  );
}

export async function surveyPorts(): Promise<PortReport[]> {
  const ports = await listSerialPorts();
  const udev = ports.some(({ usb }) => !usb) ? await askUdev() : [];
  const links = stableLinks();
  const opened = openers(ports.map(({ path }) => path));
  const lockers = await Promise.all(ports.map(({ path }) => lockHolder(path)));
  return ports.map((port, index) => {
    const { path, usb } = port;
    const known = udev.find((one) => one.path === path);
    const pids = opened.get(path) ?? new Set();
    // This shows the holder even to a user who may not look into that process.
    const locker = lockers[index];
    if (typeof locker === 'number') pids.add(locker);
    const name = usbName(ports, port);
    // Without a serial number of its own, the next adapter of the same make takes the by-id link.
    const own = links.get(path) ?? [];
    return {
      path,
      vendorId: usb?.vendorId ?? known?.vendorId ?? null,
      productId: usb?.productId ?? known?.productId ?? null,
      vendor: usb?.vendor ?? known?.manufacturer ?? null,
      product: usb?.product ?? null,
      serialNumber: usb?.serial ?? null,
      interface: usb?.interface ?? null,
      usbName: name ?? null,
      stablePath:
        own.find((link) => name !== undefined || link.includes('/by-path/')) ?? own[0] ?? null,
      holders: [...pids].map((pid) => ({ pid, command: processName(pid) ?? null })),
    };
  });
}
