// What can be told of a screen from its output without drawing it. All text here is Latin-1.
import { FIRMWARE_SIZE, LARGEST_SIZE, unfinishedCharacter, type Size } from '../../config/terminal';

const [NEWLINE, ESCAPE] = [0x0a, 0x1b];
// Padding, a bell, a backspace, a return, a sequence: bytes that need not move the text on.
const OVERWRITING = [0x00, 0x07, 0x08, 0x0d, ESCAPE];
// No line is longer, unless it is being written over.
const LINE_BYTES = 512;
const LONGEST_SEQUENCE = 256;
// What is drawn over and over has an address or a return in so many bytes.
const RESUME_WITHIN = 2048;
// However tall the screen, these take the cursor to its foot and then scroll all of it away.
const LINES_THAT_REPLACE = 2 * LARGEST_SIZE.rows;

/** A clear goes by the cursor and the colours that came just before it. */
export const BEFORE_A_CLEAR = 4096;
/** So much is worked through at a time, which pauses nobody noticeably. */
export const AT_A_TIME = 128 * 1024;

const CLEARS = ['\x1b[2J', '\x1b[H\x1b[J', '\x1bc'];
const MOVES = /\x1b(?:\[[\d;]*[AFHLMTdfru]|[8M])/g;
const ADDRESSES = /\x1b\[(\d*)(?:;(\d*))?[Hf]/g;
// All that outlasts a clear, but for the pen and the saved cursor; and the resets that end it.
const MODES = /\x1b(?:\[\?([\d;]+)([hl])|\[(?:4[hl]|[\d;]*r|!p)|[()].|[=>c])|[\x0e\x0f]/g;
// A move, a mode or a clear.
const DRAWS = /\x1b(?:[8M()=>c]|\[(?:[?!]|2J|[\d;]*[AFHLMTdfhlru]))/;
const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|[\]P^_X][^\x07\x1b]*\x1b?|[ -/]*)$/;
const OTHER_SCREEN = /^(?:47|104[79])$/;
// The cursor, the saved cursor, and the screen's width: to set them again would do harm.
const ACTIONS = /^(?:3|1048|2026)$/;

/** True of output that only adds lines, so that its end is all that shows. It has to be quick. */
export function onlyScrolls(bytes: Buffer): boolean {
  if (bytes.lastIndexOf(NEWLINE) < bytes.length - LINE_BYTES) {
    const end = bytes.subarray(-LINE_BYTES, -1);
    if (OVERWRITING.some((byte) => end.includes(byte))) return false;
  }
  return !bytes.includes(ESCAPE) || !DRAWS.test(bytes.toString('latin1'));
}

export interface Modes {
  /** The sequence that switched to the other screen, as editors do; or empty. */
  readonly otherScreen: string;
  /** The sequences that set all the rest. They may move the cursor. */
  readonly settings: readonly string[];
  readonly hasRegion: boolean;
}

export function modesAfter(text: string): Modes {
  const last = new Map<string, string>();
  const set = (key: string, sequence: string): void => {
    last.delete(key);
    last.set(key, sequence);
  };
  for (const [sequence, numbers, state] of text.matchAll(MODES)) {
    if (numbers !== undefined) {
      for (const number of numbers.split(';').filter((one) => /^\d{1,4}$/.test(one)))
        if (!ACTIONS.test(number))
          set(OTHER_SCREEN.test(number) ? 'screen' : number, `\x1b[?${number}${state}`);
    } else if (sequence === '\x1bc' || sequence === '\x1b[!p') {
      for (const key of last.keys()) if (key !== 'screen' || sequence === '\x1bc') last.delete(key);
    } else if (sequence.length === 1) set('shift', sequence);
    else if (sequence.length === 2) set('keypad', sequence);
    else if (sequence[1] !== '[') set(sequence.slice(0, 2), sequence);
    else set(sequence.endsWith('r') ? 'region' : 'insert', sequence.slice(0, LONGEST_SEQUENCE));
  }
  const screen = last.get('screen') ?? '';
  last.delete('screen');
  const [top = '', bottom = ''] = last.get('region')?.slice(2, -1).split(';') ?? [];
  // One that takes in a whole terminal is as good as none, and would cramp a taller one.
  const hasRegion = Number(top) > 1 || (Number(bottom) > 0 && Number(bottom) < 24);
  return {
    otherScreen: screen.endsWith('h') ? screen : '',
    settings: [...last.values()],
    hasRegion,
  };
}

/** Where the last clear begins; -1 without one. */
export function lastClear(bytes: Buffer): number {
  return Math.max(...CLEARS.map((clear) => bytes.lastIndexOf(clear, undefined, 'latin1')));
}

/**
 * Where output can be taken up again when some of it is left out: at its last address or start of a
 * line. From any other place, text would land wherever the cursor was before the gap.
 */
export function placeToResume(output: Buffer | string): number {
  const from = Math.max(0, output.length - RESUME_WITHIN);
  const end = typeof output === 'string' ? output.slice(from) : output.toString('latin1', from);
  const address = Array.from(end.matchAll(ADDRESSES)).at(-1)?.index;
  const place = address ?? Math.max(end.lastIndexOf('\r'), end.lastIndexOf('\n'));
  return place < 0 ? output.length : from + place;
}

/** Where the last run of lines begins that leaves nothing of what came before; -1 without one. */
export function lastRunOfLines(text: string): number {
  const moves = Array.from(text.matchAll(MOVES), ({ index }) => index);
  for (let end = text.length; end > 0;) {
    const start = moves.pop() ?? 0;
    const gap = end - start > LINES_THAT_REPLACE ? text.slice(start, end) : '';
    let at = gap.length;
    for (let lines = 0; lines <= LINES_THAT_REPLACE && at >= 0; lines++)
      at = at > 0 ? gap.lastIndexOf('\n', at - 1) : -1;
    if (at >= 0) return start + at + 1;
    end = start;
  }
  return -1;
}

/** Whether this end of the output is enough to draw the screen, unless a region is set. */
export function isEnough(bytes: Buffer): boolean {
  return (
    lastClear(bytes) >= 0 || lastRunOfLines(bytes.subarray(-AT_A_TIME).toString('latin1')) >= 0
  );
}

/** Whether plain lines have taken the whole screen, and are the last that came. */
export function endsInLines(bytes: Buffer): boolean {
  const run = lastRunOfLines(bytes.toString('latin1'));
  return run >= 0 && onlyScrolls(bytes.subarray(run));
}

/** How many bytes at the end are the start of a character or of an escape sequence. */
export function unfinished(bytes: Buffer): number {
  const end = bytes.subarray(-LONGEST_SEQUENCE).toString('latin1');
  return UNFINISHED.exec(end)?.[0].length ?? unfinishedCharacter(bytes);
}

/** The usual size, or the larger one that the output has drawn in since its last clear. */
export function sizeDrawnIn(bytes: Buffer): Size {
  let { columns, rows } = FIRMWARE_SIZE;
  const text = bytes.toString('latin1', Math.max(0, lastClear(bytes)));
  for (const [, row = '', column = ''] of text.matchAll(ADDRESSES)) {
    if (Number(row) > LARGEST_SIZE.rows || Number(column) > LARGEST_SIZE.columns) continue;
    rows = Math.max(rows, Number(row));
    columns = Math.max(columns, Number(column));
  }
  return { columns, rows };
}
