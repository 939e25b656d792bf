// The figures for Prometheus. They are read at each scrape, so they cost nothing in between.
import type { ErrorCounts } from '../../config/serial';
import type { Console } from '../../mux/console';
import { errorCountsOf, isHeld } from '../../mux/port-controls';
import { internalErrors } from '../../os/internal-errors';
import { mapInSlices } from '../../os/slices';
import { alertCounts } from '../../records/alerts/fired';
import type { Site } from '../site';

/** A name that ends in `_total` is a counter. What reads as undefined is left out. */
type Metric<Of> = readonly [
  name: string,
  help: string,
  read: (of: Of, site: Site) => number | undefined,
];

const uartCount =
  (name: keyof ErrorCounts) =>
  (console: Console): number | undefined =>
    errorCountsOf(console)?.[name];

// prettier-ignore
const OF_A_CONSOLE: readonly Metric<Console>[] = [
  ['up', '1 while the line is open and ready, else 0', ({ status }) => Number(status === 'up')],
  ['idle', '1 while it is down only because it is opened on demand', ({ isIdle }) => Number(isIdle)],
  ['held', '1 while flow control keeps input from leaving', (console) => Number(isHeld(console))],
  ['viewers', 'Viewers attached, writers included', ({ attachments }) => attachments.length],
  ['writers', 'Viewers who hold the seat', ({ seat }) => seat.writers.length],
  ['output_bytes_total', 'Bytes read from the line', ({ stream }) => stream.length],
  ['input_bytes_total', 'Bytes typed to the line', ({ stats }) => stats.inputBytes],
  ['reopens_total', 'Times the line was opened after the first', ({ stats }) => Math.max(0, stats.opens - 1)],
  ['dropped_bytes_total', 'Bytes that slow viewers missed', ({ stats }) => stats.droppedBytes],
  ['dropped_input_bytes_total', 'Bytes from writers that never reached the line', ({ stats }) => stats.droppedInputBytes],
  ['log_errors_total', 'Times the log file began to fail', (console, { logs }) => logs.of(console).file?.errors ?? 0],
  ['framing_errors_total', 'Bytes that the UART got without their stop bit', uartCount('framing')],
  ['parity_errors_total', 'Bytes that the UART got with the wrong parity', uartCount('parity')],
  ['overruns_total', 'Times that the UART was full, and lost output', uartCount('overrun')],
  ['buffer_overruns_total', "Times that the kernel's buffer was full, and lost output", uartCount('bufferOverrun')],
  ['received_breaks_total', 'Breaks that the UART got', uartCount('breaks')],
  ['last_output_timestamp_seconds', 'When the line last spoke; 0 for never', ({ stream }) => stream.lastOutputAt / 1000],
];

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

// prettier-ignore
const OF_THE_SERVER: readonly Metric<Site>[] = [
  ['gettyplex_failed_logins_total', 'Wrong passwords, by any way in', ({ passwords }) => passwords.failures],
  ['gettyplex_internal_errors_total', 'Faults of the server itself, each in its log', () => internalErrors.count],
  ['process_cpu_seconds_total', 'Processor time used', cpuSeconds],
  ['process_resident_memory_bytes', 'Memory in use', () => process.memoryUsage.rss()],
  ['process_start_time_seconds', 'When the server started', () => performance.timeOrigin / 1000],
];

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

// Each step of a scrape takes this many consoles.
const BATCH = 50;

const label = (name: string, value: string): string =>
  `${name}="${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;

function heading(name: string, help: string): string {
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`;
}

/** Written here, in slices: a library's registry holds every console up while it is spelt out. */
export async function scrape(site: Site, consoles: readonly Console[]): Promise<Buffer> {
  const labelled = await mapInSlices(consoles, (one) => [one, label('console', one.name)] as const);
  const pieces: Buffer[] = [];
  const add = async (
    name: string,
    help: string,
    samples: (console: Console, labels: string) => string,
  ): Promise<void> => {
    pieces.push(Buffer.from(heading(name, help)));
    const starts = Array.from(
      { length: Math.ceil(labelled.length / BATCH) },
      (_, at) => at * BATCH,
    );
    await mapInSlices(starts, (start) => {
      const rows = labelled.slice(start, start + BATCH).map((one) => samples(...one));
      pieces.push(Buffer.from(rows.join('')));
    });
    pieces.push(Buffer.from('\n'));
  };
  for (const [suffix, help, read] of OF_A_CONSOLE) {
    const name = `gettyplex_console_${suffix}`;
    await add(name, help, (console, labels) => {
      const value = read(console, site);
      return value === undefined ? '' : `${name}{${labels}} ${value}\n`;
    });
  }
  const alerts = 'gettyplex_console_alerts_total';
  await add(alerts, 'Times that an alert has fired', (console, labels) =>
    [...alertCounts(console)]
      .map(([alert, count]) => `${alerts}{${labels},${label('alert', alert)}} ${count}\n`)
      .join(''),
  );
  const own = OF_THE_SERVER.map(
    ([name, help, read]) => `${heading(name, help)}${name} ${read(site, site)}\n`,
  );
  return Buffer.concat([...pieces, Buffer.from(own.join('\n'))]);
}
