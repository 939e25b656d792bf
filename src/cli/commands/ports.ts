// The `ports` command: which serial ports there are, what to call them, and who holds each.
import type { Command } from 'commander';
import { surveyPorts, type PortReport } from '../ports/survey';
import { newProgram } from '../program';
import { printColumns } from '../columns';

const TITLES = ['PORT', 'VENDOR', 'PRODUCT', 'SERIAL', 'DEVICE', 'HELD BY', 'STABLE PATH'];

export function portsProgram(name: string): Command {
  return newProgram(name, 'List serial ports and who holds them. No port is opened.')
    .option('--json', 'print a JSON array')
    .addHelpText(
      'after',
      '\nDEVICE is what to write after "device" to find an adapter wherever it is plugged in.' +
        "\nOnly root sees other users' programs, unless they have left a lock file.",
    );
}

function rowOf(port: PortReport): string[] {
  const holders = port.holders.map(({ pid, command }) => `${command ?? '?'}[${pid}]`).join(',');
  return [
    port.path,
    port.vendor ?? port.vendorId,
    port.product ?? port.productId,
    port.serialNumber,
    port.usbName,
    holders,
    port.stablePath,
  ].map((cell) => cell || '-');
}

export async function run(args: string[], name: string): Promise<number> {
  const { json } = portsProgram(name).parse(args, { from: 'user' }).opts<{ json?: boolean }>();
  const ports = await surveyPorts();
  if (json) console.log(JSON.stringify(ports, undefined, 2));
  else if (ports.length === 0) console.log('no serial ports found');
  else printColumns([TITLES, ...ports.map(rowOf)]);
  return 0;
}
