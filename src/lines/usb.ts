// Finds the port that a `usb:` name stands for, by its serial number or its socket.
import { LineMissing } from '../mux/line';
import { listUsbPorts, matchUsb, socketName, usbName } from '../os/serial-ports';

/** Never guesses between two ports: the wrong one is some other machine's console. */
export async function findUsbPort(name: string): Promise<string> {
  const ports = await listUsbPorts(true);
  const found = matchUsb(ports, name);
  const [only] = found;
  if (only && found.length === 1) return only.path;

  const choices = found.map(
    (port) => usbName(ports, port) ?? (port.usb ? socketName(port.usb) : port.path),
  );
  const reason = only
    ? `${found.length} ports have this ${name.startsWith('usb:@') ? 'socket' : 'serial number'}: write ${choices.join(' or ')}`
    : 'no such adapter is plugged in ("gettyplex ports" lists those that are)';
  const isBack = async (): Promise<boolean> =>
    matchUsb(await listUsbPorts(false), name).length === 1;
  throw new LineMissing(`${name}: ${reason}`, isBack);
}
