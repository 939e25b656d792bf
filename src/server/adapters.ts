// Finds the USB adapters of which `device = usb:*` makes consoles, and notices new ones.
import { realpath } from 'node:fs/promises';
import type { ConsoleSpec } from '../config/console';
import type { Adapter } from '../config/ini/consoles';
import { adapterNaming } from '../config/ini/keys';
import { mergeConsoles, type SiteFiles } from '../config/server-files';
import { isActive, parseTtys } from '../config/ttys';
import type { Frontend, Site } from '../frontends/site';
import { devicePath } from '../getty/device';
import { onMount } from '../os/mounts';
import {
  kernelConsoles,
  listUsbPorts,
  matchUsb,
  socketName,
  ttyFingerprint,
} from '../os/serial-ports';
import type { SerialPort, UsbIdentity } from '../os/serial-ports';
import { withFiles } from './read-files';

const LOOK_EVERY_MS = 500;
// An unplugged adapter keeps its console, with its viewers. A bench may see thousands in a year.
const MAX_UNPLUGGED = 256;

/** Whoever makes an adapter chooses its serial number, and a label goes into paths and commands. */
function labelOf(text: string, { interface: number, port }: UsbIdentity): string {
  const suffix = `${number > 0 ? `-if${number}` : ''}${port > 0 ? `-p${port}` : ''}`;
  return text.replace(/[^\w.-]|^[.-]/g, '_') + suffix;
}

function bySerial(usb: UsbIdentity): Adapter | undefined {
  const { serial } = usb;
  if (serial === undefined) return undefined;
  return { label: labelOf(serial, usb), device: `usb:${serial}:${usb.interface}` };
}

function bySocket(usb: UsbIdentity): Adapter {
  return { label: labelOf(usb.socket, usb), device: socketName(usb), serial: usb.serial };
}

/** `known` are those of the last look. A serial number that two adapters have shared names neither. */
export function nameAdapters(
  ports: readonly SerialPort[],
  isFree: (port: SerialPort) => boolean,
  naming: 'serial' | 'socket',
  known: readonly Adapter[],
): Adapter[] {
  const labels = ports.map(({ usb }) => usb && bySerial(usb)?.label.toLowerCase());
  const plugged = ports.filter(isFree).flatMap(({ usb }) => {
    if (!usb) return [];
    const own = naming === 'serial' ? bySerial(usb) : undefined;
    const isSure =
      own &&
      matchUsb(ports, own.device).length === 1 &&
      labels.filter((label) => label === own.label.toLowerCase()).length === 1 &&
      !known.some(({ serial }) => serial === usb.serial);
    return isSure ? own : bySocket(usb);
  });
  const unplugged = known.filter(
    ({ device, label }) =>
      matchUsb(ports, device).length === 0 &&
      !plugged.some((one) => one.label.toLowerCase() === label.toLowerCase()),
  );
  return [...unplugged.slice(-MAX_UNPLUGGED), ...plugged];
}

/** The kernel's consoles have gettys, and so do the lines of the ttys file. */
async function gettyPaths(ttys: string | undefined): Promise<string[]> {
  const entries =
    ttys === undefined ? [] : await withFiles((read) => parseTtys(read(ttys)).entries);
  const names = entries.filter(isActive).map(({ name }) => name);
  return [...(await kernelConsoles()), ...names].map(devicePath);
}

async function takenPaths(devices: string[], ports: readonly SerialPort[]): Promise<Set<string>> {
  const resolve = async (path: string): Promise<string[]> =>
    path.startsWith('usb:')
      ? matchUsb(ports, path).map((port) => port.path)
      : [path, await onMount(path, () => realpath(path)).catch(() => path)];
  return new Set((await Promise.all(devices.map(resolve))).flat());
}

/** `files` with the adapters that are plugged in now, and those that have been. */
export async function withAdapters(
  files: SiteFiles,
  isHere: (spec: ConsoleSpec) => boolean,
): Promise<SiteFiles> {
  const naming = files.ini?.sections.map(adapterNaming).find(Boolean);
  if (!naming) return files;
  const ports = await listUsbPorts(true);
  const devices = mergeConsoles({ ...files, adapters: [] })
    .consoles.filter(isHere)
    .flatMap(({ line }) => (line.kind === 'device' ? line.path : []));
  const taken = await takenPaths([...devices, ...(await gettyPaths(files.given.ttys))], ports);
  const isFree = ({ path }: SerialPort): boolean => !taken.has(path);
  return { ...files, adapters: nameAdapters(ports, isFree, naming, files.adapters ?? []) };
}

/** A change counts once it has stood for one look: udev is then done with its links and modes. */
export function watchAdapters(site: Pick<Site, 'amend' | 'journal'>): Frontend {
  let [seen, planned] = ['', ''];
  const look = async (): Promise<void> => {
    const [before, now] = [seen, await ttyFingerprint()];
    seen = now;
    if (now !== before || now === planned) return;
    planned = now;
    await site.amend((files) => files);
  };
  const complain = (error: Error): void =>
    site.journal.error(`cannot take in USB adapters: ${error.message}`);
  let timer: NodeJS.Timeout | undefined = setTimeout(
    () =>
      void look()
        .catch(complain)
        .finally(() => timer?.refresh()),
    LOOK_EVERY_MS,
  );
  return {
    close() {
      clearTimeout(timer);
      timer = undefined;
    },
  };
}
