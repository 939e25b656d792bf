// Offers the machine's serial ports to someone who has named none.
import { createInterface } from 'node:readline/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../config/diagnostic';
import { printable } from '../../config/text';
import { listSerialPorts } from '../../os/serial-ports';
import { printColumns } from '../columns';
import { EXIT_NO_INPUT, usageError } from '../exit';
import { surveyPorts, type PortReport } from '../ports/survey';

const LOOK_EVERY_MS = 500;
// As the shell reports a program that Ctrl-C has ended.
const EXIT_INTERRUPTED = 130;

function rowOf(port: PortReport, index: number): string[] {
  const holders = port.holders.map(({ pid, command }) => `${command ?? 'pid'} ${pid}`).join(', ');
  const what = [port.vendor, port.product, port.serialNumber].filter(Boolean).join(' ');
  return [`  ${index + 1}`, port.path, what, holders && `(in use by ${holders})`];
}

/** A free USB adapter is far likelier to be meant than the board's own UART. */
const likelihood = (port: PortReport): number =>
  (port.holders.length === 0 ? 2 : 0) + (port.interface === null ? 0 : 1);

async function ask(ports: readonly PortReport[]): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const left = new AbortController();
  terminal.once('close', () => left.abort());
  try {
    for (;;) {
      const answer = (await terminal.question('Which port? [1] ', left)).trim() || '1';
      const chosen = ports.find(
        ({ path }, index) =>
          [String(index + 1), path].includes(answer) || path === `/dev/${answer}`,
      );
      if (chosen) return chosen.path;
      console.log(`Give a number from 1 to ${ports.length}, or leave with Ctrl-C.`);
    }
  } catch {
    throw new InputError('', { exitCode: EXIT_INTERRUPTED });
  } finally {
    terminal.close();
  }
}

/** No port is opened unasked: that moves DTR, which resets many a board. */
export async function chooseDevice(program: string): Promise<string> {
  const canAsk = process.stdin.isTTY && process.stdout.isTTY;
  if ((await listSerialPorts()).length === 0) {
    if (!canAsk)
      throw new InputError(`no serial ports found: plug one in, or run "${program} DEVICE"`, {
        exitCode: EXIT_NO_INPUT,
      });
    console.log('No serial ports found. Waiting for one to be plugged in; Ctrl-C gives up.');
    while ((await listSerialPorts()).length === 0) await sleep(LOOK_EVERY_MS);
  }
  const ports = (await surveyPorts()).sort((a, b) => likelihood(b) - likelihood(a));
  const [likeliest] = ports;
  if (!likeliest) return chooseDevice(program);
  if (!canAsk) {
    const rows = ports.map((port, index) => printable(rowOf(port, index).join('  ').trimEnd()));
    const advice = `name one of these ports, as in "${program} ${likeliest.path}":`;
    throw usageError([advice, ...rows].join('\n'));
  }
  printColumns(ports.map(rowOf));
  return ask(ports);
}
