// The machine's serial ports as sysfs shows them. No port is opened, since that moves DTR.
import { lstat, readdir, readFile, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

export interface UsbIdentity {
  readonly vendorId: string;
  readonly productId: string;
  readonly vendor: string | undefined;
  readonly product: string | undefined;
  readonly serial: string | undefined;
  readonly interface: number;
  /** Where it is plugged in, such as 1-2.4: the bus, then a socket of each hub on the way. */
  readonly socket: string;
  /** Among the ports of its interface, which nearly always has one. */
  readonly port: number;
}

export interface SerialPort {
  readonly path: string;
  readonly usb: UsbIdentity | undefined;
}

const TTY_CLASS = '/sys/class/tty';
const NEVER_SERIAL = /^(tty\d*|console|ptmx|ttyprintk|[pt]ty[a-ep-z][0-9a-f])$/;
// Bluetooth and USB gadget ports have no device behind them.
const SERIAL_WITHOUT_DEVICE = /^(rfcomm|ttyGS)\d+$/;
const NEVER_USB = /^(ttyS|hvc)\d+$/;
const NO_UART = '0';

const attribute = (folder: string, name: string): Promise<string | undefined> =>
  readFile(join(folder, name), 'utf8').then(
    (text) => text.trim() || undefined,
    () => undefined,
  );

/** A port hangs below its USB interface, and that directly below the adapter. */
async function usbIdentity(device: string): Promise<UsbIdentity | undefined> {
  const folder = /^.*\/\d+-[\d.]+:\d+\.\d+(?=\/|$)/.exec(device)?.[0];
  if (folder === undefined) return undefined;
  const [port = '0', number, vendorId, productId, vendor, product, serial] = await Promise.all([
    attribute(device, 'port_number'),
    attribute(folder, 'bInterfaceNumber'),
    ...['idVendor', 'idProduct', 'manufacturer', 'product', 'serial'].map((name) =>
      attribute(dirname(folder), name),
    ),
  ]);
  if (!number || !vendorId || !productId) return undefined;
  const place = { socket: basename(dirname(folder)), interface: parseInt(number, 16) };
  return { vendorId, productId, vendor, product, serial, ...place, port: Number(port) };
}

async function describe(name: string): Promise<SerialPort[]> {
  const folder = join(TTY_CLASS, name);
  const path = `/dev/${name.replaceAll('!', '/')}`;
  const device = await realpath(join(folder, 'device')).catch(() => undefined);
  if (!device) return SERIAL_WITHOUT_DEVICE.test(name) ? [{ path, usb: undefined }] : [];
  // The 8250 driver makes its ports whether or not the hardware is there.
  if ((await attribute(folder, 'type')) === NO_UART) return [];
  return [{ path, usb: await usbIdentity(device) }];
}

async function listPorts(skipped?: RegExp): Promise<SerialPort[]> {
  const names = (await readdir(TTY_CLASS).catch(() => []))
    .filter((name) => !NEVER_SERIAL.test(name) && !skipped?.test(name))
    // ttyUSB2 before ttyUSB10. A collator would cost more memory than the rest of the program.
    .map((name) => ({ name, key: name.replace(/\d+/g, (digits) => digits.padStart(9, '0')) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  return (await Promise.all(names.map(({ name }) => describe(name)))).flat();
}

/** The terminals that the kernel writes its messages to. Reading this waits while it is printing. */
export async function kernelConsoles(): Promise<string[]> {
  return (await attribute(join(TTY_CLASS, 'console'), 'active'))?.split(/\s+/) ?? [];
}

export const listSerialPorts = (): Promise<SerialPort[]> => listPorts();

// Consoles that wait for an adapter ask twice a second each. They share one look.
const SHARED_MS = 200;
let latest: { readonly ports: Promise<SerialPort[]>; at: number } | undefined;

/** `fresh` is for opening: a name may have gone to another adapter since the last look. */
export function listUsbPorts(fresh: boolean): Promise<SerialPort[]> {
  const isUnderWay = latest?.at === Infinity;
  if (latest && (isUnderWay || (!fresh && performance.now() - latest.at < SHARED_MS)))
    return latest.ports;
  const look = { ports: listPorts(NEVER_USB), at: Infinity };
  void look.ports.then(() => (look.at = performance.now()));
  return (latest = look).ports;
}

/** Changes whenever an adapter comes or goes, even if another has its name by then. */
export async function ttyFingerprint(): Promise<string> {
  const names = (await readdir(TTY_CLASS).catch(() => [])).filter(
    (name) => !NEVER_SERIAL.test(name) && !NEVER_USB.test(name),
  );
  const stamp = async (name: string): Promise<string> =>
    `${name} ${(await lstat(join(TTY_CLASS, name)).catch(() => undefined))?.ino}`;
  return `(${(await Promise.all(names.map(stamp))).join()})`;
}

/** The name that leads to whatever is plugged into this port's socket. */
export function socketName({ socket, interface: number, port }: UsbIdentity): string {
  return `usb:@${socket}:${number}${port > 0 ? `.${port}` : ''}`;
}

/** Those that `usb:SERIAL[:INTERFACE]` or `usb:@SOCKET[:INTERFACE]` names. A serial number may have colons of its own. */
export function matchUsb(ports: readonly SerialPort[], name: string): SerialPort[] {
  const wanted = name.slice('usb:'.length);
  const whole = ports.filter(({ usb }) => usb?.serial === wanted);
  if (whole.length === 0 && /^@\d+-/.test(wanted))
    return ports.filter(({ usb }) => usb && [`usb:@${usb.socket}`, socketName(usb)].includes(name));
  const [, serial, number] = /^(.+):(\d+)$/.exec(wanted) ?? [];
  if (whole.length > 0 || serial === undefined) return whole;
  return ports.filter(({ usb }) => usb?.serial === serial && usb.interface === Number(number));
}

/** The shortest such name that leads to this port alone, if there is one. */
export function usbName(ports: readonly SerialPort[], { usb }: SerialPort): string | undefined {
  if (usb?.serial === undefined) return undefined;
  const names = [`usb:${usb.serial}`, `usb:${usb.serial}:${usb.interface}`];
  return names.find((name) => matchUsb(ports, name).length === 1);
}
