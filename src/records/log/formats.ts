// The shapes that console data takes in logs and replays.
import type { ConsoleSpec } from '../../config/console';
import type { Dropped, RecordEvent } from '../../mux/events';
import { ctime } from '../../os/time-stamps';

const NEWLINE = 0x0a;
const HEX_ROW = 16;

/** conserver's words for an event, if the log is to have them. */
export function markerText(
  event: RecordEvent | Dropped,
  marks: ConsoleSpec['marks'],
): string | undefined {
  switch (event.type) {
    case 'up':
    case 'down':
      return `Console ${event.type}`;
    case 'break':
      return marks.breaks ? event.text : undefined;
    case 'note':
      return event.kind === 'user' || marks[event.kind] ? event.text : undefined;
    case 'logging':
      return `Console logging ${event.on ? 'restored' : 'disabled'} ${event.cause}`;
    default:
      return undefined;
  }
}

/** comservd's dump: side, sixteen bytes in hex, and the same as text. */
export function hexDump(side: 'L' | 'R', bytes: Buffer): Buffer {
  let dump = '';
  for (let at = 0; at < bytes.length; at += HEX_ROW) {
    const row = bytes.subarray(at, at + HEX_ROW);
    const pairs = row.toString('hex').replace(/../g, '$& ');
    const hex = `${pairs.slice(0, 24)} ${pairs.slice(24)}`.slice(0, 48).padEnd(48);
    const text = row
      .toString('latin1')
      .replace(/[\t-\r]/g, ' ')
      .replace(/[^ -~]/g, '.');
    dump += `${side}  ${hex}  |${text.padEnd(HEX_ROW)}|\n`;
  }
  return Buffer.from(dump, 'latin1');
}

/** Puts the time in front of the first byte after every so many newlines. */
export class LineStamper {
  #newlines = 0;

  constructor(private readonly everyLines: number) {}

  stamp(bytes: Buffer, emit: (piece: Buffer) => void): void {
    let stamp: Buffer | undefined;
    for (let from = 0; from < bytes.length;) {
      if (this.#newlines === this.everyLines) {
        emit((stamp ??= Buffer.from(`[${ctime()}]`)));
        this.#newlines = 0;
      }
      const end = bytes.indexOf(NEWLINE, from) + 1;
      emit(bytes.subarray(from, end || bytes.length));
      if (end === 0) return;
      this.#newlines++;
      from = end;
    }
  }
}

// A longer line is passed on in pieces.
const MAX_LINE = 8192;

/** Gathers a stream into whole lines, each with its newline. */
export class LineGatherer {
  #partial = Buffer.alloc(0);

  constructor(private readonly emit: (line: Buffer) => void) {}

  push(bytes: Buffer): void {
    let rest = this.#partial.length > 0 ? Buffer.concat([this.#partial, bytes]) : bytes;
    for (let end; (end = rest.indexOf(NEWLINE) + 1) > 0; rest = rest.subarray(end)) {
      this.emit(rest.subarray(0, end));
    }
    this.#partial = Buffer.from(rest);
    if (rest.length >= MAX_LINE) this.flush();
  }

  flush(): void {
    if (this.#partial.length > 0) this.emit(Buffer.concat([this.#partial, Buffer.of(NEWLINE)]));
    this.#partial = Buffer.alloc(0);
  }
}

const MARK_RUN = /^\[-- MARK -- (.{24})\]\r\n(?:\[-- MARK -- (.{24})\]\r\n)+/gm;

/** The last `count` lines of a log's tail, with each run of MARK lines folded into one. */
export function lastLines(tail: Buffer, count: number): Buffer {
  const text = tail.toString('latin1').replace(MARK_RUN, '[-- MARK -- $1 .. $2 -- MARK --]\r\n');
  let start = text.length;
  for (let lines = 0; lines < count && start > 0; lines++) {
    start = start < 2 ? 0 : text.lastIndexOf('\n', start - 2) + 1;
  }
  return Buffer.from(text.slice(start), 'latin1');
}

const DATE = String.raw`\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}`;
const MARKER = new RegExp(String.raw`\[-- (?:(?!\[-- ).){1,4096}? -- ${DATE}\]\r\n`, 'g');
const LINE_STAMP = new RegExp(String.raw`(?<=\n)\[${DATE}\]`, 'g');

/** The tail of a log as the console printed it. */
export function withoutLogMarkers(
  tail: Buffer,
  { log, marks }: Pick<ConsoleSpec, 'log' | 'marks'>,
): Buffer {
  if (log?.style !== 'marked') return tail;
  const text = tail.toString('latin1').replace(MARKER, '');
  return Buffer.from(marks.everyLines > 0 ? text.replace(LINE_STAMP, '') : text, 'latin1');
}
