// A console's past as text, as JSON, as its exact bytes, and as a recording.
import type { HistoryEntry, HistoryEvent, HistoryLine, JsonEntry, JsonLine } from './index';
import { FIRMWARE_SIZE, OutputDecoder } from '../terminal';
import { printable } from '../text';

export const FORMATS = ['text', 'ndjson', 'raw', 'cast'] as const;
export type FormatName = (typeof FORMATS)[number];

export const takesBytes = (format: string): boolean => format === 'raw' || format === 'cast';

export interface Format {
  /** For entries in the order in which they came. */
  write(entries: readonly HistoryEntry[]): string | Buffer;
  end(): string;
}

export interface FormatOptions {
  /** Each line of text says whose it is. */
  readonly labels: boolean;
  /** Groups of a match and its context are set apart. */
  readonly groups: boolean;
}

export function inJson(entry: HistoryLine): JsonLine;
export function inJson(entry: HistoryLine | HistoryEvent): JsonEntry;
export function inJson(entry: HistoryLine | HistoryEvent): JsonEntry {
  return { ...entry, time: entry.time === null ? null : new Date(entry.time).toISOString() };
}

let lastSecond = { second: NaN, text: '' };

/** Local, and in a form that `--since` takes. */
export function formatTime(time: number): string {
  const second = Math.floor(time / 1000);
  if (second !== lastSecond.second) {
    const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
    lastSecond = { second, text: local.toISOString().slice(0, -5).replace('T', ' ') };
  }
  return `${lastSecond.text}.${String(time % 1000).padStart(3, '0')}`;
}

function text({ labels, groups }: FormatOptions): Format {
  let hasGiven = false;
  const line = (entry: HistoryEntry): string => {
    if (entry.type === 'data') return '';
    const time = entry.time === null ? '' : `${formatTime(entry.time)} `;
    const name = labels ? `${printable(entry.console)}${entry.type === 'line' ? ':' : ''} ` : '';
    const parting = groups && hasGiven && entry.type === 'line' && entry.apart ? '--\n' : '';
    hasGiven = true;
    return `${parting}${time}${name}${entry.type === 'line' ? entry.text : `[-- ${entry.text} --]`}\n`;
  };
  return { write: (entries) => entries.map(line).join(''), end: () => '' };
}

const ndjson = (): Format => ({
  write: (entries) =>
    entries
      .map((entry) => (entry.type === 'data' ? '' : `${JSON.stringify(inJson(entry))}\n`))
      .join(''),
  end: () => '',
});

const raw = (): Format => ({
  write: (entries) =>
    Buffer.concat(entries.flatMap((entry) => (entry.type === 'data' ? [entry.bytes] : []))),
  end: () => '',
});

/** asciicast v2. A serial line has no size, so it gets the usual one. */
function cast(): Format {
  const decoder = new OutputDecoder();
  let last: number | undefined;
  let elapsed = 0;
  const header = (fields = {}): string =>
    `${JSON.stringify({ version: 2, width: FIRMWARE_SIZE.columns, height: FIRMWARE_SIZE.rows, ...fields })}\n`;
  const frame = (code: string, data: string): string =>
    data === '' ? '' : `${JSON.stringify([elapsed / 1000, code, data])}\n`;
  const one = (entry: HistoryEntry): string => {
    const time = entry.time ?? last ?? 0;
    const head =
      last === undefined
        ? header({ timestamp: Math.floor(time / 1000), title: entry.console })
        : '';
    // A player cannot go back, though a clock can.
    elapsed += Math.max(0, time - (last ?? time));
    last = time;
    return (
      head +
      (entry.type === 'data' ? frame('o', decoder.decode(entry.bytes)) : frame('m', entry.text))
    );
  };
  return {
    write: (entries) => entries.map(one).join(''),
    end: () => (last === undefined ? header() : ''),
  };
}

export function createFormat(name: FormatName, options: FormatOptions): Format {
  return { text, ndjson, raw, cast }[name](options);
}
