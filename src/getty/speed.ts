// The two ways in which the other end picks the class: `ab` and `ps`.
import { DEFAULT_CLASS, type Entry } from '../config/gettytab/resolve';
import { limited, sleep, TIME_UP } from './clock';
import type { GettyLine } from './line';
import { quietModes } from './modes';
import { readByte } from './terminal';

const AUTO_BAUD_WAIT_MS = 5000;
// One character at 300 baud, of which the rest is still to come.
const AUTO_BAUD_TAIL_MS = 40;

/** What a carriage return at each speed looks like to a receiver at 2400 baud. */
const RETURN_SEEN_AS: Readonly<Record<number, number>> = {
  0o200: 300,
  0o346: 1200,
  0o015: 2400,
  0o215: 2400,
  0o377: 9600,
};

async function autoBaud(line: GettyLine, signal: AbortSignal): Promise<string> {
  line.terminal.flush('input');
  const read = (inner: AbortSignal) => readByte(line.terminal, inner);
  const byte = await limited(line.clock, AUTO_BAUD_WAIT_MS, signal, read);
  if (byte === TIME_UP) return '9600-baud';
  await sleep(line.clock, AUTO_BAUD_TAIL_MS, signal);
  return `${RETURN_SEEN_AS[byte] ?? 4800}-baud`;
}

const SELECTOR_WAIT_MS = 5 * 60_000;
// The selector needs this long to put the caller through.
const SELECTOR_SWITCH_MS = 2000;
const MAX_SELECTOR_WORD = 19;
// prettier-ignore
const SELECTOR_SPEEDS = [110, 134, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400];

/** A MICOM port selector announces each caller with a line such as `B9600`. */
async function portSelector(line: GettyLine, signal: AbortSignal): Promise<string> {
  const word = await limited(line.clock, SELECTOR_WAIT_MS, signal, async (inner) => {
    let heard = '';
    while (heard.length < MAX_SELECTOR_WORD) {
      const character = String.fromCharCode((await readByte(line.terminal, inner)) & 0x7f);
      if (character === '\r' || character === '\n') break;
      heard = character === 'B' ? character : heard + character;
    }
    return heard;
  });
  if (word === TIME_UP) throw new Error('the port selector named no speed within five minutes');
  await sleep(line.clock, SELECTOR_SWITCH_MS, signal);
  const speed = SELECTOR_SPEEDS.find((known) => word === `B${known}`);
  return speed ? `std.${speed}` : DEFAULT_CLASS;
}

/** The name of the class to go on with, or undefined if this one does no picking. */
export async function pickClass(
  line: GettyLine,
  entry: Entry,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (!entry.autoBaud && !entry.portSelector) return undefined;
  line.terminal.setModes(quietModes(entry, line.inherited));
  const name = await (entry.autoBaud ? autoBaud : portSelector)(line, signal);
  line.terminal.flush('input');
  return name;
}
