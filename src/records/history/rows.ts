// The units in which a console's past is kept and passed between threads, and their times.
import { deflateRawSync, inflateRawSync } from 'node:zlib';

// Its text then still fits V8's young generation, where it costs a search almost nothing.
export const MAX_ROW_BYTES = 64 * 1024;
// A killed server may have handed out positions that it never stored. None is ever used twice.
export const LEAP_AFTER_KILL = 1e9;

/** A run of output without a hole. */
export interface Row {
  readonly start: number;
  readonly size: number;
  /** Its earliest and its latest time, or 0 if it has none. */
  readonly first: number;
  readonly last: number;
  /** `size` bytes of output, then their arrivals. */
  readonly data: Uint8Array;
}

export interface StoredEvent {
  /** Counts one console's events. */
  readonly id: number;
  readonly position: number;
  readonly time: number;
  readonly type: string;
  readonly text: string;
}

/** Some of one console's past, oldest first. */
export interface Excerpt {
  readonly rows: readonly Row[];
  readonly events: readonly StoredEvent[];
}

/** Position, time, position, time: the bytes from each position on came at that time. A position
 * that stands twice says that the console's line had been down, so that no text runs on across it. */
export type Arrivals = readonly number[];

// Stands where a first offset would, which is always 0.
const DEFLATED = 0xff;

/** The most that `finishRow` needs after the bytes. */
export const roomFor = (arrivals: Arrivals): number => arrivals.length * 5;

/**
 * Makes a row of the `size` bytes at the front of `space`, and writes their arrivals after them:
 * for each, the steps in position and in time as base-128 numbers, the time's sign in its low bit.
 */
export function finishRow(space: Uint8Array, start: number, size: number, arrivals: Arrivals): Row {
  let [first, last] = [arrivals[1] ?? 0, 0];
  for (let index = 1; index < arrivals.length; index += 2) {
    first = Math.min(first, arrivals[index] ?? 0);
    last = Math.max(last, arrivals[index] ?? 0);
  }
  let [at, position, time] = [size, start, first];
  for (let index = 0; index < arrivals.length; index += 2) {
    const offset = index === 0 ? 0 : (arrivals[index] ?? 0) - position;
    const wait = (arrivals[index + 1] ?? 0) - time;
    at = writeNumber(space, at, offset);
    at = writeNumber(space, at, wait < 0 ? -2 * wait - 1 : 2 * wait);
    position += offset;
    time += wait;
  }
  return { start, size, first, last, data: space.subarray(0, at) };
}

function writeNumber(space: Uint8Array, from: number, value: number): number {
  let at = from;
  for (; value >= 128; value = Math.floor(value / 128)) space[at++] = (value % 128) + 128;
  space[at] = value;
  return at + 1;
}

export function arrivalsOf({ start, size, first, data }: Row): number[] {
  const coded =
    data[size] === DEFLATED ? inflateRawSync(data.subarray(size + 1)) : data.subarray(size);
  const arrivals: number[] = [];
  let [position, time, value, scale] = [start, first, 0, 1];
  for (const byte of coded) {
    value += (byte & 127) * scale;
    scale *= 128;
    if (byte >= 128) continue;
    if (arrivals.length % 2 === 0) arrivals.push((position += value));
    else arrivals.push((time += value % 2 === 1 ? -(value + 1) / 2 : value / 2));
    value = 0;
    scale = 1;
  }
  return arrivals.length > 0 ? arrivals : [start, first];
}

// A row expires as a whole, so it must not hold much more than an hour.
const MAX_ROW_MS = 3600_000;

/** Joins neighbours into as few rows as may be. */
export function joinRows(rows: readonly Row[]): Row[] {
  const groups: Row[][] = [];
  for (const row of rows) {
    const group = groups.at(-1) ?? [];
    const [head, tail] = [group[0], group.at(-1)];
    const fits =
      head &&
      tail &&
      tail.start + tail.size === row.start &&
      row.start + row.size - head.start <= MAX_ROW_BYTES &&
      Math.abs(row.last - head.first) <= MAX_ROW_MS;
    if (fits) group.push(row);
    else groups.push([row]);
  }
  return groups.flatMap((group) => (group.length === 1 ? group : [join(group)]));
}

function join(rows: readonly Row[]): Row {
  const arrivals = rows.flatMap(arrivalsOf);
  const size = rows.reduce((sum, row) => sum + row.size, 0);
  const bytes = rows.map((row) => row.data.subarray(0, row.size));
  const space = Buffer.concat(bytes, size + roomFor(arrivals));
  const row = finishRow(space, rows[0]?.start ?? 0, size, arrivals);
  // A slow line brings a few bytes a read, whose times would take as much room as they do.
  if (row.data.length - size < Math.max(size / 16, 256)) return row;
  const deflated = deflateRawSync(row.data.subarray(size));
  return { ...row, data: Buffer.concat([space.subarray(0, size), Buffer.of(DEFLATED), deflated]) };
}
